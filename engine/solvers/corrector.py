"""Solves a multistep formula for its correction, by Newton's method with a reused Jacobian."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..compiler import matrices
from ..compiler.matrices import Matrix
from .method import Equations

_ITERATIONS = 4
_STEPS_PER_JACOBIAN, _GROWTH_PER_JACOBIAN = 20, 5
_UNKNOWN_CONTRACTION = 0.7
_SHARE_OF_ERROR = 0.2
_FEW_ENTRIES = 16


class Corrector:
    """Finds e such that h·rate(Z[0] + lead·e) = Z[1] + e."""

    def __init__(self, equations: Equations, y: np.ndarray) -> None:
        self._equations = equations
        self._affine = equations.regime.affine
        self._solve: Callable[[np.ndarray], np.ndarray]
        self.failed_at: np.ndarray | None = None
        """The latest point at which an operation had no value."""
        self._shortest = math.inf
        self._refresh(y)

    def reject(self, y: np.ndarray) -> None:
        """Goes back to y, if the Jacobian is that of a point which proved wrong."""
        if not (self._affine or self._age):
            self._refresh(y)

    def _refresh(self, y: np.ndarray) -> None:
        self.jacobian: Matrix = self._equations.jacobian(y)
        self._factor, self._age, self._contraction = 0.0, 0, _UNKNOWN_CONTRACTION

    def __call__(
        self, predicted: np.ndarray, step: float, lead: float, weights: np.ndarray
    ) -> tuple[np.ndarray, float] | None:
        """e and its weighted size; None if the step is too long to converge."""
        y, motion = predicted[0], predicted[1]
        try:
            if self._affine:
                if step * lead != self._factor:
                    self._factorise(step * lead)
                correction = self._solve(step * self._equations.rate(y) - motion)
                return correction, largest(correction, weights)
            self._age += 1
            # An old Jacobian that is far too large makes every correction look converged.
            self._shortest = min(self._shortest, step)
            fit = self._age <= _STEPS_PER_JACOBIAN and step <= _GROWTH_PER_JACOBIAN * self._shortest
            if fit and (found := self._iterate(y, motion, step, lead, weights)):
                return found
            self._refresh(y)
            self._shortest = step
            return self._iterate(y, motion, step, lead, weights)
        except (ArithmeticError, ValueError):
            return None

    def _factorise(self, factor: float) -> None:
        self._solve = matrices.shifted_solver(self.jacobian, factor)
        # A longer step magnifies the fault of an old Jacobian.
        growth = factor / self._factor if self._factor else 1.0
        self._contraction = min(self._contraction * max(growth, 1.0), _UNKNOWN_CONTRACTION)
        self._factor = factor
        self._equations.work.jacobians += self._affine

    def _iterate(
        self, y: np.ndarray, motion: np.ndarray, step: float, lead: float, weights: np.ndarray
    ) -> tuple[np.ndarray, float] | None:
        if step * lead != self._factor:
            self._factorise(step * lead)
        point, correction, previous = y, None, 0.0
        for _ in range(_ITERATIONS):
            try:
                residual = step * self._equations.rate(point) - motion
            except (ArithmeticError, ValueError):
                self.failed_at = point
                raise
            change = self._solve(residual if correction is None else residual - correction)
            correction = change if correction is None else correction + change
            size = largest(change, weights)
            if previous:
                self._contraction = max(0.1 * self._contraction, size / previous)
            if lead * size * min(1.0, 1.5 * self._contraction) <= _SHARE_OF_ERROR:
                return correction, largest(correction, weights) if previous else size
            if previous and not size <= 2 * previous:
                break
            point, previous = y + lead * correction, size
        return None


def largest(vector: np.ndarray, weights: np.ndarray) -> float:
    """At least the largest weighted entry. Unlike a mean, it is not thinned by states at rest."""
    if len(weights) <= _FEW_ENTRIES:
        return math.hypot(*(vector * weights).tolist())
    sizes = abs(vector * weights)
    return sizes.item(sizes.argmax())
