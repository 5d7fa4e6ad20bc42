"""Lets each block write its equations, and connects them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from .. import limits
from ..blocks.elements import Edge, Operation, Schedule
from ..blocks.form import ONE, TIME, Form
from ..blocks.formulas import lower
from ..blocks.network import Network
from ..model.diagram import Diagram
from ..problems import BadValue, ModelError, Place, Problem

_PERIODIC = ("sin", "cos", "tan")


@dataclass(frozen=True)
class Wiring:
    """`errors` holds reference - output, for the outputs that have a reference."""

    net: Network
    outputs: dict[str, Form]
    errors: dict[str, Form]
    places: dict[str, Place]

    def problem(self, owner: str, message: str) -> Problem:
        return Problem(message, self.places.get(owner, ()))


def wire(diagram: Diagram) -> Wiring:
    """Raises ModelError for a fault that shows only in the equations."""
    assert diagram.settings
    net, problems = Network(), []
    names: dict[str, Form | float] = dict(diagram.parameters)
    signals: dict[str, Form] = {}
    for block in diagram.blocks.values():
        net.owner = block.name
        signals.update((signal, net.variable()) for signal in block.outputs)
    names.update(signals)
    for block in diagram.blocks.values():
        net.owner = block.name
        try:
            try:
                inputs = [lower(net, tree, names) for tree in block.inputs]
            except BadValue as error:
                raise BadValue(str(error), "in") from None
            assert block.type.equations
            result = block.type.equations(net, block.values, *inputs)
        except BadValue as error:
            problems.append(block.problem(error))
            continue
        except (OverflowError, ZeroDivisionError):
            message = "its values are too far apart to compute with. Rescale the units."
            problems.append(block.problem(BadValue(message)))
            continue
        forms = [result] if isinstance(result, Form) else result
        for signal, form in zip(block.outputs, forms, strict=True):
            net.definitions[signals[signal].variable] = form
        if len(net.states) > limits.STATES:
            message = f"takes the model past the limit of {limits.STATES:,} states."
            raise ModelError([block.problem(BadValue(message))])
    outputs = {name: signals[name] for name in diagram.settings.outputs}
    errors = {}
    for name, tree in diagram.settings.references.items():
        net.owner = name
        try:
            if name in outputs:
                errors[name] = lower(net, tree, names) - outputs[name]
        except BadValue as error:
            problems.append(Problem(str(error), ("features", "reference")))
    if problems:
        raise ModelError(problems)
    net.schedules.extend(_landmarks(net))
    return Wiring(net, outputs, errors, {b.name: b.place for b in diagram.blocks.values()})


def _landmarks(net: Network) -> Iterable[Schedule]:
    """Stops where a formula such as exp(-(t - 50)^2) has its centre, lest a step pass it by."""
    for variable, definition in net.definitions.items():
        if isinstance(definition, Operation) and definition.function not in _PERIODIC:
            for argument in definition.arguments:
                if argument.keys() == {ONE, TIME} and (time := -argument[ONE] / argument[TIME]) > 0:
                    yield Schedule(
                        net.owners[variable], [Edge(time)].copy, time, time, source=False
                    )
