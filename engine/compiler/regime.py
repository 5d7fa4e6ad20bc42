"""The system with every switch held in one mode.

    y' = M·[y, w]        w = φ(y)

`y` is the states, then the values that only events change, time among them. `w` is the results
of the smooth operations and delays. [y, w] is the frame, and each signal is a row times it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..blocks.elements import Guard, Mode
from ..blocks.form import ONE, TIME, Form
from ..blocks.network import Network
from ..blocks.operations import OPERATIONS
from . import matrices
from .folding import Folding
from .generation import Program
from .loops import Slopes, Values
from .matrices import Matrix
from .poles import poles

_SMALL_STATE, _SEED = 1e-4, 1e-30
_DEEPEST_PRODUCT = 6


class Surroundings(Protocol):
    """What the operations need from the run."""

    def delayed(self, line: int, order: int, time: float, present: float) -> float: ...

    def delay_slope(self, line: int, order: int, time: float) -> float: ...

    def overlaps(self, line: int, order: int, time: float) -> bool: ...

    def solve(self, variables: tuple[int, ...], values: Values, slopes: Slopes) -> list[float]: ...


class Watch(NamedTuple):
    """A guard of a switch or, where `switch` is None, the edge of an operation's domain."""

    guard: Guard
    switch: int | None
    variable: int


class Assignments(NamedTuple):
    """y[columns] = rows·frame"""

    columns: np.ndarray
    rows: Matrix


class Regime:
    def __init__(
        self,
        net: Network,
        modes: tuple[Mode, ...],
        columns: Mapping[int, int],
        channels: Sequence[Form],
        balances: Sequence[Form] = (),
    ) -> None:
        """Raises Unsolvable if a linear algebraic loop has no single solution."""
        self.modes, self.size, self.states = modes, len(columns), len(net.states)
        self.branches = [s.branch(mode) for s, mode in zip(net.switches, modes, strict=True)]
        self._folding = folding = Folding(net, modes)
        fold = folding.fold
        derivatives = [fold(net.derivatives[state]) for state in net.states]
        self._rates = dict(zip(net.states, derivatives, strict=True))
        derivatives += [Form({ONE: 1.0} if held == TIME else {}) for held in net.held]
        recorded = [fold(form) for form in channels]
        self._balances = [fold(form) for form in balances]
        watches = [
            Watch(guard, index, net.switches[index].outputs[0])
            for index, branch in enumerate(self.branches)
            for guard in branch.guards
        ]
        latches = {v: fold(form) for branch in self.branches for v, form in branch.latches}
        samples = [branch.sample for branch in self.branches if branch.sample]
        updates = {v: fold(form) for sample in samples for v, form in sample.updates}
        self._surfaces = {
            k: [*map(fold, b.surface)] for k, b in enumerate(self.branches) if b.surface
        }
        margins = [fold(watch.guard.margin) for watch in watches]
        self.watches, margins = self._arrange(watches, margins)
        self.continuous = sum(not watch.guard.jumps_only for watch in self.watches)
        """How many of the watches, from the first, are followed during a step."""

        operations = folding.operations
        self.affine = not operations
        self._columns = {**columns, **{v: self.size + k for k, v in enumerate(operations)}}
        self.sparse = len(self._columns) > matrices.LARGEST_DENSE
        self.dynamics = self._matrix(derivatives)
        self.margins = self._matrix(margins)
        self._watched = margins[: self.continuous] + recorded
        self.watched = self._matrix(self._watched)
        """The continuous margins, then the channels."""
        self.latches, self.updates = (self._assignments(forms) for forms in (latches, updates))
        self._program = Program(folding, self._columns)
        self._arguments = [
            form for operation in operations.values() for form in operation.arguments
        ]
        smooth = [operation for v, operation in operations.items() if v not in folding.delays]
        self._bent = {v for operation in smooth for form in operation.arguments for v in form}
        self._guarded = {v for margin in margins for v in margin}
        self.timed = any(TIME in form for form in derivatives + self._watched + self._arguments)
        """Whether anything depends on time itself."""

    def _arrange(self, watches: list[Watch], margins: list[Form]) -> tuple[list[Watch], list[Form]]:
        for variable, operation in self._folding.operations.items():
            for constant, slope in OPERATIONS[operation.function].domain:
                margins.append(constant + slope * operation.arguments[0])
                watches.append(Watch(Guard(margins[-1], None), None, variable))
        order = sorted(range(len(watches)), key=lambda k: watches[k].guard.jumps_only)
        return [watches[k] for k in order], [margins[k] for k in order]

    def _matrix(self, forms: Sequence[Form]) -> Matrix:
        return matrices.from_forms(forms, self._columns, self.sparse)

    def _assignments(self, forms: Mapping[int, Form]) -> Assignments | None:
        if not forms:
            return None
        return Assignments(
            np.array([self._columns[v] for v in forms]), self._matrix([*forms.values()])
        )

    @property
    def balances(self) -> Matrix:
        return self._matrix(self._balances)

    def surface(self, switch: int) -> Matrix:
        return self._matrix(self._surfaces.get(switch, []))

    def fault(self, variable: int) -> str:
        """What to say when the operation that gives `variable` has no value."""
        return OPERATIONS[self._folding.operations[variable].function].fault

    def loop_of(self, variable: int) -> list[int]:
        return next(loop for group, loop in self._folding.groups if variable in group)

    @property
    def operations(self) -> list[int]:
        """The variable of each entry of w."""
        return list(self._folding.operations)

    @cached_property
    def values(self) -> Callable[[list[float], Surroundings], list[float]]:
        """w from y. Raises ArithmeticError or ValueError where it has no value."""
        return self._program.values()

    @cached_property
    def _careful_values(self) -> Callable[..., list[float]]:
        return self._program.careful_values()

    @cached_property
    def _partials(self) -> Callable[..., list[float]]:
        return self._program.partials()

    def frame(
        self, y: np.ndarray, run: Surroundings, faults: list[tuple[int, Exception]]
    ) -> np.ndarray:
        """[y, w]. An operation with no value counts as 0, and joins `faults`."""
        if self.affine:
            return y
        known = y.tolist()
        try:
            return np.array(known + self.values(known, run))
        except (ArithmeticError, ValueError):
            return np.array(known + self._careful_values(known, run, faults))

    def gradient(self, rows: Matrix, frame: np.ndarray, run: Surroundings) -> Matrix:
        """The derivative of rows·frame by y."""
        if self.affine:
            return rows
        size, count = self.size, len(frame) - self.size
        partials = np.array(self._partials(frame.tolist(), run), float)
        partials[~np.isfinite(partials)] = 0.0
        arguments, owners = self._argument_rows
        slopes = matrices.spread(partials, owners, count, self.sparse) @ arguments
        direct = slopes[:, :size]
        if self._nested:
            solve = matrices.shifted_solver(slopes[:, size:], 1.0)
            direct = solve(matrices.dense(direct))
            direct = type(rows)(direct) if self.sparse else direct
        return rows[:, :size] + rows[:, size:] @ direct

    @cached_property
    def _argument_rows(self) -> tuple[Matrix, np.ndarray]:
        counts = [len(operation.arguments) for operation in self._folding.operations.values()]
        return self._matrix(self._arguments), np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def _nested(self) -> bool:
        return any(v in self._folding.operations for form in self._arguments for v in form)

    @cached_property
    def linear(self) -> bool:
        """Whether the states enter linearly, through delays or not."""
        moving = {v for v, column in self._columns.items() if column < self.states}
        moving.update(self._folding.delays)
        return self._bent.isdisjoint(moving)

    @cached_property
    def sensitive(self) -> np.ndarray | None:
        """For each state, the share of its greatest size down to which its digits matter.

        One in an operation or a margin matters when small. One whose rate is a multiple of itself,
        like a population, can grow back from next to nothing. None if there are neither.
        """
        shares = np.ones(len(self._columns))
        shares[[self._columns[v] for v in self._bent | self._guarded]] = _SMALL_STATE
        for state, rate in self._rates.items():
            if state in self._bent and self._vanishes_with(rate, state, _DEEPEST_PRODUCT):
                shares[self._columns[state]] = _SEED
        return shares[: self.size] if np.any(shares[: self.states] < 1) else None

    def _vanishes_with(self, form: Form, state: int, depth: int) -> bool:
        def vanishes(variable: int) -> bool:
            operation = self._folding.operations.get(variable)
            if not (operation and depth and operation.function in ("*", "/", "^")):
                return variable == state
            factors = operation.arguments[: 2 if operation.function == "*" else 1]
            return any(self._vanishes_with(factor, state, depth - 1) for factor in factors)

        return all(map(vanishes, form))

    @cached_property
    def curved(self) -> np.ndarray:
        """The watched rows that hold an operation, and so are no polynomial in a step."""
        operations = self._folding.operations.keys()
        return np.array(
            [k for k, form in enumerate(self._watched) if operations & form.keys()], int
        )

    @cached_property
    def still(self) -> list[bool]:
        """For each watched row, whether only events change it."""
        moving = range(self.states, self.size)
        return [
            all(v != TIME and self._columns[v] in moving for v in form) for form in self._watched
        ]

    @cached_property
    def watched_by_y(self) -> Matrix:
        """The watched rows without their operations."""
        return self.watched if self.affine else self.watched[:, : self.size]

    @cached_property
    def delay_columns(self) -> list[tuple[int, int, int]]:
        """For each delayed value: its column in the frame, its line, and its derivative order."""
        return [(self._columns[v], d.line, d.order) for v, d in self._folding.delays.items()]

    @cached_property
    def fastest_rate(self) -> float:
        """For an affine regime."""
        return matrices.fastest_rate(self.state_matrix)

    @cached_property
    def margin_sizes(self) -> Matrix:
        return abs(self.margins)

    @cached_property
    def paces(self) -> tuple[float, float]:
        """The highest rates at which time drives a sinusoid, and any function."""
        rates = [
            (operation.function in ("sin", "cos", "tan"), abs(form[TIME]))
            for v, operation in self._folding.operations.items()
            if v not in self._folding.delays and operation.function not in "*/"
            for form in operation.arguments
            if TIME in form
        ]
        waves = (rate for periodic, rate in rates if periodic)
        return max(waves, default=0.0), max((rate for _, rate in rates), default=0.0)

    @cached_property
    def slowest_wave(self) -> float:
        """The lowest frequency of a sinusoid of time; 0 if there is none."""
        waves = (
            op for op in self._folding.operations.values() if op.function in ("sin", "cos", "tan")
        )
        return min(
            (abs(op.arguments[0][TIME]) for op in waves if TIME in op.arguments[0]), default=0.0
        )

    @cached_property
    def state_matrix(self) -> Matrix:
        """For an affine regime: the Jacobian, with the columns of the held values cleared."""
        return self.states_only(self.dynamics)

    @cached_property
    def poles(self) -> np.ndarray | None:
        """For an affine regime."""
        return poles(self.dynamics[: self.states, : self.states])

    def states_only(self, jacobian: Matrix) -> Matrix:
        keep = np.arange(self.size) < self.states
        return jacobian.multiply(keep).tocsr() if self.sparse else jacobian * keep
