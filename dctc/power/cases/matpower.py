"""MATPOWER's `.m` case files: their tables, and the statements that change them afterwards."""

from dataclasses import replace
from typing import Any

import numpy as np

from dctc.power.cases.case import TABLES, Case
from dctc.power.cases.columns import INDEX_FUNCTIONS
from dctc.power.cases.matlab_expressions import Evaluator
from dctc.power.cases.matlab_tokens import Tokens
from dctc_pre.support import files
from dctc_pre.support.arrays import Ints
from dctc_pre.support.errors import InputError

_CASE_FIELDS = (*TABLES, "baseMVA")
_HARMLESS = ("disp", "fprintf", "printf", "warning", "clc", "format")
_BLOCKS = ("if", "for", "while", "switch", "try")
_CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")
_SEPARATORS = (";", ",", "\n")


def read_matpower(path: files.PathLike) -> Case:
    return _Script(Tokens(files.read_text(path), str(path))).case()


def _put(struct: dict[str, Any], path: list[str], value: Any) -> None:
    for name in path[:-1]:
        if not isinstance(struct.get(name), dict):
            struct[name] = {}
        struct = struct[name]
    struct[path[-1]] = value


class _Script:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.evaluator = tokens, Evaluator(tokens)
        self.variables = self.evaluator.variables
        self.lines: dict[str, Ints] = {}
        self.texts: dict[str, str | list[str]] = {}  # They are kept, and never evaluated.
        self.open_ifs = 0

    def case(self) -> Case:
        prefix = self._header()
        while self._statement():
            pass
        if prefix is None:
            structs = [name.removesuffix("bus") for name in self.variables if name.endswith(".bus")]
            prefix = structs[0] if len(structs) == 1 else "mpc." if structs else ""
        names = [name.removeprefix(prefix) for name in self.variables if name.startswith(prefix)]
        fields: dict[str, Any] = {}
        for name in names if prefix else ():
            value = self.texts.get(prefix + name, self.variables[prefix + name])
            _put(fields, name.split("."), None if isinstance(value, InputError) else value)
        fields |= {
            name: self.evaluator.lookup(prefix + name) for name in names if name in _CASE_FIELDS
        }
        version = self.variables.get(prefix + "version", 2 if prefix else 1)
        lines = {
            name.removeprefix(prefix): rows
            for name, rows in self.lines.items()
            if name.startswith(prefix)
        }
        case = Case.from_fields(fields | {"version": version}, self.tokens.source, lines)
        return replace(case, heading=self.tokens.heading)

    def _header(self) -> str | None:
        """The prefix of the data's names: such as "mpc.", "" in version 1, or None if unknown."""
        tokens = self.tokens
        while tokens.accept(*_SEPARATORS):
            pass
        if not tokens.accept("function"):
            return None
        outputs = self._names() if tokens.at("[") else [tokens.name()]
        while not tokens.at("\n", ";", ""):
            tokens.take()
        return f"{outputs[0]}." if len(outputs) == 1 else ""

    def _statement(self) -> bool:
        """Interpret one statement. False at the end of the function."""
        tokens = self.tokens
        if tokens.current.kind == "end" and self.open_ifs:
            raise tokens.error("the file is cut short: an `if` has no `end`")
        if tokens.current.kind == "end" or tokens.at("return", "function"):
            return False
        if tokens.accept(*_SEPARATORS):
            pass
        elif tokens.accept(*_CLOSERS):
            self.open_ifs = max(0, self.open_ifs - 1)
        elif tokens.accept("if"):
            self._enter_if()
        elif self.open_ifs and tokens.accept("else", "elseif"):
            self._skip_until(())
        elif tokens.at(*_BLOCKS):
            raise tokens.error(
                f"can't understand `{tokens.current.text}`, which may change the data"
            )
        elif tokens.accept("define_constants"):
            for constants in INDEX_FUNCTIONS.values():
                self.variables |= {name: np.array([[float(k)]]) for name, k in constants.items()}
        elif tokens.at("["):
            self._column_names()
        elif tokens.accept(*_HARMLESS):
            self._skip_statement()
        else:
            self._assignment()
        return True

    def _enter_if(self) -> None:
        self.open_ifs += 1
        while not ((condition := self.evaluator.expression()).size and condition.all()):
            self._skip_until(("else", "elseif"))
            if not self.tokens.accept("elseif"):
                self.tokens.accept("else")
                return

    def _names(self) -> list[str]:
        self.tokens.expect("[")
        names = []
        while not self.tokens.accept("]"):
            names.append("~" if self.tokens.accept("~") else self.tokens.name())
            self.tokens.accept(",")
        return names

    def _column_names(self) -> None:
        names = self._names()
        self.tokens.expect("=")
        if not self.tokens.at(*INDEX_FUNCTIONS):
            raise self.tokens.unexpected()
        numbers = INDEX_FUNCTIONS[self.tokens.take().text].values()
        self.variables |= {
            name: np.array([[float(k)]]) for name, k in zip(names, numbers, strict=False)
        }
        self._skip_statement()

    def _assignment(self) -> None:
        tokens, line = self.tokens, self.tokens.current.line
        name = self.evaluator.variable_name()
        if not tokens.at("=", "(", "{"):
            raise tokens.error(f"can't understand {name!r}, which may change the data", line)
        mark = tokens.mark()
        self.texts.pop(name, None)
        try:
            if any(known.startswith(name + ".") for known in self.variables):
                raise tokens.error(f"can't understand an assignment to the whole of {name!r}", line)
            self._assign(name)
            if not tokens.at(*_SEPARATORS, ""):
                raise tokens.unexpected()
        except InputError as error:
            # What we can't evaluate does no harm until the data depends on it.
            if name.rpartition(".")[2] in _CASE_FIELDS or f"{name}.bus" in self.variables:
                raise
            tokens.rewind(mark)
            if (text := self._text()) is not None:
                self.texts[name], self.variables[name] = text, error
                return
            tokens.rewind(mark)
            if not self._skip_statement():
                raise tokens.error(
                    f"can't understand {name!r}, which may change the data", line
                ) from None
            self.variables[name] = error

    def _text(self) -> str | list[str] | None:
        """At `=`: a text, or a list of them such as the buses' names, if that is all there is."""
        tokens, found = self.tokens, []
        if not tokens.accept("="):
            return None
        is_list = tokens.accept("{")
        while tokens.current.kind == "string" or (is_list and tokens.at(*_SEPARATORS)):
            if (token := tokens.take()).kind == "string":
                found.append(token.text)
        is_closed = tokens.accept("}") if is_list else len(found) == 1
        if not (is_closed and tokens.at(*_SEPARATORS, "")):
            return None
        return found if is_list else found[0]

    def _assign(self, name: str) -> None:
        tokens, evaluator = self.tokens, self.evaluator
        if tokens.accept("="):
            if tokens.current.kind == "string" and tokens.current.text in ("1", "2"):
                self.variables[name] = np.array([[float(tokens.take().text)]])
                return
            literal = tokens.at("[")
            value = self.variables[name] = evaluator.expression()
            self.lines.pop(name, None)
            if literal and len(evaluator.row_lines) == len(value):
                self.lines[name] = evaluator.row_lines
            return
        tokens.expect("(")
        table = evaluator.lookup(name).astype(float)
        rows, columns = evaluator.target(table.shape)
        tokens.expect("=")
        deleting = tokens.at("[")
        value = evaluator.expression()
        if deleting and value.shape == (0, 0) and len(columns) == table.shape[1]:
            table = np.delete(table, rows, axis=0)
            self.lines.pop(name, None)
        elif value.size == 1:
            table[np.ix_(rows, columns)] = value
        elif value.squeeze().shape == tuple(k for k in (len(rows), len(columns)) if k != 1):
            table[np.ix_(rows, columns)] = value.reshape(len(rows), len(columns))
        else:
            raise tokens.error(f"can't put {value.shape} values into {(len(rows), len(columns))}")
        self.variables[name] = table

    def _skip_statement(self) -> bool:
        """Returns whether it was an assignment."""
        tokens, depth, assigns = self.tokens, 0, False
        while depth > 0 or not tokens.at(*_SEPARATORS, ""):
            if tokens.current.kind == "end":
                raise tokens.unexpected()
            assigns |= depth == 0 and tokens.at("=")
            depth += tokens.at("(", "[", "{") - tokens.at(")", "]", "}")
            tokens.take()
        return assigns

    def _skip_until(self, words: tuple[str, ...]) -> None:
        """Stop at one of the words, or at the `end`, of the present block."""
        tokens, depth = self.tokens, 0
        while depth > 0 or not tokens.at(*words, *_CLOSERS):
            if tokens.current.kind == "end":
                raise tokens.unexpected()
            depth += tokens.at(*_BLOCKS) - tokens.at(*_CLOSERS)
            if not tokens.accept(*_SEPARATORS, *_BLOCKS, *_CLOSERS, "else"):
                self._skip_statement()
