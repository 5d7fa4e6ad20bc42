"""From a field as written to the value that it stands for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..blocks.declaration import Parameter, Values
from ..expression.numbers import evaluate
from ..expression.parser import NAME, parse
from ..expression.transfer import read_transfer
from ..expression.tree import RESERVED, Node, Number, names_in
from ..problems import BadValue, Place, Problem, listing, suggest
from .notation import DECIMAL_COMMA, has_decimal_comma, parse_value


class AlreadyReported(Exception):
    """A value depends on another that is at fault, and that one has its own problem."""


@dataclass
class Scope:
    """The parameters' values, and the problems found so far."""

    folder: Path = Path()
    values: dict[str, float] = field(default_factory=dict)
    faulty: set[str] = field(default_factory=set)
    signals: set[str] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)

    def report(self, place: Place, message: object) -> None:
        self.problems.append(Problem(str(message), place))

    def is_faulty(self, name: str) -> bool:
        """Whether it, or the vector or component that it is part of, is already reported."""
        ends = (k for k, character in enumerate(f"{name}.") if character in ".[")
        return any(name[:end] in self.faulty for end in ends)

    def tree(self, written: Any) -> Node:
        if isinstance(written, str):
            node = parse(written)
            if self.faulty and any(map(self.is_faulty, names_in(node))):
                raise AlreadyReported
            return node
        return Number(_plain_number(written))

    def number(self, written: Any) -> float:
        if not isinstance(written, str):
            return _plain_number(written)
        return evaluate(self._constant_tree(written), self.values)

    def value(self, parameter: Parameter, written: Any) -> Any:
        match parameter.kind:
            case "number":
                return _bounded(self.number(written), parameter)
            case "numbers":
                # A column is a list too.
                items = (
                    i[0] if isinstance(i, tuple) and len(i) == 1 else i for i in as_list(written)
                )
                return [self.number(item) for item in items]
            case "matrix":
                return [[self.number(item) for item in row] for row in as_rows(written)]
            case "s" | "z":
                node = self._constant_tree(written, parameter.kind)
                return read_transfer(node, self.values, parameter.kind)
            case "path":
                return self.folder / _word(written, parameter)
            case "text":
                return _word(written, parameter)

    def read(
        self, place: Place, parameters: Iterable[Parameter], written: Mapping[str, Any], *other: str
    ) -> Values | None:
        """All the fields of one entry, or None once their faults are reported.

        `other` are keys that the caller reads itself.
        """
        declared = {parameter.name: parameter for parameter in parameters}
        values, sound = Values(), True
        for key in written:
            if key not in declared and key not in other:
                unused = [name for name in (*declared, *other) if name not in written]
                remedy = suggest(key, unused, f"The keys here are {listing([*other, *declared])}.")
                self.report((*place, key), f"unknown key. {remedy}")
                sound = False
        meant = " ".join(problem.message for problem in self.problems[-4:]) if not sound else ""
        for key, parameter in declared.items():
            given = written.get(key, parameter.default)
            try:
                if given is None and parameter.required and f'mean "{key}"' not in meant:
                    raise BadValue(f"is missing. {parameter.hint}")
                values[key] = None if given is None else self.value(parameter, given)
            except BadValue as error:
                self.report((*place, key), error)
                sound = False
            except AlreadyReported:
                sound = False
        return values if sound else None

    def _constant_tree(self, written: Any, variable: str = "") -> Node:
        node = self.tree(written)
        for name in names_in(node):
            # "e" may be both the error signal and the base in e^(-2s).
            euler = name == "e" and variable
            varies = name == "t" or (name in self.signals and name not in self.values)
            if varies and name != variable and not euler:
                raise BadValue(
                    f'"{name}" changes with time, but this is fixed. Use it in an input.'
                )
        return node


def check_name(name: str, element: bool = False) -> None:
    """Raises BadValue unless `name` can name an entry. An `element` may be written y[1]."""
    if not NAME.fullmatch(name) or ("[" in name and not element):
        raise BadValue("is not a name. Use letters, digits and _, beginning with a letter.")
    if name.partition("[")[0] in RESERVED:
        raise BadValue("is reserved, as t, s, pi and the functions are. Choose another name.")


def as_list(written: Any) -> tuple[Any, ...]:
    if isinstance(written, str) and written.lstrip().startswith(("[", "［")):
        if has_decimal_comma(written.strip()[1:-1]):
            raise BadValue(DECIMAL_COMMA)
        written = parse_value(written)
    if written == ():
        raise BadValue("the list is empty. Give it a value, or leave the field out.")
    return written if isinstance(written, tuple) else (written,)


def as_rows(written: Any) -> list[tuple[Any, ...]]:
    items = as_list(written)
    rows = [*map(as_list, items)] if any(isinstance(item, tuple) for item in items) else [items]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise BadValue(
                f"row {number} has {len(row)} entries, but row 1 has {len(rows[0])}. "
                "Make the rows equally long."
            )
    return rows


def _plain_number(written: Any) -> float:
    if isinstance(written, tuple):
        raise BadValue("takes one value here, not a list.")
    if isinstance(written, bool) or not isinstance(written, int | float):
        raise BadValue("is not a number. Give a number, or an expression in quotes.")
    if not abs(written) < 1e308 or math.isnan(written):
        raise BadValue("is not a finite number. Give a finite one, or leave the field out.")
    return float(written)


def _bounded(value: float, parameter: Parameter) -> float:
    if parameter.bound == "positive" and value <= 0:
        raise BadValue(f"is {value:g}. Give a value above 0.")
    if parameter.bound == "not negative" and value < 0:
        raise BadValue(f"is {value:g}. Give 0 or more.")
    return value


def _word(written: Any, parameter: Parameter) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int):
        raise BadValue("is not text. Put it in quotes.")
    word, choices = str(written), parameter.choices
    if choices and word not in choices:
        remedy = suggest(word, choices, f"The choices are {listing(choices)}.")
        raise BadValue(f'"{word}" is not a choice. {remedy}')
    return word
