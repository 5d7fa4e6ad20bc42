"""Explicit methods on a fixed grid of steps. An event splits a step; the grid stays."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..compiler.matrices import fastest_rate
from ..compiler.poles import ON_THE_AXIS
from ..compiler.regime import Regime
from ..compiler.system import System
from ..model.settings import Settings
from .accuracy import Accuracy
from .explicit import Scheme
from .failure import Halt
from .method import Equations, Method, Stalled

_FEWEST_STEPS, _WITH_NO_TIME_SCALE = 1000, 0.01
_ON_THE_GRID = 1e-9
_STEPS_PER_CHECK, _SURGE = 10, 1.2
_NOTABLE_GROWTH, _RUINOUS_GROWTH = math.log(1.1), math.log(10)


class FixedStep(Method):
    def __init__(
        self, scheme: Scheme, system: System, settings: Settings, accuracy: Accuracy
    ) -> None:
        self._scheme, self._system, self._settings = scheme, system, settings
        self._accuracy, self.order = accuracy, scheme.order
        self._size = settings.integration_step or 0.0
        self._stages = [np.array(row) for row in scheme.stages]
        self._known: dict[Regime, tuple[float, np.ndarray]] = {}
        self._false_growth, self._advice = 0.0, ""

    def restart(self, equations: Equations, time: float, y: np.ndarray) -> None:
        self._equations, self.time, self.y = equations, time, y
        self._rates: deque[np.ndarray] = deque(maxlen=max(len(self._scheme.predictor), 1))
        self._unchecked = _STEPS_PER_CHECK

    def details(self) -> dict[str, float | int | None]:
        return {"integration_step": self._size}

    def warnings(self) -> list[str]:
        return [self._advice] if self._false_growth > _NOTABLE_GROWTH else []

    def step(self, stop: float, longest: float) -> np.ndarray:
        self._size = size = self._size or self._chosen_size()
        end = (math.floor(self.time / size + _ON_THE_GRID) + 1) * size
        end = min(end, self.time + longest * (1 + _ON_THE_GRID))
        end = stop if end + _ON_THE_GRID * size >= stop else end
        if end <= self.time:
            raise Stalled(0)
        self._watch_stability(end - self.time)
        try:
            return self._advance(end)
        except (ArithmeticError, ValueError):
            return self._approach(end)

    def _approach(self, end: float) -> np.ndarray:
        """Closes in on the point at which an operation has no value."""
        for halving in range(1, 45):
            nearer = self.time + (end - self.time) / 2**halving
            if nearer <= self.time * (1 + 1e-12):
                break
            try:
                return self._advance(nearer)
            except (ArithmeticError, ValueError):
                continue
        raise Stalled(0, self._tried)

    def _rate(self, y: np.ndarray) -> np.ndarray:
        self._tried = y
        return self._equations.rate(y)

    def _advance(self, end: float) -> np.ndarray:
        scheme, rates, y, step = self._scheme, self._rates, self.y, end - self.time
        if not rates:
            rates.append(self._rate(y))
        rate, whole = rates[0], abs(step - self._size) < 1e-6 * self._size
        if whole and len(rates) == len(scheme.predictor):
            predicted = self._rate(y + step * np.dot(scheme.predictor, rates))
            change = step * np.dot(scheme.corrector, [predicted, *rates][:-1])
        else:
            slopes = [rate]
            for row in self._stages:
                slopes.append(self._rate(y + step * row.dot(slopes)))
            change = step * np.dot(scheme.weights, slopes)
        reached = y + change
        reached[self._system.time_column] = end
        latest = self._rate(reached)
        if not whole:
            rates.clear()
        rates.appendleft(latest)
        self.time, self.y, self._change = end, reached, change
        if scheme.order == 1:
            return np.array([y, change])
        first = step * rate
        if scheme.order == 2:
            return np.array([y, first, change - first])
        cubic = first + step * latest - 2 * change
        return np.array([y, first, change - first - cubic, cubic])

    def _chosen_size(self) -> float:
        regime, duration = self._equations.regime, self._settings.duration
        jacobian = self._equations.jacobian(self.y)
        rate = max(fastest_rate(jacobian), regime.paces[1], abs(self._poles()).max(initial=0.0))
        wishes = [self._scheme.usual_step / rate] if rate else []
        wishes += [duration / _FEWEST_STEPS] if duration else []
        return _rounded_down(min(wishes, default=_WITH_NO_TIME_SCALE))

    def _poles(self) -> np.ndarray:
        found = self._equations.poles(self.y)
        return np.zeros(0, complex) if found is None else found

    def _watch_stability(self, step: float) -> None:
        """Adds up the growth that the formula gives to modes that have none."""
        regime = self._equations.regime
        self._accuracy.observe(self.y)
        self._unchecked += 1
        if regime not in self._known or (not regime.linear and self._is_due()):
            found = self._poles()
            calm = found[(np.real(found) <= ON_THE_AXIS * abs(found)) & (found != 0)]
            growth = self._scheme.growth(self._size * calm).max(initial=1.0)
            self._known[regime], self._unchecked = (math.log(growth), calm), 0
        growth, calm = self._known[regime]
        if growth > 1e-12 and step > self._size / 2:
            self._false_growth += growth
            self._advice = self._advice if regime.linear and self._advice else self._advise(calm)
            if self._false_growth > _RUINOUS_GROWTH:
                raise Halt("fault", None, self._advice)

    def _is_due(self) -> bool:
        if self._unchecked >= _STEPS_PER_CHECK:
            return True
        reach = self._accuracy.reach
        return (
            bool(np.any(_SURGE * abs(self._change) > reach)) and not self._equations.regime.sparse
        )

    def _advise(self, calm: np.ndarray) -> str:
        method, safe = self._settings.method, self._size
        fault = f"the integration step {self._size:g} makes {method} unstable; the model is not."
        worst = calm[self._scheme.growth(safe * calm).argmax()]
        if abs(worst.real) <= ON_THE_AXIS * abs(worst) and self._scheme.order < 3:
            return f"{fault} No step suits its undamped mode: use rk4 or gear."
        while self._scheme.growth(safe * calm).max() > 1 + 1e-12:
            safe *= 0.9
        return (
            f"{fault} Set integration_step to {_rounded_down(0.8 * safe):g} or less, or use gear."
        )


def _rounded_down(number: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(number))
    digit = max(d for d in (1, 2, 5) if d == 1 or d * 10.0**power <= number * (1 + 1e-12))
    return float(f"{digit}e{power}")
