"""A model's equations with its dead times cut open, and signals added to or cut at will."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import NamedTuple, cast

import numpy as np

from ..blocks.catalogue import BLOCK_TYPES
from ..blocks.declaration import Values
from ..blocks.elements import Mode, Operation
from ..blocks.form import ONE, TIME, Form
from ..compiler.folding import Unsolvable
from ..compiler.loops import LoopSolver
from ..compiler.matrices import dense
from ..compiler.regime import Regime, Surroundings
from ..compiler.subsystems import block_reads
from ..compiler.wiring import wire
from ..expression.tree import Node
from ..graphs import components
from ..model.diagram import Block, Diagram
from ..problems import listing
from .linear import NoAnswer


@dataclass(frozen=True, eq=False)
class Point:
    """`y` is the variables of a run, then the output of each dead time. `sizes` scale them."""

    y: np.ndarray
    sizes: np.ndarray
    modes: tuple[Mode, ...]


class Sampler(NamedTuple):
    """`updates` pairs variables with their next values. The first is the held output."""

    owner: str
    start: float
    period: float
    updates: tuple[tuple[int, Form], ...]


class Reading(NamedTuple):
    """Forms at a point: their values, their slopes by each of y, and the size of their terms."""

    values: np.ndarray
    slopes: np.ndarray
    sizes: np.ndarray


def rewired(diagram: Diagram, blocks: Iterable[Block], outputs: Sequence[str] = ()) -> Diagram:
    """Other blocks in the same setting, with no references. By default all are outputs."""
    assert diagram.settings
    changed = copy.copy(diagram)
    changed.blocks = {block.name: block for block in blocks}
    names = outputs or [name for block in changed.blocks.values() for name in block.outputs]
    changed.settings = replace(diagram.settings, outputs=tuple(names), references={})
    return changed


def port(name: str, tree: Node, user: Block) -> Block:
    """A block that gives a name to a formula in the input of `user`."""
    return Block(name, BLOCK_TYPES["expression"], Values(), (tree,), (name,), user.place)


def is_source(block: Block) -> bool:
    return not block.type.inputs.least


class Probe:
    """Its variables begin as those of a `Point`, whatever is added or cut."""

    def __init__(
        self, diagram: Diagram, added: Iterable[str] = (), cut: Iterable[str] = ()
    ) -> None:
        wiring = wire(rewired(diagram, diagram.blocks.values()))
        self.net = net = wiring.net
        self.signals = wiring.outputs
        self.sources = {name for name, block in diagram.blocks.items() if is_source(block)}
        read = {name for names in block_reads(diagram).values() for name in names}
        alarms = {name for name, block in diagram.blocks.items() if block.type.name == "alarm"}
        self.idle = alarms - read
        """The blocks that only watch."""
        self.delayed = [
            self._replace(net.switches[line.switch].outputs[0], Form()) for line in net.lines
        ]
        self.added = {}
        for name in added:
            variable = self.signals[name].variable
            self.added[name] = self._replace(variable, self.definition(name))
        self.returns = {name: self.definition(name) for name in cut}
        """What each cut signal would be."""
        self.cut = {
            name: self._replace(self.signals[name].variable, Form()) for name in self.returns
        }
        self.columns = {variable: k for k, variable in enumerate([*net.states, *net.held])}
        self.states = [state for state in net.states if net.owners[state] not in self.sources]
        self.samplers = list(self._samplers())
        # No dead time is left to read, so the operations need nothing else of a run.
        self._run = cast(Surroundings, SimpleNamespace(solve=LoopSolver()))
        self._regimes: dict[object, Regime] = {}

    def definition(self, signal: str) -> Form:
        form = self.net.definitions[self.signals[signal].variable]
        assert isinstance(form, Form)
        return form

    def _replace(self, variable: int, kept: Form) -> int:
        self.net.owner = self.net.owners[variable]
        free = self.net.memory()
        self.net.definitions[variable] = kept + free
        return free.variable

    def _samplers(self) -> Iterable[Sampler]:
        for schedule in self.net.schedules:
            mode = None if schedule.source else next(iter(schedule.edges())).mode
            if schedule.period and not (schedule.source or mode):
                message = "works out its friction on a grid, which has no linear form"
                raise NoAnswer(f"{message}. Set the friction to 0.", schedule.owner)
            if mode and (sample := self.net.switches[mode[0]].branch(mode[1]).sample):
                yield Sampler(schedule.owner, schedule.first, sample.period, sample.updates)

    def bends(self) -> list[int]:
        """The variables that are not linear in the model's signals."""
        net, timed = self.net, {ONE, TIME}

        def arguments(variable: int) -> list[int]:
            found = net.definitions.get(variable)
            return [v for a in found.arguments for v in a] if isinstance(found, Operation) else []

        smooth = [v for v, found in net.definitions.items() if isinstance(found, Operation)]
        for variable, *_ in components(smooth, arguments):
            if arguments(variable) and timed.issuperset(arguments(variable)):
                timed.add(variable)
        guarded = [s.outputs[0] for s in net.switches if s.branch(s.initial).guards]
        aside = self.sources | self.idle
        return [v for v in smooth + guarded if v not in timed and net.owners[v] not in aside]

    def start(self) -> Point:
        y = np.array([*self.net.states.values(), *self.net.held.values()], float)
        return Point(y, abs(y), tuple(switch.initial for switch in self.net.switches))

    def regime(self, modes: tuple[Mode, ...], forms: Sequence[Form] = ()) -> Regime:
        key = modes, tuple(tuple(form.items()) for form in forms)
        if key not in self._regimes:
            try:
                self._regimes[key] = Regime(self.net, modes, self.columns, forms)
            except Unsolvable as loop:
                owners = list(dict.fromkeys(self.net.owners[v] for v in sorted(loop.variables)))
                message = f"the algebraic loop through {listing(owners)} has no single solution"
                raise NoAnswer(f"{message} here. Put a lag in it.", owners[0]) from None
        return self._regimes[key]

    def read(
        self, point: Point, forms: Sequence[Form], cut: Mapping[str, float] | None = None
    ) -> Reading:
        """`cut` holds the values of the cut signals. An operation with no value counts as 0."""
        return self.reading(self.regime(point.modes, forms), point, cut)[0]

    def reading(
        self, regime: Regime, point: Point, cut: Mapping[str, float] | None = None
    ) -> tuple[Reading, list[int]]:
        """Of the regime's channels. Also gives the operations that have no value."""
        y, sizes = np.zeros((2, len(self.columns)))
        known = min(len(point.y), len(y))
        y[:known], sizes[:known] = point.y[:known], point.sizes[:known]
        for name, value in (cut or {}).items():
            y[self.columns[self.cut[name]]] = value
        faults: list[tuple[int, Exception]] = []
        with np.errstate(all="ignore"):
            frame, rows = regime.frame(y, self._run, faults), regime.watched[regime.continuous :]
            slopes = dense(regime.gradient(rows, frame, self._run))
            terms = abs(rows).dot(abs(frame)) + abs(slopes).dot(sizes)
            return Reading(rows.dot(frame), slopes, terms), [variable for variable, _ in faults]

    def latched(self, modes: tuple[Mode, ...]) -> set[int]:
        """The variables that only copy another value in these modes."""
        switches = zip(self.net.switches, modes, strict=True)
        return {v for switch, mode in switches for v, _ in switch.branch(mode).latches}
