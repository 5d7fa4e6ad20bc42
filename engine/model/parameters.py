"""The [parameters] section, and changing values by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..expression.parser import NAME
from ..graphs import components
from ..problems import BadValue, ModelError, Place, Problem, listing, suggest
from .components import find, read_components
from .fields import AlreadyReported, Scope
from .model import Model


def evaluate_parameters(written: Mapping[str, Any], scope: Scope) -> None:
    """Fills in `scope.values`. Parameters may use each other in any order."""

    def needs(name: str) -> list[str]:
        text = written[name]
        return [n for n in NAME.findall(text) if n in written] if isinstance(text, str) else []

    for group in components(written, needs):
        try:
            if len(group) > 1:
                raise BadValue(f"{listing(group)} are defined by each other. Give one a number.")
            scope.values[group[0]] = _value(group[0], written[group[0]], scope)
            continue
        except BadValue as error:
            scope.report(("parameters", group[0]), error)
        except AlreadyReported:
            pass
        scope.faulty.update(group)


def _value(name: str, written: Any, scope: Scope) -> float:
    try:
        return scope.number(written)
    except BadValue as error:
        if f'unknown parameter "{name}"' in str(error):
            raise BadValue("is defined by itself. Give it a number.") from None
        raise


def with_parameters(model: Model, values: Mapping[str, Any]) -> Model:
    """A copy with new values, each named as a parameter or as block.parameter."""
    problems = []
    for name, value in values.items():
        try:
            model = model.with_value(parameter_place(model, name), value)
        except BadValue as error:
            problems.append(Problem(f'cannot set "{name}": {error}'))
    if problems:
        raise ModelError(problems)
    return model


def parameter_place(model: Model, name: str) -> Place:
    if name in model.parameters:
        return "parameters", name
    block, _, key = name.rpartition(".")
    if key in _keys(model, block):
        return "blocks", block, key
    fields = [
        f"{b}.{k}"
        for b in ([block] if block in model.blocks else model.blocks)
        for k in _keys(model, b)
    ]
    known = [*model.parameters, *fields]
    same_key = [field for field in fields if field.endswith(f".{name}")]
    remedy = suggest(name, known, f"Known here: {listing(same_key or known)}.")
    raise BadValue(f"there is no such parameter. {remedy}")


def _keys(model: Model, block: str) -> list[str]:
    if block not in model.blocks:
        return []
    name = str(model.value(("blocks", block, "type")))
    component = find(read_components(model)[0], name)
    declared = component.declared if component else BLOCK_TYPES.get(name)
    if not declared:
        return []
    return [p.name for p in declared.parameters] + (["in"] if declared.inputs.least else [])
