"""Nothing joins or leaves the public interface by accident.

After a change that is meant, run this file with Python to write the list anew.
"""

import inspect
import re
import runpy
from pathlib import Path

import pytest

import dctc

LIST = Path(__file__).with_name("public_names.txt")
pytest.importorskip("mkdocs")
INTERNAL = runpy.run_path(str(Path(__file__).parents[2] / "docs/hooks.py"))["INTERNAL"]


def signature(function):
    """Without internal fields, or annotations, whose spelling depends on NumPy's version."""
    own = inspect.signature(function)
    hidden = INTERNAL.get(function.__name__, "").split()
    shown = [each for name, each in own.parameters.items() if name[0] != "_" and name not in hidden]
    bare = [each.replace(annotation=each.empty) for each in shown]
    return str(own.replace(parameters=bare, return_annotation=own.empty))


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("dctc")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names -= set(INTERNAL.get(cls.__name__, "").split())
    return sorted(name for name in names if not name.startswith("_"))


def lines_of(name, thing):
    if inspect.ismodule(thing):
        for each in sorted(thing.__all__):
            yield from lines_of(f"{name}.{each}", getattr(thing, each))
    elif inspect.isclass(thing):
        # The signatures of these constructors are Python's own.
        is_plain = issubclass(thing, Exception | str) or thing is dctc.Adapter
        yield name + ("" if is_plain else signature(thing))
        for each in members(thing):
            yield from lines_of(f"{name}.{each}", getattr(thing, each, None))
    else:
        yield name + (signature(thing) if inspect.isroutine(thing) and callable(thing) else "")


def test_the_names_and_signatures_are_the_listed_ones():
    assert list(lines_of("dctc", dctc)) == LIST.read_text().splitlines()


def test_what_is_returned_is_exported():
    assert isinstance(dctc.solve(dctc.problems.star(2)).accuracy, dctc.Accuracy)
    assert inspect.signature(dctc.certify).return_annotation is dctc.Certificate


def test_the_reference_has_the_public_names_and_no_internal_method(pytestconfig, tmp_path):
    pytest.importorskip("mkdocstrings")
    from mkdocs.commands.build import build
    from mkdocs.config import load_config

    root = pytestconfig.rootpath
    build(load_config(str(root / "mkdocs.yml"), site_dir=str(tmp_path), strict=True))
    page = (tmp_path / "reference.html").read_text(encoding="utf-8")
    shown = re.findall(r'id="(dctc[\w.]+)"', page)

    def is_shown(name):
        return any(each.endswith(f".{name}") for each in shown)

    for module in (dctc, dctc.problems, dctc.answers, dctc.grids, dctc.formats, dctc.polynomials):
        assert all(is_shown(name) for name in module.__all__ if callable(getattr(module, name)))
    assert is_shown("Problem.from_lmi") and "stands_for_dual" not in page
    for cls, names in INTERNAL.items():
        assert not any(is_shown(f"{cls}.{name}") for name in names.split())


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in lines_of("dctc", dctc)))
