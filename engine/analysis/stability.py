"""Poles, and whether any lies to the right. With dead time, Nyquist's criterion decides."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from ..compiler.poles import ON_THE_AXIS, poles
from .frequencies import MOST_POINTS, RADIANS_APART, following_delay, refined, spread, turns
from .linear import Linear, NoAnswer

Verdict = Literal["stable", "marginal", "unstable", "unknown"]

_WORST_FIRST: tuple[Verdict, ...] = "unstable", "unknown", "marginal", "stable"
_PADE_ORDER, _PADE_REACH = 16, 15.0
"""The approximant of this order is close to exp(-sT) while |sT| is under the reach."""
_NEWTON_STEPS = 8
_LARGEST_TURN = 0.6


class Spectrum(NamedTuple):
    """`reach` is None if these are all the poles; else they are all that lie within it."""

    poles: np.ndarray
    verdict: Verdict
    reach: float | None = None


def eigenvalues(matrix: np.ndarray, sampled: bool = False) -> np.ndarray:
    """Those at 0, and in z those at 1, are exact."""
    found = poles(matrix)
    if found is None:
        raise NoAnswer("a loop of the model is too large to find its poles. Analyse a part of it.")
    if sampled and np.any(abs(found - 1) < 1e-3):
        ones = np.count_nonzero(eigenvalues(matrix - np.eye(len(matrix))) == 0)
        found[np.argsort(abs(found - 1))[:ones]] = 1
    return found


def in_order(roots: Iterable[complex]) -> np.ndarray:
    """By falling real part, then falling imaginary part. Rounding does not decide a tie."""
    cleaned = [complex(0, r.imag) if abs(r.real) < 1e-13 * abs(r) else r for r in roots]
    return np.array(sorted(cleaned, key=lambda r: (-float(f"{r.real:.11g}"), -r.imag)), complex)


def in_s(roots: np.ndarray, period: float | None) -> np.ndarray:
    """The roots in s that those in z stand for, less any at z = 0."""
    return np.log(roots[roots != 0].astype(complex)) / period if period else roots


def verdict_of(roots: np.ndarray, period: float | None) -> Verdict:
    roots = in_s(roots, period)
    growth, doubt = np.real(roots), ON_THE_AXIS * abs(roots)
    if np.any(growth > doubt):
        return "unstable"
    return "stable" if np.all(growth < -doubt) else "marginal"


def spectrum(system: Linear) -> Spectrum:
    if not system.delays:
        found = eigenvalues(system.parts[0], bool(system.period))
        return Spectrum(in_order(found.tolist()), verdict_of(found, system.period))
    parts = [
        _delayed_loop(loop.balanced()) if loop.delays else spectrum(loop)
        for loop in system.loops()
        if loop.states or loop.matrix.any()
    ]
    return Spectrum(
        in_order(root for part in parts for root in part.poles.tolist()),
        _WORST_FIRST[min((_WORST_FIRST.index(part.verdict) for part in parts), default=-1)],
        min((part.reach for part in parts if part.reach), default=None),
    )


def _delayed_loop(loop: Linear) -> Spectrum:
    reach = _PADE_REACH / max(loop.delays)
    guesses = eigenvalues(loop.pade(_PADE_ORDER).parts[0])
    with np.errstate(all="ignore"):
        upper = [_polished(loop, s) for s in guesses.tolist() if abs(s) < reach and s.imag >= 0]
        roots = np.array([*upper, *(s.conjugate() for s in upper if s.imag)], complex)
        verdict = _nyquist_verdict(loop, guesses)
    if verdict == "unknown" and verdict_of(roots, None) == "unstable":
        verdict = "unstable"
    return Spectrum(roots, verdict, reach)


def _polished(loop: Linear, guess: complex) -> complex:
    """Newton's method on the exact characteristic equation."""
    s, delays = guess, np.array(loop.delays)
    for _ in range(_NEWTON_STEPS if guess else 0):
        try:
            inverse = np.linalg.inv(next(loop.pencils(np.array([s])))[0])
        except np.linalg.LinAlgError:
            break
        slopes = np.append(np.ones(loop.states), delays * np.exp(s * delays))
        step = complex(1 / (inverse.diagonal() @ slopes))
        if not abs(step) < 0.1 * abs(s):
            break
        s -= step
        if abs(step) < 1e-13 * abs(s):
            break
    return s if guess.imag else complex(s.real)


def _nyquist_verdict(loop: Linear, guesses: np.ndarray) -> Verdict:
    echo = float(_radius(loop.parts[3]))
    if echo >= 1:
        # A jump goes round the loop for ever, so there are poles at every height.
        echoes = Linear(loop.parts[3], 0, loop.delays).loops()
        if any(np.count_nonzero(part.matrix) > part.inner for part in echoes):
            return "unknown"
        return "unstable" if echo > 1 + ON_THE_AXIS else "marginal"
    slowest = abs(guesses[guesses != 0]).min()
    # Rounding hides a repeated pole at the origin unless the path keeps well clear of it.
    offset = slowest * (1e-8 if guesses.all() else 1e-4)
    if _count_beyond(loop, -offset, guesses, echo) == 0:
        return "stable"
    count = _count_beyond(loop, offset, guesses, echo)
    return "unknown" if count is None else "unstable" if count else "marginal"


def _count_beyond(loop: Linear, line: float, guesses: np.ndarray, echo: float) -> int | None:
    """The poles to the right of Re s = `line`, by the turns of the characteristic function."""
    opened, delays = Linear(loop.matrix, loop.states), np.array(loop.delays)
    own = eigenvalues(loop.parts[0])
    roots = np.append(own, guesses)
    grid = spread(roots, abs(line) / 10, 1e3 * abs(roots).max())
    # Past `top` the loop's gain is under 1, so no more turns can come.
    gains = _radius(np.nan_to_num(opened.values(line + 1j * grid)))
    unsteady = np.imag(own[np.real(own) >= line]).max(initial=0.0)
    top = 1.2 * max(grid[gains >= (1 + echo) / 2].max(initial=0.0), unsteady, 1 / delays.sum())
    if top * delays.sum() > MOST_POINTS * RADIANS_APART:
        return None

    def direction(frequencies: np.ndarray) -> np.ndarray:
        signs = [np.linalg.slogdet(batch)[0] for batch in loop.pencils(line + 1j * frequencies)]
        return np.concatenate(signs) * np.exp(-1j * frequencies * delays.sum())

    grid = np.append(0.0, following_delay(grid, delays.sum(), top))
    angles = turns(refined(direction, grid, lambda v: abs(turns(v)) > _LARGEST_TURN)[1])
    end = line + 1j * top
    returned = np.linalg.eigvals(opened.values(np.array([end]))[0] * np.exp(-end * delays))
    rest = (np.pi / 2 - np.angle(end - own)).sum() - np.angle(1 - returned).sum()
    count = loop.states / 2 - (angles.sum() + rest) / np.pi
    sound = abs(angles).max() < 2 and abs(count - round(count)) < 0.01 and count > -0.5
    return round(count) if sound else None


def _radius(matrices: np.ndarray) -> np.ndarray:
    """The most that a loop through these gains can magnify, whatever their phases."""
    return abs(np.linalg.eigvals(abs(matrices))).max(axis=-1)
