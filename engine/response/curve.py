"""One signal of the continuous solution, and the questions that features ask of it."""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..solvers.agenda import SAME_INSTANT
from ..solvers.polynomials import POWERS, part, root

_PROBES = np.linspace(0, 1, 9)
_SLOPE_PROBES = np.insert(_PROBES, 1, [1e-4, 2e-3, 2e-2])
"""A piece that starts level may turn back very early."""
_ROOT_ITERATIONS = 60
_FEW_ROOTS = 6


class Skeleton(NamedTuple):
    """The ends and turning points of all pieces. From one to the next, a curve is monotone."""

    times: np.ndarray
    values: np.ndarray
    pieces: np.ndarray
    shares: np.ndarray


class Curve:
    """Piece k is a polynomial in θ from bounds[k] to bounds[k + 1]. A jump has its new value."""

    def __init__(self, bounds: np.ndarray, coefficients: np.ndarray) -> None:
        self.bounds, self._coefficients = bounds, coefficients
        self._widths = bounds[1:] - bounds[:-1]
        self.start, self.end = float(bounds[0]), float(bounds[-1])

    def __call__(self, times: np.ndarray) -> np.ndarray:
        pieces = np.maximum(self.bounds[:-1].searchsorted(times * SAME_INSTANT, "right") - 1, 0)
        return _evaluate(self._coefficients[pieces], self._shares(pieces, times))

    def _shares(self, pieces: np.ndarray, times: np.ndarray) -> np.ndarray:
        widths = self._widths[pieces]
        return ((times - self.bounds[pieces]) / np.where(widths > 0, widths, 1.0)).clip(0, 1)

    def before(self, time: float) -> float:
        """The limit from the left."""
        piece = np.maximum(self.bounds[:-1].searchsorted([time / SAME_INSTANT]) - 1, 0)
        return float(_evaluate(self._coefficients[piece], self._shares(piece, np.array(time)))[0])

    def between(self, start: float, end: float) -> Curve:
        starts = self.bounds[:-1]
        first, last = np.maximum(
            starts.searchsorted([start * SAME_INSTANT, end * SAME_INSTANT], "right") - 1, 0
        )
        begin, finish = self._shares(np.array([first, last]), np.array([start, end])).tolist()
        rows = self._coefficients[first : last + 1].copy()
        if first < last:
            rows[0] = part(rows[0][:, None], begin, 1.0)[:, 0]
            begin = 0.0
        rows[-1] = part(rows[-1][:, None], begin, finish)[:, 0]
        inner = self.bounds[first + 1 : last + 1].clip(start, end)
        return Curve(np.concatenate([[start], inner, [end]]), rows)

    def shifted(self, offset: float) -> Curve:
        rows = self._coefficients.copy()
        rows[:, 0] += offset
        return Curve(self.bounds, rows)

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and values at several points of each piece: a quick sketch of the curve."""
        times = self.bounds[:-1, None] + self._widths[:, None] * _PROBES
        values = self._coefficients.dot(_PROBES ** POWERS[self._coefficients.shape[1]])
        return times.ravel(), values.ravel()

    @cached_property
    def skeleton(self) -> Skeleton:
        rows, count = self._coefficients, len(self._coefficients)
        slopes = _derivatives(rows)
        falling = slopes.dot(_SLOPE_PROBES ** POWERS[slopes.shape[1]]) < 0
        turning, probe = np.nonzero(falling[:, :-1] != falling[:, 1:])
        turns = _roots(slopes[turning], _SLOPE_PROBES[probe], _SLOPE_PROBES[probe + 1])
        every = np.arange(count)
        pieces = np.concatenate([every, turning, every])
        shares = np.concatenate([np.zeros(count), turns, np.ones(count)])
        values = np.concatenate([rows[:, 0], _evaluate(rows[turning], turns), rows.sum(axis=1)])
        order = pieces.argsort(kind="stable")
        pieces, shares = pieces[order], shares[order]
        times = np.where(shares < 1, self._times(pieces, shares), self.bounds[pieces + 1])
        return Skeleton(times, values[order], pieces, shares)

    def _times(self, pieces: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return self.bounds[pieces] + self._widths[pieces] * shares

    def passages(self, after: np.ndarray, level: float) -> np.ndarray:
        """When `level` is passed between each given point of the skeleton and the next."""
        times, _, pieces, shares = self.skeleton
        found = times[after + 1]
        smooth = pieces[after] == pieces[after + 1]
        inside = after[smooth]
        rows = self._coefficients[pieces[inside]]
        rows[:, 0] -= level
        found[smooth] = self._times(
            pieces[inside], _roots(rows, shares[inside], shares[inside + 1])
        )
        return found

    def first_reaching(self, level: float, direction: float) -> float | None:
        reached = direction * (self.skeleton.values - level) >= 0
        first = int(reached.argmax())
        if not reached[first]:
            return None
        return float(self.passages(np.array([first - 1]), level)[0]) if first else self.start

    def last_outside(self, low: float, high: float) -> float:
        values = self.skeleton.values
        outside = np.flatnonzero((values < low) | (values > high))
        if not len(outside):
            return self.start
        if outside[-1] == len(values) - 1:
            return self.end
        return float(self.passages(outside[-1:], low if values[outside[-1]] < low else high)[0])

    def jumps(self, least: float) -> np.ndarray:
        """The times of the jumps that are larger than `least`."""
        rows = self._coefficients
        return self.bounds[1:-1][abs(rows[1:, 0] - rows[:-1].sum(axis=1)) > least]

    def error_integrals(self) -> tuple[float, float, float, float]:
        """∫|e|, ∫e², ∫t|e| and ∫te², with t counted from the curve's start."""
        negative = self.skeleton.values < 0
        zeros = self.passages(np.flatnonzero(negative[:-1] != negative[1:]), 0.0)
        edges = distinct(np.concatenate([self.bounds, zeros]))
        begins, widths = edges[:-1, None], np.diff(edges)[:, None]
        pieces = self.bounds[:-1].searchsorted(edges[:-1], "right") - 1
        nodes, weights = _gauss(self._coefficients.shape[1])
        times = begins + widths * nodes
        shares = (begins - self.bounds[pieces, None] + widths * nodes) / self._widths[pieces, None]
        size = abs(_evaluate(self._coefficients[pieces, None], shares))
        absolute, elapsed = size * widths * weights, times - self.start
        parts = absolute, absolute * size, absolute * elapsed, absolute * size * elapsed
        iae, ise, itae, itse = (float(terms.sum()) for terms in parts)
        return iae, ise, itae, itse


def distinct(values: np.ndarray) -> np.ndarray:
    """Sorted. np.unique would load numpy.ma, which takes longer than a small run does."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


@cache
def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Legendre's nodes and weights on [0, 1], from the Jacobi matrix."""
    k = np.arange(1.0, count)
    nodes, vectors = np.linalg.eigh(np.diag(k / np.sqrt(4 * k * k - 1), -1))
    return (nodes + 1) / 2, vectors[0] ** 2


def _derivatives(rows: np.ndarray) -> np.ndarray:
    return rows[:, 1:] * POWERS[rows.shape[1]][1:, 0]


def _evaluate(rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    total = rows[..., -1] * shares
    for power in range(rows.shape[-1] - 2, 0, -1):
        total += rows[..., power]
        total *= shares
    return total + rows[..., 0]


def _roots(rows: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A root of each row in its bracket, by Newton's method with bisection to fall back on."""
    if len(rows) <= _FEW_ROOTS:
        return np.array(list(map(root, rows.tolist(), low.tolist(), high.tolist())))
    slopes, negative_first = _derivatives(rows), _evaluate(rows, low) < 0
    at = (low + high) / 2
    for _ in range(_ROOT_ITERATIONS):
        miss = _evaluate(rows, at)
        short = (miss < 0) == negative_first
        low, high = np.where(short, at, low), np.where(short, high, at)
        with np.errstate(all="ignore"):
            newton = at - miss / _evaluate(slopes, at)
        at, previous = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), at
        if abs(at - previous).max() < 1e-9:
            break
    return at
