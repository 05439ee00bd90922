"""YAML as people write it, with the line of every value."""

import re
from pathlib import Path
from typing import Any

import yaml

from dctc_pre import InputError
from dctc_pre.support import files
from dctc_pre.support.lines import NUMBER, to_float

Place = tuple[str | int, ...]
_MOST_VALUES, _MOST_LEVELS = 1_000_000, 20
_TAG = "tag:yaml.org,2002:"
_INT_PATTERN = re.compile(r"[-+]?(?:0|[1-9][0-9_]{0,30})$")
_FLOAT_PATTERN = re.compile(rf"(?=.*[.eEdD]){NUMBER.pattern}$")


class _Loader(yaml.SafeLoader):
    """Numbers are decimal, with an optional exponent, and nothing is a date.

    Neither version of YAML serves as it is. 1.1 takes `1e-8` for text and `1:30` for 90, 1.2 takes
    a solver's option `no` for text, and both take a case named `007` for the number 7.
    """


_Loader.yaml_implicit_resolvers = {
    first: [rule for rule in rules if not rule[0].endswith((":int", ":float", ":timestamp"))]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", _INT_PATTERN, None)
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT_PATTERN, None)
_Loader.add_constructor(_TAG + "float", lambda _, node: to_float(node.value))


def read_yaml(path: Path) -> tuple[Any, dict[Place, int]]:
    # YAML forbids tabs in indentation, and control characters even in comments.
    text = files.UNDECODED.sub("\ufffd", files.read_text(path)).expandtabs(2)
    try:
        root = yaml.compose(text, _Loader)
        return yaml.load(text, _Loader), {} if root is None else _lines(root, path)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML ({error.problem})") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML ({' '.join(str(error).split())})") from None


def _lines(root: yaml.Node, path: Path) -> dict[Place, int]:
    lines: dict[Place, int] = {(): 1}
    pending: list[tuple[Place, yaml.Node]] = [((), root)]
    while pending:
        place, node = pending.pop()
        if len(lines) > _MOST_VALUES or len(place) > _MOST_LEVELS:
            raise InputError(
                f"{path}: the config is nested too deeply, or has over {_MOST_VALUES:,} values"
            )
        if isinstance(node, yaml.ScalarNode) and "\ufffd" in node.value:
            raise InputError(
                f"{path}, line {lines[place]}: a value is not valid UTF-8; save the file as UTF-8"
            )
        children: list[tuple[str | int, yaml.Node, yaml.Node]] = []
        if isinstance(node, yaml.MappingNode):
            children = [(str(key.value), key, value) for key, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            children = [(index, item, item) for index, item in enumerate(node.value)]
        for name, marked, child in children:
            if (*place, name) in lines:
                raise InputError(
                    f"{path}, line {marked.start_mark.line + 1}: the key {name} stands twice"
                )
            lines[*place, name] = marked.start_mark.line + 1
            pending.append(((*place, name), child))
    return lines
