"""The `exponential` method: the linear part exactly, and the remainder as a polynomial in time.

With J the Jacobian at the start of a step, y' = J·(y - y₀) + g. A one-step formula of order 3
starts the run; then a predictor and corrector of order 4 fit g to its past values.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiler.matrices import dense
from .accuracy import Accuracy
from .corrector import largest
from .flow import ForcedFlow, pace
from .method import DEEPEST_CUT, NEWBORN_CUT, Equations, Stalled
from .polynomials import EPSILON
from .transition import Transition

_PAST_POINTS = 4
_CORRECTOR_SHARE = 0.2
"""The corrector's error, as a share of its difference from the predictor."""
_CAUTION, _GREATEST_GROWTH, _GREATEST_CUT = 0.8, 2.5, 0.1


class _Point(NamedTuple):
    time: float
    y: np.ndarray
    rate: np.ndarray


class Exponential(Transition):
    def __init__(self, accuracy: Accuracy, time_column: int) -> None:
        super().__init__(accuracy, time_column)
        self._step = math.inf

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        super().restart(equations, time, y)
        self._past: deque[_Point] = deque(maxlen=_PAST_POINTS)

    def _plan(self, room: float) -> tuple[float, ForcedFlow, np.ndarray]:
        equations, y = self._equations, self.y
        try:
            self._past.appendleft(_Point(self.time, y, equations.rate(y)))
        except (ArithmeticError, ValueError):
            raise Stalled(0, y) from None
        self._jacobian = dense(equations.jacobian(y))
        if not np.isfinite(self._jacobian).all():
            raise Stalled(int(np.isfinite(self._jacobian).all(axis=1).argmin()))
        self._pace, self._tried = pace(self._jacobian), None
        first = step = room if 1.05 * self._step >= room else min(self._step, room / 2)
        while True:
            flow, weights, error, worst = self._attempt(step, step < NEWBORN_CUT * first)
            ratio = (
                _CAUTION * error ** (-1 / (self.order + (self.order > 3))) if error else math.inf
            )
            if flow and error <= 1:
                break
            equations.work.rejected += 1
            if step <= max(32 * EPSILON * self.time, DEEPEST_CUT * first):
                raise Stalled(worst, self._tried)
            step *= max(ratio, _GREATEST_CUT)
        if step < min(32 * EPSILON * self.time, room / 2):
            raise Stalled(worst, self._tried)
        self._step = step * min(ratio, _GREATEST_GROWTH)
        return step, flow, 1 / weights

    def _attempt(
        self, step: float, lenient: bool
    ) -> tuple[ForcedFlow | None, np.ndarray, float, int]:
        """The flow, the weights, the error, and the state with the most of it."""
        accuracy, rate = self._accuracy, self._past[0].rate
        weights = accuracy.weights(self.y, step * rate, self._equations.regime.sensitive)
        multistep = len(self._past) == _PAST_POINTS
        self.order = 4 if multistep else 3
        try:
            flow, rough = self._predict_and_correct(step) if multistep else self._one_step(step)
        except (ArithmeticError, ValueError):
            return None, weights, math.inf, 0
        change = flow.change()
        weights /= 1 + weights * accuracy.tolerance * abs(change)
        if lenient:
            # A state that starts as a high power of time has no step that it is exact to.
            weights[accuracy.reach == 0] = 0
        miss = (change - rough) * (_CORRECTOR_SHARE if multistep else 1.0)
        error = largest(miss, weights)
        return flow, weights, error if error >= 0 else math.inf, int(abs(miss * weights).argmax())

    def _one_step(self, step: float) -> tuple[ForcedFlow, np.ndarray]:
        now = self._past[0]
        middle = self._reached(step / 2, self._through([now], step).change(0.5))
        rough = self._through([now, middle], step).change()
        return self._through([now, middle, self._reached(step, rough)], step), rough

    def _predict_and_correct(self, step: float) -> tuple[ForcedFlow, np.ndarray]:
        past = list(self._past)
        rough = self._through(past, step).change()
        return self._through([*past[:-1], self._reached(step, rough)], step), rough

    def _reached(self, step: float, change: np.ndarray) -> _Point:
        earlier, self._tried = self._tried, self.y + change
        point = _Point(self.time + step, self._tried, self._equations.rate(self._tried))
        self._tried = earlier
        return point

    def _through(self, points: Sequence[_Point], step: float) -> ForcedFlow:
        """The flow whose remainder is right at each point."""
        shares = np.array([(point.time - self.time) / step for point in points])
        remainders = np.array([p.rate - self._jacobian.dot(p.y - self.y) for p in points])
        forcing = np.linalg.solve(np.vander(shares, increasing=True), remainders - remainders[0])
        forcing[0] += remainders[0]
        return ForcedFlow(self._jacobian, forcing, step, self._pace)
