"""The `exact` method: models that are linear between events, solved to rounding error.

A source that is itself linear is folded into the state: the equivalent transition. Any other
known input is fitted by a polynomial on each step: the fitting transition.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..compiler.matrices import dense
from ..compiler.regime import Regime
from .accuracy import Accuracy
from .flow import CHEBYSHEV_TO_POWERS, LENGTH, NODES, TO_CHEBYSHEV, Flow, ForcedFlow, pace
from .method import Equations, Method, Stalled
from .polynomials import EPSILON

_FIT = 1e-13
_CACHED_BYTES = 200_000_000
_STEPS_WITH_NO_PACE = 16


class Transition(Method, ABC):
    """Follows an affine regime exactly, and any other one in spans that `_plan` makes linear."""

    def __init__(self, accuracy: Accuracy, time_column: int) -> None:
        self._accuracy, self._time_column = accuracy, time_column
        self._flows: dict[Regime, tuple[Flow, int]] = {}

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        self._equations, self.time, self.y = equations, time, y
        self._flow: Flow | None = None
        self._span_end = time

    def step(self, stop: float, longest: float) -> np.ndarray:
        room = min(stop - self.time, longest)
        if self._equations.regime.affine:
            end = stop if room == stop - self.time else self.time + room
            step, polynomial = self._free_piece(room)
        else:
            if self.time >= self._span_end:
                self._span_start = self.y
                span, self._forced, self._allowed = self._plan(room)
                self._span_end = stop if span >= stop - self.time else self.time + span
            end = min(self._span_end, stop)
            room = end - self.time
            step, polynomial = self._forced.piece(room, self._allowed)
            polynomial[0] += self._span_start
        if step < room and step < 32 * EPSILON * self.time:
            raise Stalled(int(abs(polynomial[-1]).argmax()))
        self.time = end if step >= room else self.time + step
        self.y = polynomial.sum(axis=0)
        self.y[self._time_column] = self.time
        return polynomial

    @abstractmethod
    def _plan(self, room: float) -> tuple[float, ForcedFlow, np.ndarray]:
        """The next span, at most `room`; its flow; and the error allowed in describing that."""

    def _free_piece(self, room: float) -> tuple[float, np.ndarray]:
        self.order = LENGTH - 1
        self._equations.work.evaluations += 1
        self._accuracy.observe(self.y)
        if self._flow is not None:
            return self._flow.piece(self.y, room, self._allow)
        regime = self._equations.regime
        flow, flow.level = self._flows.get(regime) or self._new_flow(regime, room)
        piece = flow.piece(self.y, room, self._allow)
        # The next restart in this regime will probably stir the same modes.
        self._flow, self._flows[regime] = flow, (flow, flow.level)
        return piece

    def _allow(self, y: np.ndarray, change: np.ndarray) -> np.ndarray:
        return _FIT * (self._accuracy.reach + abs(change)) + 8 * EPSILON * abs(y) + 1e-290

    def _new_flow(self, regime: Regime, room: float) -> tuple[Flow, int]:
        if sum(flow.bytes for flow, _ in self._flows.values()) > _CACHED_BYTES:
            self._flows.clear()
        matrix = dense(regime.dynamics)
        rate = pace(matrix[: regime.states, : regime.states])
        self._equations.work.jacobians += 1
        if rate:
            return Flow(matrix, 1 / rate), 1
        return Flow(matrix, room / _STEPS_WITH_NO_PACE), 4


class ExactTransition(Transition):
    """For regimes whose operations depend on time alone, or on delays that are in no loop."""

    def __init__(self, accuracy: Accuracy, time_column: int, delays: list[float]) -> None:
        super().__init__(accuracy, time_column)
        self._delays, self._span = delays, math.inf
        self._peaks = np.zeros(len(accuracy.reach))

    def _plan(self, room: float) -> tuple[float, ForcedFlow, np.ndarray]:
        regime, self.order = self._equations.regime, LENGTH - 1
        # Within its delay, a line gives only what it has already been given.
        room = min([room, *(self._delays[line] for _, line, _ in regime.delay_columns)])
        span = room if 1.5 * self._span > room else self._span
        shortest = 256 * EPSILON * (self.time + span)
        while (fit := self._fitted_forcing(span, span <= shortest)) is None:
            self._equations.work.rejected += 1
            self._span = span = span / 2
        if span >= self._span:
            self._span = 1.5 * span
        slopes = dense(regime.dynamics)[:, : regime.size]
        fit[0] += slopes.dot(self.y)
        flow = ForcedFlow(slopes, fit, span, pace(slopes[: regime.states, : regime.states]))
        self._accuracy.observe(self.y)
        return span, flow, self._allow(self.y, abs(flow.change()) + abs(flow.change(0.4)))

    def _fitted_forcing(self, span: float, last_chance: bool) -> np.ndarray | None:
        regime, surroundings = self._equations.regime, self._equations.surroundings
        known, values = self.y.tolist(), []
        for share in NODES[:, 0].tolist():
            known[self._time_column] = self.time + share * span
            try:
                values.append(regime.values(known, surroundings))
            except (ArithmeticError, ValueError):
                if last_chance:
                    raise Stalled(0, np.array(known)) from None
                return None
        self._equations.work.evaluations += LENGTH
        forcing = regime.dynamics[:, regime.size :].dot(np.array(values).T).T
        series, peaks = TO_CHEBYSHEV.dot(forcing), np.maximum(self._peaks, abs(forcing).max(axis=0))
        # Time itself is rounded, which late in a run makes any input look rough.
        jitter = 8 * EPSILON * self.time / span * np.ptp(forcing, axis=0)
        rough = abs(series[-2:]).sum(axis=0) - _FIT * peaks - np.minimum(jitter, 1e-6 * peaks)
        if not np.all(rough <= 1e-290):
            if not last_chance:
                return None
            if (
                np.any((peaks > 10 * self._peaks) & (self._peaks > 0))
                or span < self._span < 4 * span
            ):
                raise Stalled(int(rough.argmax()))
            series[1:] = 0
        self._peaks = peaks
        return CHEBYSHEV_TO_POWERS.dot(series)
