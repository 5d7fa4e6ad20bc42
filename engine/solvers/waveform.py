"""Waveform relaxation: subsystems are integrated in turn, over a window, until they agree."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.matrices import dense, fastest_rate
from ..compiler.subsystems import block_reads, subsystems
from ..compiler.system import System
from ..graphs import components
from ..model.settings import Settings
from ..problems import listing
from .accuracy import Accuracy
from .failure import Halt
from .method import DEEPEST_CUT, NEWBORN_CUT, Equations, Method, Stalled
from .polynomials import EPSILON, part
from .waveform_window import DEGREE, MOST_PIECES, Unsolved, Window

_MOST_STATES = 600
_AGREED = 0.02
"""The share of the tolerance that stopping the iteration may cost."""
_SLOWEST_CONTRACTION, _SWEEPS_PAST_PREDICTION = 0.6, 12
_GREATEST_GROWTH, _CUT_WITHOUT_CONVERGENCE, _CAUTION = 4.0, 0.3, 0.8
_CRAMPED_WINDOWS, _WINDOWS_TO_GO = 300, 3000


def make(system: System, _settings: Settings, accuracy: Accuracy) -> Method:
    return Waveform(system, accuracy)


def refuse(system: System) -> tuple[None, str] | None:
    if system.states <= _MOST_STATES:
        return None
    return None, f"waveform relaxation suits up to {_MOST_STATES} states. Use gear."


class Waveform(Method):
    def __init__(self, system: System, accuracy: Accuracy) -> None:
        self._system, self._accuracy, self.order = system, accuracy, DEGREE
        homes = {block: name for name, blocks in subsystems(system).items() for block in blocks}
        reads = block_reads(system.diagram)
        # In the order of the signal flow, a chain with no loop needs a single sweep.
        flow = [block for group in components(reads, reads.__getitem__) for block in group]
        columns: dict[tuple[bool, str], list[int]] = {
            (block in homes, homes.get(block, block)): [] for block in flow
        }
        for column in range(system.states):
            block = system.owner(column)
            columns[block in homes, homes.get(block, block)].append(column)
        self._names = [name for (_, name), found in columns.items() if found]
        self._parts = [np.array(found) for found in columns.values() if found]
        self._steps, self._cramped = [math.inf] * len(self._parts), 0
        self._windows = self._predicted = self._sweeps = 0

    def details(self) -> dict[str, float | int | None]:
        """The iterations are those of the window that needs most."""
        return {
            "subsystems": len(self._parts),
            "windows": self._windows,
            "predicted_iterations": self._predicted,
            "iterations": self._sweeps,
        }

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        self._equations, self.time, self.y = equations, time, y
        self._accuracy.forget_forecast()
        self._pieces: list[tuple[float, float, np.ndarray]] = []
        self._fresh = True

    def step(self, stop: float, longest: float) -> np.ndarray:
        if not self._pieces:
            self._relax(stop, longest)
        begin, end, polynomial = self._pieces[-1]
        until = min(end, stop)
        if until - self.time > longest * (1 + 1e-9):
            until = max(self.time + longest, math.nextafter(self.time, math.inf))
        if until == end:
            self._pieces.pop()
        if (self.time, until) != (begin, end):
            polynomial = part(
                polynomial, *((t - begin) / (end - begin) for t in (self.time, until))
            )
        self.time, self.y = until, polynomial.sum(axis=0)
        self.y[self._system.time_column] = until
        return polynomial

    def _relax(self, stop: float, longest: float) -> None:
        """Fills `_pieces`, the next one last, from the longest window that converges."""
        equations, room = self._equations, stop - self.time
        jacobian = dense(equations.jacobian(self.y))
        length = first = self._first_length(jacobian, room, longest)
        cramped = False
        while True:
            length = room if length >= room else max((self.time + length) - self.time, 0.0)
            try:
                ratio, column = self._contraction(jacobian, length)
                if ratio > _SLOWEST_CONTRACTION:
                    cramped, cut = True, 0.5
                else:
                    window = Window(
                        equations, self._parts, jacobian, self.y, length, self._system.time_column
                    )
                    errors = self._converge(window, jacobian, ratio, room, length / first)
                    column = int(errors.argmax())
                    if errors[column] <= 1:
                        break
                    cut = min(max(_growth(errors[column]), 0.1), 0.7)
                    equations.work.rejected += 1
                stalled = Stalled(column)
            except Unsolved as unsolved:
                stalled, cut = Stalled(unsolved.column, unsolved.trial), _CUT_WITHOUT_CONVERGENCE
                equations.work.rejected += 1
            length *= cut
            if length < max(8 * MOST_PIECES * EPSILON * self.time, DEEPEST_CUT * first):
                raise stalled
        self._cramped = self._cramped + 1 if cramped else 0
        if self._cramped > _CRAMPED_WINDOWS and room > _WINDOWS_TO_GO * length:
            raise self._too_strong(jacobian, length)
        self._accept(window, stop if length == room else self.time + length)

    def _first_length(self, jacobian: np.ndarray, room: float, longest: float) -> float:
        regime, steps = self._equations.regime, self._steps or [math.inf]
        length = min(max(steps), MOST_PIECES * min(steps))
        if self._fresh and (pace := max(fastest_rate(jacobian), regime.paces[1])):
            length = min(length, 4 / pace)
        # A dead time must not be asked for what the window has yet to settle.
        delays = [self._system.net.lines[line].time for _, line, _ in regime.delay_columns]
        limit = min([longest, *delays])
        length = max(min(length, limit), 64 * MOST_PIECES * EPSILON * self.time)
        if 1.05 * length >= room and room <= max(limit * (1 + 1e-9), length):
            return room
        return min(length, room / 2)

    def _contraction(self, jacobian: np.ndarray, length: float) -> tuple[float, int]:
        """By how much a sweep shrinks the disagreement, and a state that has a large part in it.

        A subsystem passes on a change in another with about the gain 1/(1/length + its decay).
        """
        n = self._system.states
        passed = np.eye(n)
        for columns in self._parts:
            cross = jacobian[columns, :n]
            own, cross[:, columns] = cross[:, columns], 0.0
            try:
                gain = np.linalg.solve(np.eye(len(columns)) / length - own, cross)
            except np.linalg.LinAlgError:
                raise Unsolved(columns[0]) from None
            passed[columns] = abs(gain) @ passed
        if not np.isfinite(passed).all():
            raise Unsolved(0)
        if not passed.any():
            return 0.0, 0
        return float(abs(np.linalg.eigvals(passed)).max()), int(passed.diagonal().argmax())

    def _converge(
        self, window: Window, jacobian: np.ndarray, ratio: float, room: float, cut: float
    ) -> np.ndarray:
        """Returns the errors on the finest division that was of use. Raises Unsolved."""
        accuracy, tolerance = self._accuracy, self._accuracy.tolerance
        # One sweep makes the first curves, and one shows that they no longer change.
        predicted = 2 + math.ceil(math.log(_AGREED * tolerance) / math.log(ratio) if ratio else 0)
        window.divide([min(_count(window.length / step), MOST_PIECES) for step in self._steps])
        floor = self._floor(jacobian, np.zeros(len(self.y)), window.length, room)
        window.sweep(floor, tolerance)
        floor = self._floor(jacobian, window.moved()[-1], window.length, room)
        if cut < NEWBORN_CUT:
            # A state that starts as a high power of time is exact in no window.
            floor[accuracy.reach == 0] = np.inf
        sweeps = 1
        while True:
            sweeps += self._agree(window, floor, ratio, predicted + _SWEEPS_PAST_PREDICTION)
            errors = window.errors(floor, tolerance)
            counts = [
                count * _count(1 / _growth(errors[columns].max()))
                if errors[columns].max() > 1
                else count
                for count, columns in zip(window.counts, self._parts, strict=True)
            ]
            if counts == window.counts:
                self._predicted = max(self._predicted, predicted)
                self._sweeps = max(self._sweeps, sweeps)
            if counts == window.counts or max(counts) > MOST_PIECES:
                self._steps = [
                    window.length / count * min(_growth(errors[columns].max()), _GREATEST_GROWTH)
                    for count, columns in zip(window.counts, self._parts, strict=True)
                ]
                return errors
            window.divide(counts)
            sweeps = 0

    def _agree(self, window: Window, floor: np.ndarray, ratio: float, most: int) -> int:
        """Returns the sweeps that it took. Raises Unsolved."""
        last, column = math.inf, 0
        for sweeps in range(1, most + 1):
            changes = window.sweep(floor, self._accuracy.tolerance)
            column = int(changes.argmax())
            change = changes[column]
            slowing = max(ratio, change / last, 0.1)
            if change < _AGREED / 10 or change * slowing <= _AGREED * (1 - slowing):
                return sweeps
            if not math.isfinite(change):
                break
            last = change
        raise Unsolved(column)

    def _floor(
        self, jacobian: np.ndarray, motion: np.ndarray, length: float, room: float
    ) -> np.ndarray:
        """The error allowed in each state, before it moves."""
        self._accuracy.observe(self.y)
        self._accuracy.forecast(self.y, motion, jacobian, length, max(room, length))
        weights = self._accuracy.weights(self.y, motion / 10, self._equations.regime.sensitive)
        return 1 / weights

    def _accept(self, window: Window, end: float) -> None:
        times = np.linspace(self.time, end, len(window.curves) + 1).tolist()
        pieces = zip(times, times[1:], window.curves, strict=False)
        self._pieces = [piece for piece in pieces if piece[1] > piece[0]][::-1]
        self._windows, self._fresh = self._windows + 1, False

    def _too_strong(self, jacobian: np.ndarray, length: float) -> Halt:
        column = self._contraction(jacobian, 2 * length)[1]
        own = next(columns for columns in self._parts if column in columns)
        names = [
            name
            for name, columns in zip(self._names, self._parts, strict=True)
            if columns is own or jacobian[np.ix_(own, columns)].any()
        ]
        message = (
            f"the subsystems {listing(names)} do not converge in windows longer than "
            f"{length:.2g}, being so strongly coupled. Make them one subsystem, or use gear."
        )
        return Halt("stall", self._system.owner(column), message)


def _count(pieces: float) -> int:
    """The power of two that is enough, so that all divisions of a window share their ends."""
    return 2 ** math.ceil(math.log2(max(pieces, 1)) - 1e-9)


def _growth(error: float) -> float:
    """By how much a piece may grow."""
    return _CAUTION / (min(error, 1e30) ** (1 / (DEGREE + 1)) + 1e-6)
