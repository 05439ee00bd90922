"""The configs that come with the package."""

from pathlib import Path

from dctc_pre import InputError


def shipped_configs() -> dict[str, Path]:
    # A wheel has them inside the package, and a checkout at its top.
    here = Path(__file__).resolve().parent
    folder = here / "configs" if (here / "configs").is_dir() else here.parents[1] / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(name: str) -> Path:
    """The file of that name, or else the shipped one: `opf` or `configs/opf.yaml`."""
    path, shipped = Path(name), shipped_configs()
    if path.is_file():
        return path
    if path.stem in shipped and name in (path.stem, f"configs/{path.stem}.yaml"):
        return shipped[path.stem]
    raise InputError(
        f"{name}: no such file, and none of the shipped configs ({', '.join(shipped)})"
    )
