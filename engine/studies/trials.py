"""The runs of an optimisation: from a point of the unit cube to a judged trial."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..model.model import Model
from ..response.criteria import Undefined
from ..response.features import Features
from ..response.preparation import configured
from ..response.result import Result
from .checking import OptimizePlan
from .running import FAILURES, Stop, glance, reason, run

_LOGARITHMIC_RATIO = 10
_DIGITS = 7


class Exhausted(Exception):
    """The search has used all its trials."""


@dataclass(frozen=True)
class Trial:
    """One run. Without an `objective`, `fault` says why it does not count."""

    parameters: dict[str, float]
    tolerance: float
    objective: float | None = None
    feasible: bool = False
    """It has an objective, and meets every constraint."""
    fault: str | None = None
    comparisons: tuple[tuple[float, float], ...] = ()
    """For each constraint, the side that should be less and the other."""
    steps: int = 0

    @property
    def rank(self) -> tuple[int, float]:
        """The better trial has the lesser rank."""
        if self.objective is None:
            return 2, 0.0
        if self.feasible:
            return 0, self.objective
        misses = ((a - b) / (abs(a) + abs(b)) for a, b in self.comparisons if a > b)
        return 1, sum(misses)


class Box:
    """The bounds as a unit cube. A positive range of a decade or more is spread by its ratios."""

    def __init__(self, bounds: dict[str, tuple[float, float]]) -> None:
        self._bounds = bounds
        self._by_ratio = {
            name for name, (low, high) in bounds.items() if 0 < _LOGARITHMIC_RATIO * low <= high
        }

    def values(self, point: np.ndarray) -> dict[str, float]:
        """Rounded, so that the values that are shown and saved are the ones that were run."""
        values = {}
        for (name, (low, high)), share in zip(self._bounds.items(), point.tolist(), strict=True):
            if name in self._by_ratio:
                value = size = low ** (1 - share) * high**share
            else:
                value, size = low + share * (high - low), high - low
            value = round(value, _DIGITS - 1 - math.floor(math.log10(size)))
            values[name] = min(max(value, low), high) if 0 < share < 1 else (low, high)[share > 0]
        return values

    def point(self, values: dict[str, float]) -> np.ndarray:
        shares = []
        for name, ends in self._bounds.items():
            spread = math.log if name in self._by_ratio else float
            low, high, value = map(spread, (*ends, values[name]))
            shares.append((value - low) / (high - low))
        return np.array(shares)


class Trials:
    """Runs each point once for each tolerance, all over the same `span`.

    `fine` is the tolerance of the answer.
    """

    def __init__(
        self,
        model: Model,
        plan: OptimizePlan,
        fine: float,
        most: int,
        stop: Stop,
        watch: Callable[[], object],
    ) -> None:
        self._model, self._plan, self._fine, self._watch = model, plan, fine, watch
        self.most: float = most
        self.stop = stop
        self.span: float | None = None
        """None while each run may choose its own, or where the model gives one."""
        self.history: list[Trial] = []
        self._known: dict[tuple[float | None, ...], Trial] = {}
        self._uses = [use for part in (plan.objective, *plan.constraints) for use in part.uses]
        self.judged = list(dict.fromkeys(signal for _, signal in self._uses))

    def at(self, values: dict[str, float], tolerance: float) -> Trial:
        """Raises Stopped or Exhausted."""
        key = self.span, tolerance, *values.values()
        if key not in self._known:
            if len(self.history) >= self.most:
                raise Exhausted
            self._known[key] = self._judged(Trial(values, tolerance))
            self.history.append(self._known[key])
            self._watch()
        return self._known[key]

    def known(self, tolerance: float) -> list[Trial]:
        """The trials that can be compared with each other."""
        return [trial for key, trial in self._known.items() if key[:2] == (self.span, tolerance)]

    def variant(self, values: dict[str, float], tolerance: float | None = None) -> Model:
        return configured(self._model, values, tolerance=tolerance, duration=self.span)

    def own_span(self, values: dict[str, float]) -> float | None:
        """The duration that a run with these values chooses for itself."""
        try:
            model = configured(self._model, values, outputs=self.judged or None)
            return run(model, self.stop).solver.duration
        except FAILURES:
            return None

    def _judged(self, trial: Trial) -> Trial:
        try:
            variant = self.variant(trial.parameters, trial.tolerance)
            model = configured(variant, outputs=self.judged or None)
            if quick := glance(model, self._uses, self.stop):
                scored = self._scored(trial, *quick)
                # Only a trial that could be the answer must be proved stable.
                rivals = (other.rank for other in self.known(self._fine))
                if trial.tolerance > self._fine or any(rank < scored.rank for rank in rivals):
                    return scored
            result = run(model, self.stop)
            _check_stable(result)
            return self._scored(trial, result.features, result.solver.steps)
        except (*FAILURES, Undefined) as failure:
            return replace(trial, fault=reason(failure))

    def _scored(self, trial: Trial, features: Mapping[str, Features], steps: int) -> Trial:
        """Raises Undefined."""
        plan, values = self._plan, trial.parameters
        return replace(
            trial,
            objective=plan.objective.value(features, values),
            feasible=all(test.judge(features, values).met for test in plan.constraints),
            comparisons=tuple(p for c in plan.constraints for p in c.pairs(features, values)),
            steps=steps,
        )


def _check_stable(result: Result) -> None:
    """A slow divergence can have a small integral, and a run that overflows a short span."""
    for name, features in result.features.items():
        if features.verdict == "diverging":
            raise Undefined(f"{name} diverges")
    for warning in result.warnings:
        if warning.startswith("the run stops early"):
            raise Undefined(warning)
