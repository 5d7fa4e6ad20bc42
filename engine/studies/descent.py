"""Steers a search: from coarse runs to fine ones, and towards the constraints."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .searches import WALL, Round, simplex
from .trials import Box, Trial, Trials

_COARSEST = 1e-3
_FIRST_REACH, _FINEST_RESOLUTION = 0.1, 2e-4
_RESOLUTIONS = 1e-2, 1.5e-3
"""Where each of the coarse stages hands over, as a share of the bounds."""
_REACH_IN_RESOLUTIONS = 10
_NO_GAIN, _CLEAR_GAIN, _NEARLY_MET = 2e-5, 2e-4, 1e-3
_FIRST_STIFFNESS, _STIFFENING, _MOST_STIFFNESS = 10.0, 5.0, 1e7
_MOST_ROUNDS, _BISECTIONS = 25, 10
_SCOUTS, _SCOUTS_FOR_A_PARAMETER = 10, 15


class Descent:
    """Constraints enter by an augmented Lagrangian, which keeps the hill smooth for gradients."""

    def __init__(
        self, trials: Trials, box: Box, search: Callable[[Round], None], tolerance: float
    ) -> None:
        self._trials, self._box, self._search, self._fine = trials, box, search, tolerance
        self._sizes = self._prices = np.zeros(0)
        """For each comparison: what its excess is measured against, and its multiplier."""
        self._stiffness, self._miss, self._least_scale = _FIRST_STIFFNESS, math.inf, 1.0
        self.handed_over = False
        """A gradient search has stalled, and the simplex has taken its place."""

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
            if not (still and (self._miss < _NEARLY_MET or hopeless)):
                continue
            if better := self._second_look(here, max(tolerances[1] * coarse, self._fine)):
                here, reach = better, _FIRST_REACH
            elif self._finish(here, hopeless):
                return True
        self._finish(here, True)
        return False

    def _second_look(self, here: Trial, tolerance: float) -> Trial | None:
        """Any search can stall in a crease of a feature. A fresh simplex finds the way on."""
        if len(here.parameters) == 1:
            return None
        rough = self._trials.at(here.parameters, tolerance)
        rough = here if rough.objective is None else rough
        lowest = self._lowest(rough, simplex, _FIRST_REACH, _RESOLUTIONS[0] / 2)
        there, merit = self._trials.at(lowest.parameters, self._fine), self._merit(here)
        if merit(here) - merit(there) < _CLEAR_GAIN:
            return None
        self.handed_over |= self._search is not simplex
        self._search = simplex
        return there

    def _point(self, trial: Trial) -> np.ndarray:
        return self._box.point(trial.parameters)

    def _at(self, point: np.ndarray, tolerance: float) -> Trial:
        return self._trials.at(self._box.values(point), tolerance)

    def _excesses(self, trial: Trial) -> np.ndarray:
        return np.array([low - high for low, high in trial.comparisons]) / self._sizes

    def _scale(self, start: Trial) -> float:
        return max(abs(start.objective or 0.0), self._least_scale)

    def _pressures(self, trial: Trial, scale: float) -> np.ndarray:
        return np.maximum(self._prices / scale + self._stiffness * self._excesses(trial), 0.0)

    def _merit(self, start: Trial) -> Callable[[Trial], float]:
        """The objective and the penalties together, relative to the objective at `start`."""
        level, scale = start.objective or 0.0, self._scale(start)

        def merit(trial: Trial) -> float:
            if trial.objective is None:
                return WALL
            with np.errstate(over="ignore"):
                squares = self._pressures(trial, scale) ** 2 - (self._prices / scale) ** 2
            penalty = float(squares.sum()) / (2 * self._stiffness)
            # The vast values near instability would throw a line search far off.
            return min(math.asinh((trial.objective - level) / scale + penalty), WALL - 1)

        return merit

    def _lowest(
        self, start: Trial, search: Callable[[Round], None], reach: float, resolution: float
    ) -> Trial:
        lowest, merit, origin = start, self._merit(start), self._point(start)

        def height(point: np.ndarray) -> float:
            nonlocal lowest
            trial = start if np.array_equal(point, origin) else self._at(point, start.tolerance)
            lowest = min(lowest, trial, key=merit)
            return merit(trial)

        difference = min(max(0.3 * math.sqrt(start.tolerance), 1e-4), resolution)
        search(Round(height, origin, reach, resolution, difference))
        # A search only nears a bound, so the bound itself is tried.
        for k, share in enumerate(self._point(lowest)):
            if 0 < min(share, 1 - share) < 3 * resolution:
                height(np.where(np.arange(len(origin)) == k, round(share), self._point(lowest)))
        return lowest

    def _round(self, start: Trial, reach: float, resolution: float) -> tuple[Trial, float]:
        """One search, then new prices. Returns its lowest trial, and how much lower that is."""
        lowest, merit = self._lowest(start, self._search, reach, resolution), self._merit(start)
        scale, stiffness = self._scale(start), self._stiffness
        gain, updated = merit(start) - merit(lowest), self._pressures(lowest, scale)
        miss = float(abs(updated - self._prices / scale).max(initial=0.0)) / stiffness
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
