"""With every switch in a fixed mode, writes variables in terms of states and operations.

Linear blocks, connections and linear algebraic loops all vanish here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..blocks.elements import Constraint, Delayed, Mode, Operation
from ..blocks.form import Form
from ..blocks.formulas import formula
from ..blocks.network import Network
from ..blocks.operations import OPERATIONS, as_linear
from ..graphs import components

Definition = Form | Operation | Delayed | Constraint

_SINGULAR = 1e-13


class Unsolvable(Exception):
    """An algebraic loop through `variables` has no single solution."""

    def __init__(self, variables: Sequence[int]) -> None:
        self.variables = variables


class Folding:
    def __init__(self, net: Network, modes: Sequence[Mode]) -> None:
        self._net, self._modes = net, modes
        self._folded: dict[int, Form] = {}
        self._definitions: dict[int, Definition] = {}
        self.operations: dict[int, Operation] = {}
        """What is left to compute at run time. A delay's arguments are its input alone."""
        self.delays: dict[int, Delayed] = {}
        self.groups: list[tuple[list[int], list[int]]] = []
        """The operations in order of computing, each group with its loop, if it is in one."""

    def fold(self, form: Form) -> Form:
        for group in components(self._open(form), self._needs, self._folded):
            if len(group) == 1 and group[0] not in self._needs(group[0]):
                self._fold_single(group[0])
            else:
                self._fold_loop(group)
        return self._substitute(form)

    def _open(self, variables: Iterable[int]) -> list[int]:
        states, held = self._net.states, self._net.held
        return [v for v in variables if v not in states and v not in held]

    def _substitute(self, form: Form) -> Form:
        folded = self._folded
        if len(form) == 1 and form.get(only := form.variable) == 1:
            return folded.get(only, form)
        return Form.weighted(
            (weight, folded[v] if v in folded else Form({v: 1.0})) for v, weight in form.items()
        )

    def _definition(self, variable: int) -> Definition:
        net = self._net
        if variable not in self._definitions:
            if variable in net.definitions:
                return net.definitions[variable]
            if variable in net.rate_of:
                self._definitions[variable] = self._rate(net.rate_of[variable], variable)
            else:
                index = net.switch_of[variable]
                switch = net.switches[index]
                outputs = switch.branch(self._modes[index]).outputs
                self._definitions[variable] = outputs[switch.outputs.index(variable)]
        return self._definitions[variable]

    def _rate(self, variable: int, rate: int) -> Definition:
        net = self._net
        if variable in net.states:
            return net.derivatives[variable]
        match self._definition(variable):
            case Form() as form:
                return net.rate(form)
            case Constraint(residual):
                return Constraint(net.rate(residual))
            case Delayed(line, order):
                return Delayed(line, order + 1)
            case Operation(function, arguments):
                net.owner, total = net.owners[variable], Form()
                names = dict(zip("ab", arguments, strict=False))
                for partial, argument in zip(OPERATIONS[function].partials, arguments, strict=True):
                    if change := net.rate(argument):
                        total += net.operate("*", formula(net, partial, **names), change)
                # The same in every mode, so the new variables are made only once.
                net.definitions[rate] = total
                return total

    def _arguments(self, definition: Definition) -> tuple[Form, ...]:
        match definition:
            case Form():
                return (definition,)
            case Constraint(residual):
                return (residual,)
            case Delayed(line):
                return (self._net.lines[line].input,)
            case Operation(_, arguments):
                return arguments

    def _needs(self, variable: int) -> list[int]:
        return self._open(v for form in self._arguments(self._definition(variable)) for v in form)

    def _fold_single(self, variable: int) -> None:
        definition = self._definition(variable)
        if isinstance(definition, Constraint):
            raise Unsolvable([variable])
        if (linear := self._linear(definition)) is not None:
            self._folded[variable] = linear
        else:
            self._keep([variable], [])

    def _linear(self, definition: Definition) -> Form | None:
        if isinstance(definition, Form):
            return self._substitute(definition)
        if isinstance(definition, Operation):
            arguments = tuple(map(self._substitute, definition.arguments))
            return as_linear(Operation(definition.function, arguments))
        return None

    def _keep(self, variables: list[int], loop: list[int]) -> None:
        for variable in variables:
            self._folded[variable] = Form({variable: 1.0})
        for variable in variables:
            definition = self._definition(variable)
            function = definition.function if isinstance(definition, Operation) else "="
            arguments = tuple(map(self._substitute, self._arguments(definition)))
            self.operations[variable] = Operation(function, arguments)
            if isinstance(definition, Delayed):
                self.delays[variable] = definition
        self.groups.append((variables, loop))

    def _fold_loop(self, group: list[int]) -> None:
        residuals: dict[int, Form] = {}
        for variable in group:
            definition = self._definition(variable)
            if isinstance(definition, Constraint):
                residuals[variable] = self._substitute(definition.residual)
            elif (linear := self._linear(definition)) is not None:
                residuals[variable] = linear - Form({variable: 1.0})
        operations = [variable for variable in group if variable not in residuals]
        solved, leftover = _eliminate(residuals)
        torn = [variable for variable in residuals if variable not in solved]
        if any(set(operations).isdisjoint(residual) for residual in leftover):
            raise Unsolvable(group)
        self._folded.update(solved)
        # What elimination cannot reach is found with the operations, as v = v + residual.
        for variable, residual in zip(torn, leftover, strict=True):
            self._definitions[variable] = Operation("=", (residual + Form({variable: 1.0}),))
        if operations:
            self._keep(operations + torn, group)


def _eliminate(residuals: dict[int, Form]) -> tuple[dict[int, Form], list[Form]]:
    """Solves residual = 0 for the keys, as far as it can. Returns the unused equations too."""
    steps: list[tuple[int, Form]] = []
    waiting = dict(residuals)
    leftover: list[Form] = []
    while waiting:
        own, residual = waiting.popitem()
        unknowns = [v for v in residual if v in residuals]
        if not unknowns:
            leftover.append(residual)
            continue
        # Signals differ in their units, so the size of a pivot says little; its own comes first.
        pivot = (
            own
            if abs(residual.get(own, 0.0)) > 1e-3
            else max(unknowns, key=lambda v: abs(residual[v]))
        )
        value = Form({v: -weight / residual[pivot] for v, weight in residual.items() if v != pivot})
        steps.append((pivot, value))
        for key, other in waiting.items():
            if pivot in other:
                waiting[key] = _replaced(other, pivot, value)
    solved: dict[int, Form] = {}
    for pivot, value in reversed(steps):
        solved[pivot] = Form.weighted(
            (weight, solved.get(v, Form({v: 1.0}))) for v, weight in value.items()
        )
    return solved, leftover


def _replaced(form: Form, variable: int, value: Form) -> Form:
    result = Form(form)
    weight = result.pop(variable)
    for other, coefficient in value.items():
        term = weight * coefficient
        total = result.pop(other, 0.0) + term
        if abs(total) > _SINGULAR * abs(term):
            result[other] = total
    return result
