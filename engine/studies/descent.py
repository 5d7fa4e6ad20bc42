"""Steers a search: from coarse runs to fine ones, and towards the constraints."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .searches import WALL, Round
from .trials import Box, Trial, Trials

_COARSEST = 1e-3
_FIRST_REACH, _FINEST_RESOLUTION = 0.1, 2e-4
_RESOLUTIONS = 1e-2, 1.5e-3
"""Where each of the coarse stages hands over, as a share of the bounds."""
_REACH_IN_RESOLUTIONS = 10
_NO_GAIN, _NEARLY_MET = 2e-5, 1e-3
_FIRST_STIFFNESS, _STIFFENING, _MOST_STIFFNESS = 10.0, 5.0, 1e7
_MOST_ROUNDS, _BISECTIONS = 25, 10
_SCOUTS, _SCOUTS_FOR_A_PARAMETER = 10, 15


class Descent:
    """Constraints enter by an augmented Lagrangian, which keeps the hill smooth for gradients."""

    def __init__(
        self, trials: Trials, box: Box, search: Callable[[Round], None], tolerance: float
    ) -> None:
        self._trials, self._box, self._search, self._fine = trials, box, search, tolerance

    def scout(self, start: Trial) -> Trial:
        """The best of some points spread evenly over the bounds, for a start that leads nowhere."""
        size = len(start.parameters)
        # Multiples of the powers of this root fill a cube of any dimension without clumps.
        root = 2.0
        for _ in range(30):
            root = (1 + root) ** (1 / (size + 1))
        strides = root ** -np.arange(1.0, size + 1)
        count = _SCOUTS + _SCOUTS_FOR_A_PARAMETER * size
        corners = [np.full(size, share) for share in (0.0, 0.1, 1.0)]
        points = [*corners, *((0.5 + k * strides) % 1 for k in range(count))]
        found = [self._at(point, self._fine) for point in points]
        return min([start, *found], key=lambda trial: trial.rank)

    def descend(self, start: Trial, coarse: bool) -> bool:
        """Returns whether it came to rest."""
        assert start.objective is not None
        self._sizes = np.array(
            [min(filter(None, map(abs, p)), default=1.0) for p in start.comparisons]
        )
        self._prices = np.zeros(len(self._sizes))
        self._stiffness, self._miss = _FIRST_STIFFNESS, math.inf
        self._least_scale = 1e-6 * abs(start.objective) or 1.0
        here, reach = start, _FIRST_REACH
        tolerances = _COARSEST, math.sqrt(_COARSEST * self._fine)
        for tolerance, resolution in zip(tolerances, _RESOLUTIONS, strict=True) if coarse else ():
            rough = self._trials.at(here.parameters, max(tolerance, self._fine))
            if rough.objective is not None:
                here, reach = self._round(rough, reach, resolution)[0], 2 * resolution
        here = self._trials.at(here.parameters, self._fine)
        if here.objective is None:
            here, reach = start, _FIRST_REACH
        for _ in range(_MOST_ROUNDS):
            there, gain = self._round(here, reach, _FINEST_RESOLUTION)
            moved = abs(self._point(there) - self._point(here)).max()
            here = there
            reach = min(max(moved, _REACH_IN_RESOLUTIONS * _FINEST_RESOLUTION), _FIRST_REACH)
            still = gain < _NO_GAIN or moved < _FINEST_RESOLUTION
            hopeless = self._stiffness >= _MOST_STIFFNESS
            if still and (self._miss < _NEARLY_MET or hopeless) and self._finish(here, hopeless):
                return True
        self._finish(here, True)
        return False

    def _point(self, trial: Trial) -> np.ndarray:
        return self._box.point(trial.parameters)

    def _at(self, point: np.ndarray, tolerance: float) -> Trial:
        return self._trials.at(self._box.values(point), tolerance)

    def _excesses(self, trial: Trial) -> np.ndarray:
        return np.array([low - high for low, high in trial.comparisons]) / self._sizes

    def _round(self, start: Trial, reach: float, resolution: float) -> tuple[Trial, float]:
        """One search with the prices held. Returns its lowest trial, and how much lower it is."""
        level, stiffness, origin = start.objective or 0.0, self._stiffness, self._point(start)
        scale = max(abs(level), self._least_scale)
        prices = self._prices / scale

        def pressures(trial: Trial) -> np.ndarray:
            return np.maximum(prices + stiffness * self._excesses(trial), 0.0)

        def merit(trial: Trial) -> float:
            if trial.objective is None:
                return WALL
            with np.errstate(over="ignore"):
                penalty = float((pressures(trial) ** 2 - prices**2).sum()) / (2 * stiffness)
            # The vast values near instability would throw a line search far off.
            return min(math.asinh((trial.objective - level) / scale + penalty), WALL - 1)

        lowest = start

        def height(point: np.ndarray) -> float:
            nonlocal lowest
            trial = start if np.array_equal(point, origin) else self._at(point, start.tolerance)
            lowest = min(lowest, trial, key=merit)
            return merit(trial)

        difference = min(max(0.3 * math.sqrt(start.tolerance), 1e-4), resolution)
        self._search(Round(height, origin, reach, resolution, difference))
        for k, share in enumerate(self._point(lowest)):
            if 0 < min(share, 1 - share) < 3 * resolution:
                height(np.where(np.arange(len(origin)) == k, round(share), self._point(lowest)))
        gain, updated = merit(start) - merit(lowest), pressures(lowest)
        miss = float(abs(updated - prices).max(initial=0.0)) / stiffness
        if miss > max(self._miss / 4, _NEARLY_MET):
            self._stiffness = min(_STIFFENING * stiffness, _MOST_STIFFNESS)
        self._prices, self._miss = updated * scale, miss
        return lowest, gain

    def _finish(self, here: Trial, last_chance: bool) -> bool:
        """The search ends a hair outside a constraint as often as inside. This steps back in."""
        if here.feasible:
            return True
        outside = self._point(here)
        feasible = [trial for trial in self._trials.known(self._fine) if trial.feasible]
        if not feasible:
            self._stiffness = min(_STIFFENING * self._stiffness, _MOST_STIFFNESS)
            self._prices *= 1.1
            return last_chance
        inside = min(map(self._point, feasible), key=lambda point: abs(point - outside).max())
        for _ in range(_BISECTIONS):
            if abs(inside - outside).max() < _FINEST_RESOLUTION / 20:
                break
            middle = (inside + outside) / 2
            if self._at(middle, self._fine).feasible:
                inside = middle
            else:
                outside = middle
        return True
