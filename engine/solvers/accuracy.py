"""How much error each state may take in a step. Nothing here depends on the units."""

from __future__ import annotations

import numpy as np

from ..compiler import matrices
from ..compiler.matrices import Matrix
from .polynomials import EPSILON

_SMALLEST = 1e-290
"""Keeps the reciprocal finite for a state that has never moved."""
_ROUNDING = 100 * EPSILON
_STEPS_AHEAD = 100
_SHARE_OF_FORECAST = 0.01
_YOUNG_STEPS = 50


class Accuracy:
    """A state's size is the furthest it has moved from its initial value.

    A state that has only begun to move has no size yet, so it borrows a forecast of one.
    """

    def __init__(
        self, initial: np.ndarray, states: int, tolerance: float, absolute: float | None
    ) -> None:
        self.tolerance, self._absolute = tolerance, absolute
        self._initial = initial.copy()
        self._is_state = (np.arange(len(initial)) < states).astype(float)
        self.reach = np.zeros(len(initial))
        self._floor: np.ndarray | float = _SMALLEST

    def start_from(self, y: np.ndarray) -> None:
        self._initial[:], self.reach[:] = y, 0.0

    def observe(self, y: np.ndarray) -> None:
        np.maximum(self.reach, abs(y - self._initial), out=self.reach)

    def weights(
        self, y: np.ndarray, motion: np.ndarray, sensitive: np.ndarray | None, tightening: float = 1
    ) -> np.ndarray:
        """1 over the error allowed, and 0 for held values. `motion` is step times rate."""
        self.observe(y)
        size = abs(y)
        allowed = self._allowed(size, abs(motion), sensitive) / tightening
        return self._is_state / (allowed + _ROUNDING * size + self._floor)

    def _allowed(
        self, size: np.ndarray, motion: np.ndarray, sensitive: np.ndarray | None
    ) -> np.ndarray:
        if self._absolute is not None:
            return self._absolute + self.tolerance * size
        scale = self.reach
        if sensitive is not None:
            scale = np.minimum(scale, np.maximum(np.maximum(size, 10 * motion), sensitive * scale))
        return self.tolerance * scale

    def uncertainty(self, y: np.ndarray, sensitive: np.ndarray | None = None) -> np.ndarray:
        """How far each entry of y may be from the truth, forecasts aside."""
        self.observe(y)
        size = abs(y)
        return (self._allowed(size, 0 * size, sensitive) + _ROUNDING * size) * self._is_state

    def is_young(self, column: int, motion: np.ndarray) -> bool:
        """Whether the state's whole past is worth only a few steps of its present motion."""
        return _YOUNG_STEPS * abs(motion[column]) >= self.reach[column]

    def forget_forecast(self) -> None:
        self._floor = _SMALLEST

    def forecast(
        self, y: np.ndarray, motion: np.ndarray, jacobian: Matrix, step: float, span: float
    ) -> None:
        """Allows for rounding, and for where young states will be within `span`."""
        stiffness = np.maximum(abs(jacobian.diagonal()), 1 / step)
        floor = _ROUNDING * abs(jacobian).dot(abs(y)) / stiffness + _SMALLEST
        if self._absolute is None:
            # A complex horizon cannot meet a real unstable pole.
            horizon = min(_STEPS_AHEAD * step, span) / (1 + 1j)
            try:
                solve = matrices.shifted_solver(jacobian, horizon)
                ahead = abs(solve(motion * (horizon / step)))
            except ArithmeticError:
                ahead = abs(motion)
            young = (_YOUNG_STEPS * abs(motion) >= self.reach) & np.isfinite(ahead)
            floor += np.where(young, self.tolerance * _SHARE_OF_FORECAST * ahead, 0.0)
        self._floor = floor
