"""The features of one output in many stable linear variants, from its modes.

These are the definitions of `response.features`, for whole arrays. A variant in which a feature
hangs on a difference near the noise is marked `unsure`, and is left to an ordinary run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.settings import Settings
from ..response.fate import NO_NET_CHANGE, STILL
from .modes import Modes

_MOST_CANCELLATION, _MOST_NOISE = 1e4, 1e-6
_NOISE_IN_TOLERANCES = 2, 10


class Levels(NamedTuple):
    """A signal just before the step, just after it, and in the end."""

    initial: np.ndarray
    first: np.ndarray
    final: np.ndarray


class Output:
    """`modes` is the output less its final value. `bulk` bounds the states that it is made of."""

    def __init__(
        self,
        modes: Modes,
        levels: Levels,
        error: Levels | None,
        bulk: np.ndarray,
        settings: Settings,
    ) -> None:
        self._modes, self._error, self._settings = modes, error, settings
        self._first, self._gap = levels.first, levels.first - levels.final
        self._change = levels.final - levels.initial
        reach, self._scale = self._reach_and_scale(self._change)
        self._stepped = abs(self._change) > NO_NET_CHANGE * reach
        low, high = (share * settings.tolerance for share in _NOISE_IN_TOLERANCES)
        self._noises = low * reach, high * (reach + bulk) + 1e-12 * abs(levels.final)
        self._size = abs(modes.weights).sum(axis=1)
        self.unsure = ~(
            (self._size < _MOST_CANCELLATION * reach)
            & (self._noises[1] < min(_MOST_NOISE, settings.band * NO_NET_CHANGE) * reach)
            & (abs(modes.values[:, 0] - self._gap) < self._noises[0])
        )
        self.values = {"initial": levels.initial, "final": _tidy(levels.final, reach)}
        """NaN where a feature does not apply."""
        if error:
            error_reach, error_scale = self._reach_and_scale(error.initial - error.final)
            self._scale = np.minimum(self._scale, error_scale)
            self.values["steady_error"] = _tidy(error.final, error_reach)

    def _reach_and_scale(self, change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reach = abs(self._modes.values + change[:, None]).max(axis=1)
        return reach, np.where(abs(change) >= NO_NET_CHANGE * reach, abs(change), reach)

    def is_plain_by(self, spans: np.ndarray) -> np.ndarray:
        """Whether an ordinary run, having come so far, would look no further."""
        ranges = []
        for share in (0.5, 1.0):
            begins, (times, values) = share * spans / 2, self._modes.until(share * spans)
            opening = self._modes.until(begins)[1][:, -1:]
            window = np.where(times > begins[:, None], values, opening)
            ranges.append((window.max(axis=1), -window.min(axis=1)))
        band = self._settings.band
        fading = np.minimum(band * self._scale / 4, np.minimum(*ranges[0]))
        return np.maximum(*ranges[1]) <= np.maximum(min(STILL, band / 10) * self._scale, fading)

    def measure_transient(self, spans: np.ndarray) -> None:
        modes, change, found = self._modes, self._change, self.values
        times, values = modes.until(spans)
        every, stepped = np.arange(len(spans)), self._stepped
        furthest = values[every, abs(values).argmax(axis=1)]
        measure = np.where(stepped, change, furthest)
        size, direction = abs(measure), np.sign(measure)
        excess = direction[:, None] * values
        top = excess.argmax(axis=1)
        highest, depth = excess[every, top], -excess.min(axis=1) - size
        peaked, dipped = highest > self._noises[1], depth > self._noises[1]
        periods = [_period(times, excess, noise[:, None]) for noise in self._noises]
        self.unsure |= (
            (peaked != (highest > self._noises[0]))
            | (stepped & (dipped != (depth > self._noises[0])))
            | (peaked & (times[every, top] >= spans))
            | (periods[0] != periods[1])
        )
        found["peak"] = np.where(peaked, found["final"] + values[every, top], np.nan)
        found["peak_time"] = np.where(peaked, times[every, top], np.nan)
        found["period"] = np.where(periods[1] > 0, periods[1], np.nan)

        def reaching(share: float) -> np.ndarray:
            cells = (excess >= (share - 1) * size[:, None]).argmax(axis=1) - 1
            return modes.passages(np.where(stepped, cells, -1), (share - 1) * change)

        begin, end = map(reaching, self._settings.rise)
        of_a_step = {
            "overshoot": np.where(peaked, 100 * highest / size, 0.0),
            "undershoot": np.where(dipped, 100 * depth / size, 0.0),
            "delay_time": reaching(0.5),
            "rise_time": end - begin,
        }
        found |= {name: np.where(stepped, value, np.nan) for name, value in of_a_step.items()}
        margin = self._settings.band * size
        outside = abs(values) > margin[:, None]
        last = outside.shape[1] - 1 - outside[:, ::-1].argmax(axis=1)
        self.unsure |= outside[:, -1]
        cells = np.where(outside.any(axis=1) & ~outside[:, -1], last, -1)
        found["settling_time"] = modes.passages(cells, np.sign(values[every, last]) * margin)

    def measure_run(self, spans: np.ndarray, starts: np.ndarray) -> None:
        """What depends on how long the run is: `spans` from the step on."""
        found, values = self.values, self._modes.until(spans)[1]
        self.unsure |= ~(found["settling_time"] < spans)
        levels = found["steady_error"] if self._error else np.zeros(len(spans))
        integrals = self._modes.error_integrals(levels, spans)
        found.update(zip(("iae", "ise", "itae", "itse"), integrals, strict=True))
        for name, pick in (("minimum", np.minimum), ("maximum", np.maximum)):
            extreme = pick.reduce(values, axis=1)
            at_first = abs(extreme - self._gap) <= 1e-13 * self._size
            extreme = np.where(at_first, self._first, found["final"] + extreme)
            found[name] = np.where(starts > 0, pick(extreme, found["initial"]), extreme)


def _tidy(finals: np.ndarray, reach: np.ndarray) -> np.ndarray:
    rounded = np.array([float(f"{value:.14g}") for value in finals.tolist()])
    return np.where(abs(finals) > 1e-12 * reach, rounded, 0.0)


def _period(times: np.ndarray, excess: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The time between the first two peaks above zero; 0 if there are fewer."""
    every = np.arange(len(excess))
    rest, valley = np.ones(excess.shape, bool), np.zeros(excess.shape)
    tops = []
    for _ in range(2):
        on_hill = np.logical_or.accumulate(rest & (excess > np.maximum(valley, 0) + noise), axis=1)
        hill = np.where(on_hill, excess, -np.inf)
        rest = np.logical_or.accumulate(hill < np.maximum.accumulate(hill, axis=1) - noise, axis=1)
        valley = np.minimum.accumulate(np.where(rest, excess, np.inf), axis=1)
        tops.append(times[every, np.where(rest, -np.inf, hill).argmax(axis=1)])
    return np.where(rest[:, -1], tops[1] - tops[0], 0.0)
