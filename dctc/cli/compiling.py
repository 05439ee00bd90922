"""Running `dctc compile`, with a progress bar."""

import logging

from rich.console import Console

from dctc.cli.terminal import progress_bar
from dctc.compiling import STEPS
from dctc_pre import UnavailableError
from dctc_pre.compiled.cache import COMPILING, activity


def compile_kernels() -> None:
    console, before = Console(stderr=True, highlight=False), activity.copy()
    log = logging.getLogger("dctc")
    log.addFilter(_is_news)
    try:
        with progress_bar(console) as progress:
            task = progress.add_task("", total=len(STEPS))
            for count, (name, step) in enumerate(STEPS.items(), 1):
                progress.update(task, description=name)
                if not console.is_terminal:
                    console.print(f"[{count}/{len(STEPS)}] {name}", markup=False)
                step()
                progress.advance(task)
    finally:
        log.removeFilter(_is_news)
    if activity["unsaved"]:
        raise UnavailableError("the kernels could not be kept: set NUMBA_CACHE_DIR and try again")
    print(f"Compiled {(activity - before)['compiled']} kernels. The rest were compiled already.")


def _is_news(record: logging.LogRecord) -> bool:
    return record.msg != COMPILING
