"""Gear's method: a multistep formula of varying order and step, in Nordsieck form."""

from __future__ import annotations

import math

import numpy as np

from ..compiler import matrices
from ..compiler.poles import poles
from .accuracy import Accuracy
from .corrector import Corrector, largest
from .families import BDF, Family
from .method import DEEPEST_CUT, NEWBORN_CUT, Equations, Method, Stalled
from .polynomials import EPSILON, head, shift
from .stability import UnstableSteps
from .starting import PICARD_ORDER, TAYLOR_DEGREE, picard_series, taylor_series

# The next step is the estimate divided by these; a change of order has to earn its keep.
_CAUTION_SAME, _CAUTION_LOWER, _CAUTION_HIGHER = 1.25, 1.3, 1.4
_CAUTION_AFTER_FAILURE = 1.5
_WORTHWHILE_GROWTH, _GREATEST_GROWTH = 1.1, 10.0
_GREATEST_CUT, _CUT_WITHOUT_CONVERGENCE, _CUT_FOR_STABILITY = 0.1, 0.25, 0.3
_STRETCH_TO_STOP = 1.05
_FAILURES_BEFORE_RESTART = 3
_STEPS_PER_STABILITY_CHECK = 200
_FIRST_STEP_ERROR = 30.0
"""A series predicts far better than a history does, which hides the corrector's own error."""
_STEPS_THAT_ADD_UP, _MOST_TIGHTENING, _MOST_TIGHTENING_OF_COSTLY_STEPS = 40, 100, 10
_STEPS_PER_WEIGHING, _STEPS_PER_FORECAST = 5, 40
_LEAST_FORECAST = 1e-3
_FINEST_STEP = 32 * EPSILON


class Gear(Method):
    def __init__(self, accuracy: Accuracy, time_column: int, family: Family = BDF) -> None:
        self._accuracy, self._time_column, self._family = accuracy, time_column, family
        self.order, self._step, self._opening_step = 1, 0.0, math.inf
        self._reusable = 0

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        self._equations, self.time, self.y = equations, time, y
        self._sensitive = equations.regime.sensitive
        self._accuracy.forget_forecast()
        self._unstable: UnstableSteps | None = None
        self._taken, self._began, self._longest_taken = 0, time, 0.0

    def step(self, stop: float, longest: float) -> np.ndarray:
        if not self._taken:
            return self._open(stop, longest)
        if not self._hold:
            self._reconsider(stop, longest)
        elif self._provisional:
            # Only now is it known that no switch has cut the last step short.
            self._weigh(self._history[1], self._step, stop, forecast=False)
        for failures in range(_FAILURES_BEFORE_RESTART):
            step = self._fitted(self._step, stop, longest)
            if step != self._step:
                self._resize(step)
            if (error := self._attempt(stop)) <= 1:
                # A pole is neared in ever shorter steps, and must not be jumped at the last.
                if step < _FINEST_STEP * self.time and self.time + 2 * step < stop:
                    raise Stalled(self._worst(self._latest), self._correct.failed_at)
                return self._to_polynomial.dot(self._history)
            self._retreat(error, failures, stop)
        # A history that keeps failing describes some other function, as it does past a kink.
        return self._open_by_iteration(stop, min(self._step, longest))

    def _fitted(self, step: float, stop: float, longest: float) -> float:
        """Lands on the stop, and leaves no sliver before it."""
        room = stop - self.time
        if step > longest:
            step = self._representable(longest)
        if step * _STRETCH_TO_STOP >= room and room <= longest * (1 + 1e-9):
            return room
        return self._representable(room / 2) if 2 * step > room else step

    def _representable(self, step: float) -> float:
        """Late in a run, rounding the sum would otherwise shorten every step alike."""
        return max((self.time + step) - self.time, math.ulp(self.time))

    def _resize(self, step: float) -> None:
        self._history = head(self._history, step / self._step)
        self._step, self._hold = step, self.order + 1

    def _adopt(self, history: np.ndarray, step: float) -> None:
        self._history, self._step = history, step
        self.order, self._hold = len(history) - 1, len(history)
        self._formula = formula = self._family.formula(self.order)
        self._error_per_correction = formula.error_constant * formula.derivative_per_correction
        self._predict, self._to_polynomial = shift(len(history), 1.0), shift(len(history), -1.0)

    def _attempt(self, stop: float, severity: float = 1.0) -> float:
        """Takes the step if its error, which is returned, is at most 1."""
        step = self._step
        end = stop if step >= stop - self.time else self.time + step
        history = self._predict.dot(self._history)
        history[0, self._time_column] = end
        found = self._correct(history, step, self._formula.lead, self._weights)
        if found is None:
            return math.inf
        self._latest = correction = found[0]
        error = severity * self._error_per_correction * found[1]
        if error <= 1:
            history += self._formula.corrector * correction
            history[0, self._time_column] = end
            self._history, self.time, self.y = history, end, history[0]
            self._hold -= 1
            self._taken += 1
            if self._hold:
                self._earlier = correction
        return error

    def _retreat(self, error: float, failures: int, stop: float) -> None:
        self._equations.work.rejected += 1
        self._correct.reject(self.y)
        motion = self._history[1]
        if failures or self._accuracy.is_young(self._worst(self._latest), motion):
            self._weigh(motion, self._step, stop, forecast=True)
        ratio = _CUT_WITHOUT_CONVERGENCE
        if math.isfinite(error):
            ratio = min(_ratio(error, self.order, _CAUTION_AFTER_FAILURE), 0.5 if failures else 1.0)
            lower = self._ratio_at(self.order - 1) if self.order > 1 else 0.0
            if lower > ratio:
                self._adopt(self._history[:-1], self._step)
                ratio = min(lower, 0.5 if failures else 0.9)
        self._resize(self._representable(self._step * max(ratio, _GREATEST_CUT)))

    def _weigh(self, motion: np.ndarray, step: float, stop: float, forecast: bool) -> None:
        if forecast:
            self._accuracy.observe(self.y)
            span = max(stop - self.time, _LEAST_FORECAST * self.time)
            self._accuracy.forecast(self.y, motion, self._jacobian(), step, span)
            self._forecast_step, self._forecast_at, self._reusable = step, self._taken, 0
        # Where the step stays short for long, as in a lasting oscillation, errors add up.
        self._longest_taken = max(self._longest_taken, step)
        crowd = (self.time - self._began) / self._longest_taken / _STEPS_THAT_ADD_UP
        regime = self._equations.regime
        plain = regime.linear and not regime.delay_columns
        most = _MOST_TIGHTENING if plain else _MOST_TIGHTENING_OF_COSTLY_STEPS
        tightening = min(max(crowd, 1.0), most)
        self._weights = self._accuracy.weights(self.y, motion, self._sensitive, tightening)
        self._provisional = False

    def _jacobian(self) -> matrices.Matrix:
        regime = self._equations.regime
        return regime.state_matrix if regime.affine else self._correct.jacobian

    def _worst(self, vector: np.ndarray) -> int:
        return int(abs(vector * self._weights).argmax())

    def _reconsider(self, stop: float, longest: float) -> None:
        """Picks the order that allows the longest next step."""
        order, history, step = self.order, self._history, self._step
        outgrown = step > 2 * self._forecast_step
        young = outgrown and self._accuracy.is_young(self._worst(self._latest), history[1])
        # A state that has shrunk must not keep the allowance of its youth.
        stale = self._taken > self._forecast_at + _STEPS_PER_FORECAST
        self._weigh(history[1], step, stop, young or (stale and not self._equations.regime.linear))
        error = self._error_per_correction * largest(self._latest, self._weights)
        ratios = {order: _ratio(error, order, _CAUTION_SAME)}
        if order > 1:
            ratios[order - 1] = self._ratio_at(order - 1)
        if order < self._family.highest_order:
            error = largest(self._latest - self._earlier, self._weights)
            error *= self._formula.derivative_per_correction
            error *= self._family.formula(order + 1).error_constant
            ratios[order + 1] = _ratio(error, order + 1, _CAUTION_HIGHER)
        watchful = self._taken > _STEPS_PER_STABILITY_CHECK and self._family is BDF
        must_change = watchful and self._keep_stable(ratios)
        best = max(ratios, key=ratios.__getitem__)
        ratio = min(ratios[best], _GREATEST_GROWTH, longest / step)
        if 0.95 < ratio < _WORTHWHILE_GROWTH and not must_change:
            self._hold, self._earlier = 3, self._latest
            return
        if best > order:
            top = self._formula.corrector[-1] / best * self._latest
            self._adopt(np.vstack([history, top]), step)
        elif best < order:
            self._adopt(history[: best + 1], step)
        self._resize(self._representable(step * max(ratio, _GREATEST_CUT)))

    def _ratio_at(self, lower_order: int) -> float:
        size = largest(self._history[lower_order + 1], self._weights)
        constant = self._family.formula(lower_order).error_constant
        error = constant * math.factorial(lower_order + 1) * size
        return _ratio(error, lower_order, _CAUTION_LOWER)

    def _keep_stable(self, ratios: dict[int, float]) -> bool:
        """Cuts each ratio back to a stable step. Returns whether the present step is not one."""
        regime, step = self._equations.regime, self._step
        due = not regime.affine and self._taken > self._checked + _STEPS_PER_STABILITY_CHECK
        if self._unstable is None or due:
            states, found = regime.states, None
            if regime.affine or not regime.sparse:
                found = regime.poles if regime.affine else poles(self._jacobian()[:states, :states])
            self._unstable = UnstableSteps(np.zeros(0, complex) if found is None else found)
            self._checked = self._taken
        for order, ratio in list(ratios.items()):
            wanted = step * min(ratio, _GREATEST_GROWTH)
            if (safe := self._unstable.longest_safe(order, wanted)) < wanted:
                ratios[order] = min(ratio, max(safe / step, _CUT_FOR_STABILITY))
                if self.order > 3:
                    ratios[2] = self._ratio_at(2)
        return self._unstable.longest_safe(self.order, step) < 0.99 * step

    def _open(self, stop: float, longest: float) -> np.ndarray:
        self._forecast_step, self._forecast_at, self._checked = 0.0, 0, 0
        if self._equations.regime.affine:
            return self._open_by_series(stop, longest)
        self._correct = Corrector(self._equations, self.y)
        pace = max(matrices.fastest_rate(self._correct.jacobian), self._equations.regime.paces[1])
        step = min(longest, self._opening_step, 1 / pace if pace else math.inf)
        return self._open_by_iteration(stop, step)

    def _open_by_series(self, stop: float, longest: float) -> np.ndarray:
        """The first step in an affine regime is its Taylor series, which needs no solving."""
        room, pace = stop - self.time, self._equations.regime.fastest_rate
        step = min(room, longest, 1 / pace if pace else math.inf)
        series = taylor_series(self._equations, self.y, step)
        # Between samples this one step is usually all, and a state's reach can only have grown.
        if step == room and self._reusable and largest(series[-1], self._weights) <= 1:
            self._reusable -= 1
            self.time, self.y, self.order = stop, series.sum(axis=0), TAYLOR_DEGREE - 1
            self.y[self._time_column] = stop
            return series
        self._weigh(series[1], step, stop, forecast=False)
        self._reusable = _STEPS_PER_WEIGHING
        size = largest(series[-1], self._weights)
        # The whole series, since a state that a ramp drives starts with no rate at all.
        if size > 1 and self._accuracy.is_young(self._worst(series[-1]), series[1:].sum(axis=0)):
            self._weigh(series[1:].sum(axis=0), step, stop, forecast=True)
            size = largest(series[-1], self._weights)
        if not math.isfinite(size):
            raise Stalled(self._worst(series[-1]))
        order = TAYLOR_DEGREE - 1
        reach = step * size ** (-1 / TAYLOR_DEGREE) if size else math.inf
        if reach < room or longest < room:
            # The formula that carries on from here is less exact than the series.
            constant = self._family.formula(order).error_constant * math.factorial(TAYLOR_DEGREE)
            reach *= _ratio(constant, order, _CAUTION_SAME)
            if reach < 4 * EPSILON * self.time:
                raise Stalled(self._worst(series[-1]))
        fitted = self._fitted(self._representable(min(reach, room, longest)), stop, longest)
        if fitted != step:
            series = head(series, fitted / step)
        history = shift(len(series), 1.0).dot(series)[:-1]
        self.time = stop if fitted >= room else self.time + fitted
        history[0, self._time_column] = self.time
        self.y, self._taken = history[0], 1
        self._correct = Corrector(self._equations, self.y)
        self._adopt(history, fitted)
        self._latest = series[-1]
        self._provisional, self._longest_taken = True, fitted
        return series

    def _open_by_iteration(self, stop: float, step: float) -> np.ndarray:
        equations, start = self._equations, self.y
        try:
            rate = equations.rate(start)
        except (ArithmeticError, ValueError):
            raise Stalled(0, start) from None
        first = step = self._fitted(self._representable(min(step, stop - self.time)), stop, step)
        self._latest = rate
        self._weigh(step * rate, step, stop, forecast=True)
        weights, newborn = self._weights, self._accuracy.reach == 0
        while True:
            try:
                series = picard_series(equations, start, rate, step)
                # A state that starts as a high power of time has no step that it is exact to.
                own = self._accuracy.tolerance * abs(series[1:]).sum(axis=0)
                lenient = 0.0 if step < NEWBORN_CUT * first else weights / (1 + weights * own)
                self._weights = np.where(newborn, lenient, weights)
                self._adopt(series, step)
                error = self._attempt(stop, _FIRST_STEP_ERROR)
            except (ArithmeticError, ValueError):
                error, self._correct.failed_at = math.inf, start + step / 2 * rate
            if error <= 1:
                ratio = _ratio(error, PICARD_ORDER, _CAUTION_HIGHER)
                self._opening_step = step * ratio
                self._provisional = True
                self._longest_taken = step if self._taken == 1 else self._longest_taken
                return self._to_polynomial.dot(self._history)
            equations.work.rejected += 1
            self._correct.reject(start)
            if step <= max(4 * EPSILON * self.time, DEEPEST_CUT * first):
                raise Stalled(self._worst(self._latest), self._correct.failed_at)
            ratio = _ratio(error, PICARD_ORDER, _CAUTION_SAME) if math.isfinite(error) else 0.0
            step = self._representable(step * min(max(ratio, _GREATEST_CUT), 0.7))


def _ratio(error: float, order: int, caution: float) -> float:
    """By how much the step may grow."""
    return 1 / (caution * error ** (1 / (order + 1)) + 1e-6)
