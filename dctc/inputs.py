"""From a file, a case's name or an example's size to a problem."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dctc import problems
from dctc.graphs.files.reading import read_graph
from dctc.graphs.graph import Graph, as_graph
from dctc.power.cases.case import Case
from dctc.power.cases.catalog import case_in, find_case, load_case
from dctc.power.cases.pandapower.reading import is_network_file
from dctc.power.model.acopf import AcOpf, build_acopf
from dctc_pre.formats.reading import READERS, sedumi_in
from dctc_pre.model.problem import Problem
from dctc_pre.support import files
from dctc_pre.support.errors import InputError, require_choice
from dctc_pre.support.matfile import load_mat

_EXAMPLES = {"star": problems.star, "path": problems.path}
_K_TREE = re.compile(r"ktree-([0-9]{1,3})-([0-9]{1,9})")


@dataclass(frozen=True)
class Instance:
    """A problem, with what it was built from."""

    kind: str
    problem: Problem
    origin: Case | Graph | AcOpf | None = None
    k: int | None = None

    @property
    def account(self) -> str:
        """How a graph file was read. It is empty for any other input."""
        return self.origin.account if isinstance(self.origin, Graph) else ""


def _cut(graph: Graph, k: int) -> tuple[Problem, Graph]:
    return problems.maxkcut(graph, k), graph


def _acopf(case: Case, _: None) -> tuple[Problem, AcOpf]:
    model = build_acopf(case)
    return model.problem, model


class _Family(NamedTuple):
    needs: type[Graph | Case]  # A grid serves as a graph too.
    pose: Callable[[Any, Any], tuple[Problem, Case | Graph | AcOpf]]  # from that and k
    k: int | None = None


_PROBLEM_FAMILIES = {
    "maxkcut": _Family(Graph, _cut, k=3),
    "maxcut": _Family(Graph, _cut, k=2),
    "theta": _Family(Graph, lambda graph, _: (problems.theta(graph), graph)),
    "opf": _Family(Case, lambda case, _: (problems.opf(case), case)),
    "acopf": _Family(Case, _acopf),
}
PROBLEMS = (*_PROBLEM_FAMILIES, *_EXAMPLES, "sdp")


def read(
    path: files.PathLike,
    problem: str | None = None,
    k: int | None = None,
    *,
    dialect: Mapping[str, Any] | None = None,
) -> Problem:
    """An SDPA, SeDuMi or CBF file; or a graph or a grid, with the problem to pose on it.

    `dialect` settles how a graph file is read, where the file leaves a doubt.
    """
    return load_instance(path, problem, k, dialect).problem


def load_instance(
    name: files.PathLike,
    kind: str | None = None,
    k: int | None = None,
    dialect: Mapping[str, Any] | None = None,
) -> Instance:
    """By default a grid poses `opf`, and a graph `maxkcut`."""
    if kind is not None:
        require_choice(kind, PROBLEMS, "problem")
    source = _EXAMPLES[kind](_size(name, kind)) if kind in _EXAMPLES else _source(name, dialect)
    if dialect and not (isinstance(source, Graph) and source.account):
        raise InputError(f"a dialect belongs to a graph file, and {name} is none")
    kind = kind or (
        "sdp" if isinstance(source, Problem) else "opf" if isinstance(source, Case) else "maxkcut"
    )
    if k is not None and kind != "maxkcut":
        raise InputError(f"k belongs to maxkcut, not to {kind}")
    if isinstance(source, Problem):
        if kind not in ("sdp", *_EXAMPLES):
            raise InputError(
                f"{name} is a semidefinite program already; {kind} needs a graph or a grid"
            )
        return Instance(kind, source)
    family = _PROBLEM_FAMILIES.get(kind)
    if family is None or (family.needs is Case and not isinstance(source, Case)):
        raise InputError(
            f"{name} is a {'grid' if isinstance(source, Case) else 'graph'}: it can't pose {kind}"
        )
    k = family.k if k is None else k
    return Instance(kind, *family.pose(as_graph(source) if family.needs is Graph else source, k), k)


def input_file(name: files.PathLike, kind: str | None) -> Path | None:
    """The file behind an input, or None for one that is generated."""
    if kind in _EXAMPLES:
        _size(name, kind)
        return None
    return None if _K_TREE.fullmatch(os.fspath(name)) else find_case(name)


def _size(name: files.PathLike, kind: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", os.fspath(name)):
        raise InputError(f"the input of the {kind} example is its size, not {name!r}")
    return int(os.fspath(name))


def _source(name: files.PathLike, dialect: Mapping[str, Any] | None) -> Problem | Case | Graph:
    if generated := _K_TREE.fullmatch(os.fspath(name)):
        return problems.k_tree(int(generated[2]), int(generated[1]))
    path = find_case(name)
    reader = load_case if is_network_file(path) else _INPUT_READERS.get(files.suffix(path))
    return reader(path) if reader else read_graph(path, dialect)


def _read_mat(path: Path) -> Problem | Case:
    variables = load_mat(path)
    return case_in(variables, str(path)) or sedumi_in(variables, path)


# By extension. Any other file is read as a graph.
_INPUT_READERS: dict[str, Callable[[Path], Problem | Case | Graph]] = {
    **READERS,
    ".m": load_case,
    ".mat": _read_mat,
}
