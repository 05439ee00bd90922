"""YAML as people write it, with the line of every value."""

import re
from pathlib import Path
from typing import Any

import yaml

from dctc_pre import InputError
from dctc_pre.support import files

Place = tuple[str | int, ...]
_MOST_VALUES = 1_000_000


class _Loader(yaml.SafeLoader):
    """YAML 1.1 takes `1e-8` for text, and `010` and `1:30` for numbers in other bases."""


_Loader.yaml_implicit_resolvers = {
    first: [
        (tag, rule) for tag, rule in rules if not tag.endswith((":int", ":float", ":timestamp"))
    ]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _kind, _rule in (
    ("int", r"[-+]?(?:0|[1-9][0-9_]{0,30})$"),
    (
        "float",
        r"[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[0-9]+[eEdD][-+]?[0-9]+)$",
    ),
):
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_kind}", re.compile(_rule), list("-+.0123456789")
    )
_Loader.add_constructor(
    "tag:yaml.org,2002:float", lambda _, node: float(node.value.lower().replace("d", "e"))
)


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
        if len(lines) > _MOST_VALUES or len(place) > 20:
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
