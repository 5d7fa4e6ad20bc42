"""What a study or a root locus can vary, by the names that the engine knows it by."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...engine import Model, editing
from ...engine.editing import Outline, Parameter


class Variable(NamedTuple):
    """`rank` is 0 for the likeliest to be wanted. From `OTHER` on, it is not a plain number."""

    name: str
    value: str
    meaning: str
    rank: int


PARAMETER, WRITTEN, OF_A_SOURCE, DEFAULT, OTHER = range(5)


def variables(model: Model, outline: Outline) -> list[Variable]:
    """The parameters, then each field of each block; the likeliest first."""
    found = [
        Variable(name, editing.format_value(value), "", PARAMETER)
        for name, value in model.parameters.items()
    ]
    found += (variable for name in model.blocks for variable in _fields(model, outline, name))
    return sorted(found, key=lambda variable: variable.rank)


def _fields(model: Model, outline: Outline, block: str) -> Iterator[Variable]:
    if not (declared := outline.declared(block)):
        return
    for parameter in declared.parameters:
        written = model.blocks[block].get(parameter.name)
        value = editing.format_value(parameter.default if written is None else written)
        rank = _rank(parameter, written, is_source=not declared.inputs.least)
        yield Variable(f"{block}.{parameter.name}", value, parameter.hint, rank)


def _rank(parameter: Parameter, written: object, is_source: bool) -> int:
    value = parameter.default if written is None else written
    # A field that is written as K = "Kp" is better varied by its parameter.
    if parameter.kind not in ("number", "numbers") or not isinstance(value, int | float):
        return OTHER
    if written is None and not value:
        return DEFAULT
    return OF_A_SOURCE if is_source else WRITTEN
