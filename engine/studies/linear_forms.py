"""The matrices of a linear model's variants, without compiling each one in full."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..blocks.form import TIME
from ..compiler.folding import Folding, Unsolvable
from ..compiler.wiring import wire
from ..expression.parser import NAME
from ..model.diagram import Diagram
from ..model.fields import Scope
from ..model.model import Model
from ..model.parameters import evaluate_parameters, with_parameters
from ..model.settings import Settings
from ..problems import BadValue, ModelError

_MOST_STATES = 30


class LinearForm(NamedTuple):
    """`rows` times [states, held values] gives the rates, then the outputs, then their errors."""

    rows: np.ndarray
    before: list[float]
    after: list[float]
    """The states and held values on either side of `start`, when all the sources step."""
    states: int
    start: float
    settings: Settings
    warnings: tuple[str, ...]


class Variants:
    """Reads again only the blocks that a variant's values can reach."""

    def __init__(self, model: Model, names: list[str]) -> None:
        self._model, self._base = model, Diagram(model)
        self._own = [name for name in names if name in model.parameters]
        self._fields = [(n, *n.rpartition(".")[::2]) for n in names if n not in model.parameters]
        parameters = set(model.parameters) if self._own else set()

        def is_reached(written: Any) -> bool:
            return not parameters.isdisjoint(NAME.findall(repr(written).replace("\\", " ")))

        self._reached = {name for name, fields in model.blocks.items() if is_reached(fields)}
        self._reached.update(block for _, block, _ in self._fields)
        self._simple = not (
            self._base.problems
            or self._base.sizes
            or model.equations
            or is_reached((model.simulation, model.features))
            or any(key == "in" for _, _, key in self._fields)
        )

    def form(self, values: Mapping[str, Any]) -> LinearForm | None:
        """None unless the variant is sound, linear, and driven by steps at one instant."""
        try:
            diagram = self._diagram(values)
            return None if diagram.problems else _linear_form(diagram)
        except (ModelError, BadValue, Unsolvable, ArithmeticError):
            return None

    def _diagram(self, values: Mapping[str, Any]) -> Diagram:
        if not (self._simple and all(type(value) in (int, float) for value in values.values())):
            return Diagram(with_parameters(self._model, values))
        diagram, scope = copy.copy(self._base), Scope(values=self._base.parameters)
        if self._own:
            scope.values = {}
            own = {name: values[name] for name in self._own}
            evaluate_parameters({**self._model.parameters, **own}, scope)
        diagram.parameters, diagram.problems = scope.values, scope.problems
        diagram.blocks = blocks = dict(diagram.blocks)
        for name in self._reached:
            block, fields = blocks[name], dict(self._model.blocks[name].items())
            fields.update((key, values[n]) for n, owner, key in self._fields if owner == name)
            if read := scope.read(block.place, block.type.parameters, fields, "type", "in"):
                if block.type.check:
                    block.type.check(read, len(block.inputs))
                blocks[name] = replace(block, values=read)
        return diagram


def _linear_form(diagram: Diagram) -> LinearForm | None:
    assert diagram.settings
    wiring = wire(diagram)
    net = wiring.net
    if net.switches or net.impulses or not 0 < len(net.states) <= _MOST_STATES:
        return None
    if any(schedule.period or not schedule.source for schedule in net.schedules):
        return None
    edges = [edge for schedule in net.schedules for edge in schedule.edges()]
    folding = Folding(net, ())
    wanted = [net.derivatives[state] for state in net.states]
    forms = [*map(folding.fold, (*wanted, *wiring.outputs.values()))]
    for name, output in zip(wiring.outputs, forms[len(wanted) :], strict=True):
        forms.append(folding.fold(wiring.errors[name]) if name in wiring.errors else -output)
    if folding.operations or len({e.time for e in edges}) > 1 or any(TIME in f for f in forms):
        return None
    before = net.states | net.held
    after = before | {variable: value for edge in edges for variable, value in edge.values}
    columns = {variable: column for column, variable in enumerate(before)}
    rows = np.zeros((len(forms), len(columns)))
    for row, form in enumerate(forms):
        for variable, weight in form.items():
            rows[row, columns[variable]] = weight
    start = edges[0].time if edges else 0.0
    if start and rows[: len(wanted)].dot([*before.values()]).any():
        return None
    return LinearForm(
        rows,
        [*before.values()],
        [*after.values()],
        len(wanted),
        start,
        diagram.settings,
        tuple(net.warnings),
    )
