"""Tells a sustained oscillation from one that is still changing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .curve import Curve

_HYSTERESIS = 0.1
_FEWEST_REPEATS = 3
_MOST_SWINGS_IN_A_CYCLE = 32
_FEWEST_IRREGULAR_SWINGS = 30
_STEADY_ENVELOPE, _STEADY_INTERVALS = 0.1, 0.1
_TRANSIENT_OVER = 0.02
_NEARLY = 4


class Oscillation(NamedTuple):
    """`period` is None if it never repeats. `pace` is the period or else the mean swing's time."""

    period: float | None
    amplitude: float
    pace: float
    onset: float


class _Swings(NamedTuple):
    """From each rise through the middle to the next."""

    bounds: np.ndarray
    highs: np.ndarray
    lows: np.ndarray


def _swings(curve: Curve, middle: float, amplitude: float) -> _Swings:
    values, margin = curve.skeleton.values, _HYSTERESIS * amplitude
    clear = np.flatnonzero(abs(values - middle) > margin)
    above = values[clear] > middle
    rises = clear[1:][above[1:] & ~above[:-1]]
    if len(rises) < 2:
        return _Swings(np.zeros(0), np.zeros(0), np.zeros(0))
    highs, lows = (extreme.reduceat(values, rises)[:-1] for extreme in (np.maximum, np.minimum))
    return _Swings(curve.passages(rises - 1, middle + margin), highs, lows)


def sustained(
    curve: Curve, since: float, earlier_range: float, allowance: float
) -> Oscillation | None:
    """The oscillation that the curve keeps up from `since` on, to within `allowance` of itself.

    `earlier_range` is its range over the stretch before that.
    """
    recent = curve.between(since, curve.end)
    high, low = float(recent.skeleton.values.max()), float(recent.skeleton.values.min())
    middle, amplitude = (high + low) / 2, (high - low) / 2
    swings = _swings(recent, middle, amplitude)
    count = len(swings.highs)
    if count < _FEWEST_REPEATS:
        return None
    intervals = np.diff(swings.bounds)
    traits = np.column_stack(
        [intervals / intervals.mean(), swings.highs / amplitude, swings.lows / amplitude]
    )
    # The swings must fill the stretch: a burst that has ended repeats too, while it lasts.
    idle = max(swings.bounds[0] - since, curve.end - swings.bounds[-1])
    if idle > 1.5 * intervals.max():
        return None
    for length in range(1, min(count // _FEWEST_REPEATS, _MOST_SWINGS_IN_A_CYCLE) + 1):
        cycles = traits[count % length :].reshape(-1, length, 3)
        spread = np.ptp(cycles, axis=0).max()
        if allowance < spread <= _NEARLY * allowance:
            # Several of these cycles together might just pass, and give a false period.
            break
        if spread <= allowance:
            highs, lows = swings.highs[-length:], swings.lows[-length:]
            period = float(intervals[count % length :].sum()) / len(cycles)
            onset = _onset(curve, middle, amplitude, highs, lows, _TRANSIENT_OVER + allowance)
            return Oscillation(period, float(highs.max() - lows.min()) / 2, period, onset)
    if count < _FEWEST_IRREGULAR_SWINGS or not _is_stationary(traits, earlier_range / amplitude):
        return None
    pace = float(intervals.mean())
    onset = _onset(curve, middle, amplitude, swings.highs, swings.lows, _STEADY_ENVELOPE)
    regular = np.ptp(intervals) <= _STEADY_INTERVALS * pace
    return Oscillation(pace if regular else None, amplitude, pace, onset)


def _is_stationary(traits: np.ndarray, earlier_range: float) -> bool:
    """Whether the swings differ from their neighbours by more than any trend among them."""
    extremes = traits[:, 1:]
    scatter = float(abs(np.diff(extremes, axis=0)).mean())
    first, second = np.array_split(extremes, 2)
    trend = max(abs(first.mean(axis=0) - second.mean(axis=0)).max(), abs(earlier_range - 2) / 2)
    return bool(trend <= min(_STEADY_ENVELOPE, 2 * scatter))


def _onset(
    curve: Curve, middle: float, amplitude: float, highs: np.ndarray, lows: np.ndarray, share: float
) -> float:
    """From when all swings are like those with the given extremes."""
    swings, margin = _swings(curve, middle, amplitude), share * amplitude
    unlike = np.zeros(len(swings.highs), bool)
    for found, like in ((swings.highs, highs), (swings.lows, lows)):
        unlike |= (found < like.min() - margin) | (found > like.max() + margin)
    return float(swings.bounds[np.flatnonzero(unlike)[-1] + 1 if unlike.any() else 0])
