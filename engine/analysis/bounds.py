"""A bound on the error of dropping couplings, found without solving the model.

The model is a linear system, driven by its sources and by the remainders of its nonlinear
elements. A box that the remainders' ranges map into itself holds the whole response. The error
obeys the simplified linear system, driven by the dropped terms and by the change in the
remainders; a size that this maps into itself bounds it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

import numpy as np

from ..blocks.elements import Operation
from ..blocks.form import ONE, TIME, Form
from ..compiler.folding import Folding, Unsolvable
from ..compiler.matrices import from_forms
from ..graphs import components
from ..model.diagram import Diagram
from .couplings import Term, with_ports
from .gains import Gains, peak_gains
from .intervals import Range
from .linear import Linear, NoAnswer
from .operating import point_at, refuse_sliding
from .probe import Probe
from .remainders import Curved, Late, Remainder, Switched

_MOST_STATES, _MOST_REMAINDERS = 80, 300
_ROUNDS, _ROOM = 150, 1.01
_HOPELESS = 1e6


class Bounds:
    """Raises NoAnswer with the condition that fails. `sources` has the range of each source."""

    def __init__(
        self, diagram: Diagram, terms: Sequence[Term], sources: Mapping[str, Range], duration: float
    ) -> None:
        assert diagram.settings
        ported, ports = with_ports(diagram, terms)
        self._probe = probe = Probe(ported)
        probe.idle -= set(diagram.settings.outputs)
        self._duration, self._rows = duration, list[Form]()
        self._outputs = [self._watch(probe.signals[name]) for name in diagram.settings.outputs]
        self._ports = [probe.signals[name].variable for name in ports]
        self._terms = [self._watch(probe.definition(name)) for name in ports]
        self._elements = self._split(diagram)
        # From here on, a source is any signal that keeps within its range.
        self._levels = [(0.0, duration), *sources.values()]
        self._inputs = [TIME, *(self._free(probe.signals[s].variable, Form()) for s in sources)]
        self._inputs += [self._free(v, element.line) for v, element in self._elements.items()]
        self._stand_ins = [probe.net.memory().variable for _ in ports]
        self._box = self._reach()

    def _watch(self, form: Form) -> int:
        self._rows.append(form)
        return len(self._rows) - 1

    def _free(self, variable: int, line: Form) -> int:
        free = self._probe.net.memory()
        self._probe.net.definitions[variable] = line + free
        return free.variable

    def _split(self, diagram: Diagram) -> dict[int, Remainder]:
        probe, net = self._probe, self._probe.net
        if probe.samplers:
            raise NoAnswer("is sampled, which the bound does not cover", probe.samplers[0].owner)
        if diagram.model.simulation.get("initial") == "steady":
            raise NoAnswer("a steady start gives the two models different initial states")
        for impulse in net.impulses:
            if diagram.blocks[net.owners[impulse]].type.name == "impulse":
                raise NoAnswer("is an impulse, which has no bounded size", net.owners[impulse])
        smooth = {
            v: found
            for v, found in net.definitions.items()
            if isinstance(found, Operation) and net.owners[v] not in probe.sources
        }
        if len(probe.states) > _MOST_STATES or len(smooth) + len(net.switches) > _MOST_REMAINDERS:
            limit = f"{_MOST_STATES} states and {_MOST_REMAINDERS} nonlinear operations"
            raise NoAnswer(f"the model is past the limit of {limit} for a bound")
        start = point_at(diagram, 0.0, None)
        try:
            refuse_sliding(probe, start.modes)
        except NoAnswer as error:
            raise NoAnswer("slides, and has no Lipschitz constant there", error.block) from None
        arguments = [form for operation in smooth.values() for form in operation.arguments]
        values = iter(probe.read(start, arguments).values.tolist())
        elements: dict[int, Remainder] = {
            v: Curved(net.owners[v], op, [*islice(values, len(op.arguments))], self._watch)
            for v, op in smooth.items()
        }
        lines = {line.switch: line for line in net.lines}
        for index, (switch, mode) in enumerate(zip(net.switches, start.modes, strict=True)):
            if line := lines.get(index):
                elements[switch.outputs[0]] = Late(self._watch(line.input), line.initial)
            elif switch.owner not in probe.sources | probe.idle:
                elements[switch.outputs[0]] = Switched(switch, mode, self._watch)
        return elements

    def _linear(self, inputs: Sequence[int]) -> Linear:
        net, states = self._probe.net, self._probe.states
        folding = Folding(net, ())
        try:
            forms = [*map(folding.fold, [*map(net.derivatives.__getitem__, states), *self._rows])]
        except Unsolvable as loop:
            raise NoAnswer(
                "is in a singular algebraic loop", net.owners[loop.variables[0]]
            ) from None
        columns = {variable: k for k, variable in enumerate([*states, *inputs])}
        kept = [Form({v: weight for v, weight in form.items() if v in columns}) for form in forms]
        return Linear(from_forms(kept, columns, False), len(states))

    def _gains(self, system: Linear) -> Gains:
        gains = peak_gains(system, self._duration)
        if not all(np.isfinite(part).all() for part in gains):
            raise NoAnswer("the linear part grows past all range within the run")
        return gains

    def _refuse_algebraic_loops(self, system: Linear) -> None:
        """In one, a remainder could leap out of the box with no state moving."""
        first, net = len(self._levels), self._probe.net
        direct = system.parts[3][:, first : first + len(self._elements)]
        needs = [
            np.flatnonzero(direct[e.rows].any(axis=0)).tolist() for e in self._elements.values()
        ]
        for group in components(range(len(needs)), needs.__getitem__):
            if len(group) > 1 or group[0] in needs[group[0]]:
                owner = net.owners[list(self._elements)[group[0]]]
                raise NoAnswer("is in a loop with no state in it", owner)

    def _reach(self) -> np.ndarray:
        """The box that holds each row, over the whole run of the full model."""
        system, first = self._linear([*self._inputs, ONE]), len(self._levels)
        self._refuse_algebraic_loops(system)
        # The initial state and the sources that never move make one step, whose response is known.
        steady = [low if low == high else 0.0 for low, high in self._levels]
        start = [*map(self._probe.net.states.__getitem__, self._probe.states), *steady]
        system.matrix[:, -1] += system.matrix[:, : len(start)] @ start
        gains = self._gains(system)
        known = np.column_stack([gains.lowest[:, -1], gains.highest[:, -1]])
        up, down = gains.raising[:, :-1], gains.lowering[:, :-1]
        sizes = np.zeros((len(self._inputs), 2))
        sizes[:first] = _with_zero(
            [level if level[0] < level[1] else (0, 0) for level in self._levels]
        )
        ceiling = np.inf
        for turn in range(_ROUNDS):
            box = known + up @ sizes - down @ sizes[:, ::-1]
            ranges = [*map(tuple, box.tolist())]
            found = _with_zero([element.range(ranges) for element in self._elements.values()])
            beyond = abs(found) > abs(sizes[first:])
            if not beyond.any():
                return box
            sizes[first:][beyond] = _ROOM * found[beyond]
            ceiling = _HOPELESS * abs(sizes).max() if turn == 0 else ceiling
            if not abs(sizes).max() < ceiling:
                break
        raise NoAnswer(
            "the nonlinear terms or dead times outweigh the decay, so no box holds the response"
        )

    def error(self, dropped: Iterable[int]) -> list[float]:
        """For each output, when the terms with these indices are dropped."""
        definitions, dropped = self._probe.net.definitions, list(dropped)
        kept = {self._ports[k]: definitions[self._ports[k]] for k in dropped}
        definitions.update((self._ports[k], Form({self._stand_ins[k]: 1.0})) for k in dropped)
        try:
            system = self._linear([*self._inputs, *(self._stand_ins[k] for k in dropped)])
        finally:
            definitions.update(kept)
        self._refuse_algebraic_loops(system)
        first, count = len(self._levels), len(self._elements)
        inputs = range(first, len(self._inputs) + len(dropped))
        gains = self._gains(system.select(range(system.states), range(len(self._rows)), inputs))
        terms = _with_zero(self._box[[self._terms[k] for k in dropped]])
        pushed = gains.raising[:, count:] @ terms - gains.lowering[:, count:] @ terms[:, ::-1]
        through, changes = (gains.raising + gains.lowering)[:, :count], np.zeros(count)
        ceiling = np.inf
        for turn in range(_ROUNDS):
            errors = abs(pushed).max(axis=1) + through @ changes
            both = [*map(tuple, (self._box + np.outer(errors, [-1, 1])).tolist())]
            found = np.array([e.change(both, errors.tolist()) for e in self._elements.values()])
            if not (found > changes).any():
                return errors[self._outputs].tolist()
            changes = np.where(found > changes, _ROOM * found, changes)
            ceiling = _HOPELESS * changes.max() if turn == 0 else ceiling
            if not changes.max() < ceiling:
                break
        raise NoAnswer("the Lipschitz constants outweigh the decay of the simplified model")


def _with_zero(ranges: Sequence[Range] | np.ndarray) -> np.ndarray:
    """Before t = 0 an input has had no effect, as if it were zero."""
    return np.clip(np.array(ranges, float).reshape(-1, 2), [-np.inf, 0], [0, np.inf])
