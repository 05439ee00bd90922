"""A second process that compiles some kernels into the cache while this one compiles the rest."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

import numba


class _Assistant:
    """Nothing depends on it: what it fails to bring is compiled here."""

    def __init__(self) -> None:
        self._script = ""
        self._modules: tuple[str, ...] = ()
        self._process: subprocess.Popen[bytes] | None = None

    def offer(self, script: str, modules: tuple[str, ...]) -> None:
        """Running the module `script` compiles the kernels of the modules that begin so."""
        self._script, self._modules = script, modules

    def start(self) -> None:
        if self._process or not self._script or getattr(sys, "frozen", False):
            return
        places = {
            "PYTHONPATH": os.pathsep.join(entry or "." for entry in sys.path),
            "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        }
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", self._script],
                env=os.environ | places,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(self._stop, self._process)

    def is_working_on(self, module: str) -> bool:
        is_running = self._process is not None and self._process.poll() is None
        return is_running and module.startswith(self._modules)

    @staticmethod
    def _stop(process: "subprocess.Popen[bytes]") -> None:
        process.kill()
        process.wait()


assistant = _Assistant()
