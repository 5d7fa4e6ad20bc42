"""Sums of decaying exponentials, many at once: each array has a row for each variant."""

from __future__ import annotations

import numpy as np

_LIFETIME = 28.0
"""After this many time constants a mode is under a part in 1e12 of what it was."""
_RADIANS_IN_A_CELL = 0.7
_ROOT_ITERATIONS, _ROUNDING = 60, 1e-15


def _stretches(poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each mode's end to the next: the time, and the cells that the living ones need."""
    order = np.argsort(np.real(poles), axis=1)
    ordered = np.take_along_axis(poles, order, 1)
    lengths = np.diff(-_LIFETIME / np.real(ordered), axis=1, prepend=0.0)
    fastest = np.maximum.accumulate(abs(ordered)[:, ::-1], axis=1)[:, ::-1]
    return lengths, lengths * fastest / _RADIANS_IN_A_CELL


def cells_needed(poles: np.ndarray) -> np.ndarray:
    return _stretches(poles)[1].sum(axis=1)


def grid(poles: np.ndarray) -> np.ndarray:
    """Times from 0 until all has died away, close enough to follow whatever still lives."""
    lengths, cells = _stretches(poles)
    total = cells.sum(axis=1, keepdims=True)
    places = total * np.linspace(0, 1, int(total.max()) + 2)
    before = cells.cumsum(axis=1) - cells
    shares = (places[:, None] - before[..., None]) / np.maximum(cells, 1e-300)[..., None]
    return (shares.clip(0, 1) * lengths[..., None]).sum(axis=1)


class Modes:
    """Σ weights·exp(poles·t), with `times` between which it is monotone, and its `values` there."""

    def __init__(self, poles: np.ndarray, weights: np.ndarray, times: np.ndarray) -> None:
        self.poles, self.weights = poles, weights
        # The start stands thrice, since each pass may move one copy of it.
        self.times = times = np.hstack([times[:, :1], times[:, :1], times])
        waves = np.exp(poles[:, None] * times[..., None])
        # The slope is monotone between inflections, so no pair of turning points can hide.
        for order in (2, 1):
            derived = weights * poles**order
            negative = np.real((waves @ derived[..., None])[..., 0]) < 0
            rows, cells = np.nonzero(negative[:, :-1] != negative[:, 1:])
            turns = self._roots(derived, rows, cells, np.zeros(len(rows)))
            times[rows, cells] = turns
            waves[rows, cells] = np.exp(poles[rows] * turns[:, None])
        self.values = np.real((waves @ weights[..., None])[..., 0])

    def until(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`times` and `values`, standing still from each row's end on."""
        last = np.real(self.weights * np.exp(self.poles * ends[:, None])).sum(axis=1, keepdims=True)
        inside = self.times < ends[:, None]
        return np.where(inside, self.times, ends[:, None]), np.where(inside, self.values, last)

    def passages(self, cells: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """When each row passes its level, in its cell. 0 where the cell is negative."""
        rows, found = np.flatnonzero(cells >= 0), np.zeros(len(cells))
        found[rows] = self._roots(self.weights, rows, cells[rows], levels[rows])
        return found

    def _roots(
        self, weights: np.ndarray, rows: np.ndarray, cells: np.ndarray, levels: np.ndarray
    ) -> np.ndarray:
        """By Newton's method, with bisection to fall back on."""
        poles, weights = self.poles[rows], weights[rows]
        low, high = self.times[rows, cells], self.times[rows, cells + 1]
        found, open_ = (low + high) / 2, np.arange(len(rows))
        rising = np.real(weights * np.exp(poles * high[:, None])).sum(axis=1) >= levels
        for _ in range(_ROOT_ITERATIONS):
            at = found[open_]
            terms = weights * np.exp(poles * at[:, None])
            miss = np.real(terms).sum(axis=1) - levels
            short = (miss < 0) == rising
            low, high = np.where(short, at, low), np.where(short, high, at)
            newton = at - miss / np.real(terms * poles).sum(axis=1)
            inside = (low <= newton) & (newton <= high)
            lost = abs(miss) <= _ROUNDING * abs(terms).sum(axis=1)
            found[open_] = np.where(lost, at, np.where(inside, newton, (low + high) / 2))
            going = ~(lost | (inside & (abs(newton - at) <= 1e-8 * at)) | (high <= low))
            if not going.any():
                break
            open_, poles, weights, levels, rising, low, high = (
                part[going] for part in (open_, poles, weights, levels, rising, low, high)
            )
        return found

    def error_integrals(self, levels: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """IAE, ISE, ITAE and ITSE of the distance from each row's level, up to its end."""
        poles = np.hstack([self.poles, np.zeros((len(ends), 1))])
        weights = np.hstack([self.weights, -levels[:, None]])
        below = self.values < levels[:, None]
        crossed = (below[:, :-1] != below[:, 1:]) & (self.times[:, :-1] < ends[:, None])
        rows, cells = np.nonzero(crossed)
        zeros = np.minimum(self._roots(self.weights, rows, cells, levels[rows]), ends[rows])
        # Each stretch of one sign counts from its start to its end, so a zero counts twice.
        turns = np.where(below[rows, cells], -2.0, 2.0)
        last_signs = np.where(below[:, 0] ^ (crossed.sum(axis=1) % 2 == 1), -1.0, 1.0)
        iae, itae = (
            np.bincount(rows, turns * at_zeros, len(ends)) + last_signs * at_ends
            for at_zeros, at_ends in zip(
                _moments(poles[rows], weights[rows], zeros),
                _moments(poles, weights, ends),
                strict=True,
            )
        )
        sums = (poles[:, None] + poles[..., None]).reshape(len(ends), -1)
        products = (weights[:, None] * weights[..., None]).reshape(len(ends), -1)
        ise, itse = _moments(sums, products, ends)
        return [iae + 0.0, ise, itae + 0.0, itse]


def _moments(
    poles: np.ndarray, weights: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """∫f and ∫t·f from 0 to `ends`, where f = Σ weights·exp(poles·t)."""
    z = poles * ends[:, None]
    small, grown = abs(z) < 1e-2, np.exp(z)
    # The closed forms cancel near 0, so their series stand in there.
    mean = np.where(small, 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z / 120))), (grown - 1) / z)
    series = 1 / 2 + z * (1 / 3 + z * (1 / 8 + z * (1 / 30 + z / 144)))
    lever = np.where(small, series, (grown - mean) / z)
    return np.real(weights * mean).sum(axis=1) * ends, np.real(weights * lever).sum(
        axis=1
    ) * ends**2
