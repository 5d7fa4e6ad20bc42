"""From values to places along an axis, and the round numbers that label it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .numbers import digits_to_tell, number

_LARGEST = 1e307
_FLAT = 1e-9
"""A range this small beside its values is rounding noise, which is not worth magnifying."""
_FAR = 1e9
_WORTH_ROUNDING = 0.03


@dataclass(frozen=True)
class Axis:
    """Without `limits`, the axis spans the data."""

    label: str = ""
    limits: tuple[float, float] | None = None
    log: bool = False


class Scale:
    """An axis with its range settled."""

    def __init__(self, axis: Axis, data: Iterable[ArrayLike]) -> None:
        self._log = axis.log
        parts = [axis.limits] if axis.limits else data
        values = np.concatenate([np.empty(0), *map(self._linear, parts)])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        if high - low <= (0 if axis.limits else _FLAT * abs(high)) or high - low < 1e-300:
            margin = abs(high) / 2 if abs(high) > 1e-300 and not axis.log else 1.0
            low, high = low - margin, high + margin
        elif not axis.limits:
            low, high = -_rounded_up(-low, high - low), _rounded_up(high, high - low)
        self._low, self._high = low, high

    def shares(self, values: ArrayLike) -> np.ndarray:
        """0 at the low end and 1 at the high end; NaN for what cannot be drawn."""
        with np.errstate(over="ignore"):
            shares = (self._linear(values) - self._low) / (self._high - self._low)
        return np.clip(shares, -_FAR, _FAR)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """About `most` round values, and at least two: each one's share and label."""
        if self._log and math.floor(self._high) - math.ceil(self._low) >= 1:
            decades = range(math.ceil(self._low), math.floor(self._high) + 1)
            values = [10.0**decade for decade in decades[:: math.ceil(len(decades) / max(most, 2))]]
        elif self._log:
            values = _round_values(10**self._low, 10**self._high, most)
        else:
            values = _round_values(self._low, self._high, most)
        gap = values[1] - values[0] if len(values) > 1 and not self._log else 0.0
        digits = digits_to_tell(max(map(abs, values), default=0.0), gap * 1.001)
        labels = [number(value, digits) for value in values]
        return list(zip(self.shares(values).tolist(), labels, strict=True))

    def _linear(self, values: ArrayLike) -> np.ndarray:
        array = np.asarray(values, float).ravel()
        drawable = np.isfinite(array) & (array > 0) if self._log else np.isfinite(array)
        array = np.where(drawable, np.clip(array, -_LARGEST, _LARGEST), np.nan)
        return np.log10(array) if self._log else array


def _rounded_up(end: float, span: float) -> float:
    """A response that creeps up to 1 should have the tick at 1 on its axis."""
    step = 10.0 ** round(math.log10(span)) / 2
    rounded = math.ceil(end / step) * step
    return rounded if rounded - end < _WORTH_ROUNDING * span else end


def _round_values(low: float, high: float, most: int) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(high - low))
    chosen: list[float] = []
    for factor in (5, 2, 1, 0.5, 0.2, 0.1, 0.05):
        step = decade * factor
        slack = 1e-6 * (high - low)
        multiples = range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)
        if len(multiples) > most and len(chosen) >= 2:
            break
        chosen = [multiple * step for multiple in multiples]
    return chosen
