"""Chooses the duration of a run and the step between its output values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from .curve import Curve
from .fate import Fate
from .features import Transient
from .outlook import channel_curve
from .survey import Survey

SETTLING_TIMES = 1.3, 2.2
LATEST_PEAK_SHOWN = 3.0
_CYCLES = 5, 10
_PLAIN_DIVERGENCE = 20
_FEWEST_POINTS, _MOST_POINTS = 100, 10_000
_CHORD_ERROR = 0.01


def choose_duration(survey: Survey, at_least: float) -> float:
    outlook, run = survey.outlook, survey.outlook.run
    start, delivered = outlook.start, outlook.timetable.delivered
    wishes = [
        _wish(survey, outlook.fates[channel], survey.transients[name], channel)
        for name, channel in run.system.outputs.items()
    ]
    least, most = (max(bounds) for bounds in zip(*wishes, strict=True))
    if most <= start:
        # Nothing takes any time, so there is only the step itself to show.
        least, most = (start + share * (start or 1.0) for share in (0.5, 1.0))
    if least <= delivered:
        least = delivered + 0.1 * (delivered - start)
        most = max(most, delivered + 0.6 * (delivered - start))
    least, most = max(least, at_least), max(most, at_least)
    if run.halt and most > run.time:
        least, most = min(least, 0.9 * run.time), run.time
    return roundest(least, most)


def _wish(survey: Survey, fate: Fate, transient: Transient, channel: int) -> tuple[float, float]:
    """The range of durations that shows one output well."""
    start, quiet = survey.outlook.start, survey.outlook.timetable.quiet
    if (settling := transient.values.get("settling_time")) is not None:
        least, most = (share * settling for share in SETTLING_TIMES)
        peak = transient.values.get("peak_time", 0.0)
        if least < 1.1 * peak < LATEST_PEAK_SHOWN * settling:
            least, most = 1.1 * peak, max(most, 1.3 * peak)
        return start + least, start + most
    if cycle := fate.oscillation:
        return cycle.onset + _CYCLES[0] * cycle.pace, cycle.onset + _CYCLES[1] * cycle.pace
    end = fate.seen_at
    if fate.verdict == "diverging":
        curve = channel_curve(survey.outlook.run, channel).between(start, end)
        end = _plainly_diverged(curve, transient.values["initial"])
    begin = start if end <= quiet else quiet
    return begin + (0.4 if fate.verdict == "drifting" else 0.75) * (end - begin), end


def _plainly_diverged(curve: Curve, initial: float) -> float:
    """From when the second half of the run always dwarfs the first."""
    times, values = curve.probes()
    reach = np.maximum.accumulate(abs(values - initial))
    halfway = np.interp((curve.start + times) / 2, times, reach)
    modest = np.flatnonzero((reach < _PLAIN_DIVERGENCE * halfway) & (halfway > 0))
    return float(times[modest[-1]]) if len(modest) else curve.end


def in_whole_steps(duration: float, step: float) -> float:
    """The least multiple of the step that covers the duration."""
    return float(f"{math.ceil(duration / step - 1e-9) * step:.15g}")


def roundest(least: float, most: float) -> float:
    """The number with the fewest digits in the range; of those, the least."""
    if most <= 0:
        return most
    for unit in _round_numbers(most):
        number = float(max(math.ceil(Fraction(least) / unit - Fraction(1, 10**9)), 1) * unit)
        if number <= most:
            return number
        if unit < 1e-15 * most:
            break
    return most


def _round_numbers(most: float) -> Iterator[Fraction]:
    """1, 2 and 5 times the powers of ten, falling from `most`."""
    power = math.floor(math.log10(most)) + 1
    while True:
        units = (digit * Fraction(10) ** power for digit in (5, 2, 1))
        yield from (unit for unit in units if unit <= most * (1 + 1e-12))
        power -= 1


def output_times(duration: float, step: float) -> np.ndarray:
    """0, step, 2·step, … and the duration, each the nearest number to its decimal value."""
    counts = np.arange(max(math.ceil(duration / step * (1 - 1e-12)), 1) + 1, dtype=float)
    decimal = Fraction(repr(step))
    short = max(decimal.numerator * len(counts), decimal.denominator) < 2**53
    times = counts * decimal.numerator / decimal.denominator if short else counts * step
    times[-1] = duration
    return times


def choose_step(curves: Sequence[Curve], duration: float) -> float:
    """The longest at which straight lines follow every curve, jumps aside."""
    step = duration
    for unit in _round_numbers(duration / (_FEWEST_POINTS - 1)):
        if duration / unit > _MOST_POINTS - 1:
            break
        step = float(unit)
        times = output_times(duration, step)
        if all(_chords_follow(curve, times) for curve in curves):
            break
    return step


def _chords_follow(curve: Curve, times: np.ndarray) -> bool:
    corners, at_corners, _, _ = curve.skeleton
    allowed = _CHORD_ERROR * np.ptp(at_corners) + 1e-12 * abs(at_corners).max()
    broken = times.searchsorted(curve.jumps(allowed) * (1 - 1e-14))
    if np.any(broken[1:] == broken[:-1]):
        return False
    middles = (times[1:] + times[:-1]) / 2
    probes, truth = np.append(corners, middles), np.append(at_corners, curve(middles))
    missed = abs(np.interp(probes, times, curve(times)) - truth) > allowed
    return set(times.searchsorted(probes[missed] * (1 - 1e-14)).tolist()) <= set(broken.tolist())
