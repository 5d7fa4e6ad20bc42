"""Reads from a signal's past where it is going."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from .curve import Curve
from .cycles import Oscillation, sustained

Verdict = Literal["settled", "oscillating", "drifting", "diverging", "unsettled"]

NO_NET_CHANGE = 1e-3
STILL = 1e-4
_WINDOWS = 4
_CYCLE_ALLOWANCE, _MOST_CYCLE_ALLOWANCE = 1e-4, 0.02
_PLAIN_GROWTH = 3.0
"""Doublings of the range, from one window to the next."""


@dataclass(frozen=True)
class Fate:
    """`seen_at` is when it became plain. Differences under `noise` mean nothing."""

    verdict: Verdict
    seen_at: float
    noise: float = 0.0
    final: float | None = None
    oscillation: Oscillation | None = None
    blurred: bool = False
    """The signal is small beside the error of the states that it is made of."""
    note: str = ""


@dataclass(frozen=True)
class Evidence:
    """What is known about the model, apart from the signal."""

    quiet: float
    """Since when nothing new has come from the sources."""
    tolerance: float
    band: float
    recent_steps: int
    linear: bool
    may_oscillate: bool = True
    may_drift: bool = True
    may_diverge: bool = True
    unstable: bool = False
    broke_down: bool = False
    """The run has ended because something grew too large."""


def judge(
    curve: Curve,
    initial: float,
    doubts: tuple[float, float],
    limit: float | None,
    evidence: Evidence,
) -> Fate | None:
    """None if it is too soon to say. `limit` is the equilibrium, if that is known to attract."""
    times, values = curve.probes()
    reach = float(abs(values - initial).max())
    edges = evidence.quiet + (curve.end - evidence.quiet) / 2.0 ** np.arange(_WINDOWS, -1, -1)
    at_edges, cuts = curve(edges), times.searchsorted(edges)
    windows = [
        np.concatenate([values[cuts[k] : cuts[k + 1]], at_edges[k : k + 2]])
        for k in range(_WINDOWS)
    ]
    ranges = [float(window.max() - window.min()) for window in windows]
    # Errors of the states often cancel, so a signal is not called flat on their word alone.
    error, rounding = doubts
    noise = 2 * evidence.tolerance * reach + min(2 * error, STILL * reach) + rounding
    blurred = rounding < reach < min(100, 0.1 / evidence.tolerance) * error
    fate = Fate("unsettled", curve.end, noise, blurred=blurred)

    final = float(at_edges[-1]) if limit is None else limit
    change = abs(final - initial)
    scale = change if change >= NO_NET_CHANGE * reach else reach
    still = min(STILL, evidence.band / 10) * scale
    if limit is not None:
        distance = float(abs(windows[-1] - limit).max())
        # Once both sides of the limit have seen larger swings, smaller ones change no feature.
        passed = min(windows[-2].max() - limit, limit - windows[-2].min())
        fading = min(evidence.band * scale / 4, passed) if evidence.linear else 0.0
        if distance <= max(noise, still, fading):
            final = float(f"{limit:.14g}") if abs(limit) > 1e-12 * reach else 0.0
            return replace(fate, verdict="settled", final=final)
        if evidence.linear:
            return None
    growth, moves = _doublings(ranges), np.diff(at_edges)
    monotone = bool(np.all(moves * np.sign(moves[-1]) >= 0.9 * np.array(ranges)))
    if ranges[-1] <= noise or (max(ranges[1:]) <= still and ranges[-1] <= 1.2 * ranges[-2]):
        if limit is not None:
            return None
        if monotone and growth[-1] < -0.1 and abs(growth[-1] - growth[-2]) < 0.02:
            # It closes in like a power of time, so the rest of the way is a geometric series.
            final += float(moves[-1]) / (2 ** -growth[-1] - 1)
        vanishes = abs(final) <= min(max(noise, ranges[-1]), still + rounding)
        return replace(fate, verdict="settled", final=0.0 if vanishes else final)

    if _diverges(growth, evidence):
        return replace(fate, verdict="diverging")
    if evidence.may_drift and (
        _drifts(growth, monotone) or _mean_drifts(times, values, edges, ranges[-1])
    ):
        return replace(fate, verdict="drifting")
    if evidence.may_oscillate and abs(growth[-1]) < 1:
        errors = evidence.tolerance * evidence.recent_steps + noise / ranges[-1]
        allowance = min(_CYCLE_ALLOWANCE + errors, _MOST_CYCLE_ALLOWANCE)
        if oscillation := sustained(curve, float(edges[-2]), ranges[-2], allowance):
            return replace(fate, verdict="oscillating", oscillation=oscillation)
    return None


def _doublings(sizes: list[float]) -> list[float]:
    return [math.log2(max(b, 1e-300)) - math.log2(max(a, 1e-300)) for a, b in pairwise(sizes)]


def _mean_drifts(times: np.ndarray, values: np.ndarray, edges: np.ndarray, swing: float) -> bool:
    """Finds a drift under an oscillation, which the mean over a window smooths away."""
    edges = np.append(edges[0] - (edges[1] - edges[0]) / 2, edges)
    areas = np.append(0, np.cumsum(np.diff(times) * (values[1:] + values[:-1]) / 2))
    moves = np.diff(np.diff(np.interp(edges, times, areas)) / np.diff(edges))
    if not np.all(moves * moves[-1] > 0) or abs(moves[-1]) < 0.3 * swing:
        return False
    growth = _doublings(abs(moves).tolist())
    return _drifts(growth, monotone=False) and not _bends(growth)


def _diverges(growth: list[float], evidence: Evidence) -> bool:
    """Each window is twice as long as the last, so an exponential gains twice the doublings."""
    _, earlier, latest = growth
    if evidence.broke_down:
        return latest >= _PLAIN_GROWTH
    least = 0.05 if evidence.unstable else 0.5 if evidence.linear else _PLAIN_GROWTH
    return evidence.may_diverge and latest >= least and 1.6 * earlier <= latest <= 2.6 * earlier


def _drifts(growth: list[float], monotone: bool) -> bool:
    """A power of time gains the same doublings in each window: none, for a logarithm."""
    first, second = growth[1] - growth[0], growth[2] - growth[1]
    if not monotone:
        return growth[2] >= 0.4 and abs(second) <= 0.05 and abs(first) <= 0.1
    return growth[2] >= -0.01 and abs(second) <= 0.02 and abs(first) <= 0.1 and not _bends(growth)


def _bends(growth: list[float]) -> bool:
    """The start of a slow exponential looks like a ramp, but bends more in each window."""
    first, second = growth[1] - growth[0], growth[2] - growth[1]
    return abs(second) > 1e-4 and first != 0 and 1.5 <= second / first <= 4.5
