"""What the equations of a run draw on besides y: delay lines, and the last roots of loops."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from ..blocks.elements import Edge
from ..compiler.loops import LoopSolver
from ..compiler.regime import Regime
from ..compiler.system import System
from .agenda import Arrival
from .delays import History, SuppliedHistory

# A kink is smoothed a little by each state that it passes, until no stop is needed for it.
_THROUGH_STATES, _THROUGH_GAINS = 1 / 30, 0.7
_SMOOTH_ENOUGH = 1e-4


class Surroundings:
    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance
        self.lines = [
            (SuppliedHistory if line.supplied else History)(line) for line in system.net.lines
        ]
        self.solve = LoopSolver()
        self._processes = [make() for make in system.net.processes]
        self._still = [True] * len(self.lines)
        self._differentiated: set[int] = set()

    def delayed(self, line: int, order: int, time: float, present: float) -> float:
        return self.lines[line].read(order, time, present)

    def delay_slope(self, line: int, order: int, time: float) -> float:
        return self.lines[line].slope(order, time)

    def overlaps(self, line: int, order: int, time: float) -> bool:
        return self.lines[line].overlaps(order, time - self.lines[line].delay)

    def start_from(self, y: np.ndarray) -> None:
        for history, line in zip(self.lines, self._system.net.lines, strict=True):
            history.start_from(float(y[self._system.columns[line.level]]))

    def noise(self, line: int, order: int, time: float) -> float:
        return self.lines[line].noise(order, time, self._tolerance)

    def tick(self, process: int, y: np.ndarray) -> Edge:
        """Returns the next tick."""
        time = self._processes[process].tick(
            lambda variable: float(y[self._system.columns[variable]]),
            lambda line: cast(SuppliedHistory, self.lines[line]),
        )
        return Edge(time, process=process)

    def record(self, start: float, end: float, channels: np.ndarray) -> None:
        inputs = channels[:, self._system.first_line_channel :].T.tolist()
        for line, piece in zip(self.lines, inputs, strict=True):
            line.record(start, end, piece)

    def longest_step(self, time: float) -> float:
        longest = math.inf
        for index, line in enumerate(self.lines):
            limit = line.longest_step(time, index in self._differentiated)
            longest = min(longest, limit)
        return longest

    def departures(
        self, time: float, regime: Regime, frame: np.ndarray, causes: Sequence[Arrival] | None
    ) -> Iterator[Arrival]:
        """The jumps and kinks that enter the lines at a restart.

        `causes` are the arrivals that led to it, or None if anything else had a part.
        """
        first = regime.continuous + self._system.first_line_channel
        inputs = regime.watched.dot(frame)[first:].tolist()
        was_still, self._still = self._still, regime.still[first:]
        self._differentiated = {line for _, line, order in regime.delay_columns if order}
        for index, (line, now) in enumerate(zip(self.lines, inputs, strict=True)):
            change = abs(now - line.latest)
            if was_still[index] and self._still[index]:
                sharpness = float(change > 0)
            elif change > self._tolerance * line.peak or not time:
                sharpness = 1.0 if change else _THROUGH_STATES
            elif causes is None or was_still[index] != self._still[index]:
                sharpness = _THROUGH_STATES
            else:
                direct = self._system.echoes[index]
                passed = (
                    cause.sharpness * (_THROUGH_GAINS if cause.line in direct else _THROUGH_STATES)
                    for cause in causes
                )
                sharpness = max(passed, default=0.0)
            if sharpness > _SMOOTH_ENOUGH and line.cut(time, now, self._still[index]):
                yield Arrival(time + line.delay, index, sharpness)

    def delayed_impulses(self, time: float, regime: Regime, areas: np.ndarray) -> Iterator[Edge]:
        first = regime.continuous + self._system.first_line_channel
        entering = regime.watched_by_y.dot(areas)[first:].tolist()
        for line, area in zip(self._system.net.lines, entering, strict=True):
            if area:
                yield Edge(time + line.time, impulses=((line.impulse, area),))
