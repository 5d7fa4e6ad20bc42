"""Frequencies close enough together that nothing happens between them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

MOST_POINTS = 200_000
RADIANS_APART = 0.3

_PER_DECADE = 24
_ROUND_A_RESONANCE = np.array([-4, -2, -1, -0.4, 0.1, 0.4, 1, 2, 4])
_NARROWEST_RESONANCE, _NARROWEST_GAP = 1e-7, 1e-13
_ROUNDS = 50


def spread(roots: np.ndarray, low: float, high: float) -> np.ndarray:
    """Even on a logarithmic scale, and crowded round each lightly damped root."""
    count = max(math.ceil(_PER_DECADE * (math.log10(high) - math.log10(low))), 2)
    light = roots[np.imag(roots) > 3 * abs(np.real(roots))]
    widths = np.maximum(abs(np.real(light)), _NARROWEST_RESONANCE * abs(light))
    near = (np.imag(light)[:, None] + widths[:, None] * _ROUND_A_RESONANCE).ravel()
    return np.union1d(np.geomspace(low, high, count), near[(near > low) & (near < high)])


def following_delay(grid: np.ndarray, delay: float, high: float) -> np.ndarray:
    """The grid up to `high`, close enough for a dead time to turn the phase but little."""
    even = np.linspace(0, high, math.ceil(high * delay / RADIANS_APART) + 2)[1:]
    return np.union1d(grid[grid < high], even)


def turns(values: np.ndarray) -> np.ndarray:
    """The angle from each value to the next."""
    return (np.diff(np.angle(values)) + np.pi) % (2 * np.pi) - np.pi


def refined(
    function: Callable[[np.ndarray], np.ndarray],
    grid: np.ndarray,
    coarse: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Halves each gap that `coarse` marks, given the values, until it marks none."""
    values = function(grid)
    for _ in range(_ROUNDS):
        gaps = np.flatnonzero(coarse(values) & (np.diff(grid) > _NARROWEST_GAP * grid[1:]))
        if not len(gaps) or len(grid) > 2 * MOST_POINTS:
            break
        middles = (grid[gaps] + grid[gaps + 1]) / 2
        grid = np.insert(grid, gaps + 1, middles)
        values = np.insert(values, gaps + 1, function(middles))
    return grid, values
