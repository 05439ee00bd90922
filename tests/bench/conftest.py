import pytest

from support.sweeps import register_solvers, write_config


@pytest.fixture
def sweep(command, tmp_path, monkeypatch):
    """Writes sweep.yaml if given its keys, and runs it into the folder `out`."""
    register_solvers(tmp_path / "site", monkeypatch)

    def run(*flags, **config):
        if config:
            write_config(**config)
        return command("dctc-bench run sweep.yaml --out out", *flags)

    return run
