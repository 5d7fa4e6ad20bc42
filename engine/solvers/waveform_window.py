"""One window of waveform relaxation: a curve for every state, improved a subsystem at a time.

Each subsystem divides the window into as many equal pieces as it needs, and is integrated over
them by Radau's collocation, which is stable however stiff the subsystem is.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from .method import Equations
from .polynomials import POWERS, part

DEGREE = 5
MOST_PIECES = 8

_NEWTON_STEPS, _SOLVED = 7, 0.01
_CHECKED_AT = np.array([0.0, 0.43])
"""Where in a piece the collocation's defect is at its largest."""
_SHARE_OF_DEFECT = 0.06


class Unsolved(ArithmeticError):
    """Newton's method finds no curve for this column's subsystem."""

    def __init__(self, column: int, trial: np.ndarray | None = None) -> None:
        self.column, self.trial = column, trial


@cache
def _radau() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes; and from the changes at them, the coefficients and the slopes at them."""
    roots = np.polynomial.legendre.legroots([0] * (DEGREE - 1) + [-1, 1])
    nodes, powers = np.append((np.real(roots[:-1]) + 1) / 2, 1.0), np.arange(1, DEGREE + 1)
    to_coefficients = np.linalg.inv(nodes[:, None] ** powers)
    return nodes, to_coefficients, powers * nodes[:, None] ** (powers - 1) @ to_coefficients


@cache
def _splitting(count: int) -> np.ndarray:
    """Takes a polynomial to its `count` equal parts."""
    whole = np.eye(DEGREE + 1)
    return np.array([part(whole, k / count, (k + 1) / count) for k in range(count)])


@cache
def _stages(count: int, finest: int) -> tuple[np.ndarray, np.ndarray]:
    """For the nodes of `count` pieces: the finest piece that each is in, and its powers there."""
    places = (np.arange(count)[:, None] + _radau()[0]) * (finest // count)
    pieces = np.ceil(places - 1e-12).astype(int) - 1
    return pieces, ((places - pieces)[..., None] ** POWERS[DEGREE + 1].T)[:, :, None]


class Window:
    """`curves` holds y as a polynomial over each of the finest pieces."""

    def __init__(
        self,
        equations: Equations,
        parts: Sequence[np.ndarray],
        jacobian: np.ndarray,
        y: np.ndarray,
        length: float,
        time_column: int,
    ) -> None:
        self._equations, self._parts, self._y, self.length = equations, parts, y, length
        self._own = [jacobian[np.ix_(columns, columns)] for columns in parts]
        self._solvers: dict[tuple[int, int], np.ndarray] = {}
        self.counts = [1] * len(parts)
        self.curves = np.zeros((1, DEGREE + 1, len(y)))
        self.curves[0, 0], self.curves[0, 1, time_column] = y, length

    def divide(self, counts: Sequence[int]) -> None:
        self.counts = list(counts)
        if (factor := max(counts, default=1) // len(self.curves)) > 1:
            self.curves = (_splitting(factor) @ self.curves[:, None]).reshape(
                -1, *self.curves.shape[1:]
            )

    def moved(self) -> np.ndarray:
        """How far each state has come by the end of each of the finest pieces."""
        return np.maximum.accumulate(abs(self.curves.sum(axis=1) - self._y))

    def sweep(self, floor: np.ndarray, tolerance: float) -> np.ndarray:
        """Integrates each subsystem against the latest curves of the others.

        Returns each state's change over the error allowed: `floor`, and a share of its movement.
        """
        changes = np.zeros(len(self._y))
        for index, columns in enumerate(self._parts):
            changes[columns] = self._integrate(index, floor[columns], tolerance)
        return changes

    def _integrate(self, index: int, floor: np.ndarray, tolerance: float) -> np.ndarray:
        columns, count, curves = self._parts[index], self.counts[index], self.curves
        _, to_coefficients, to_slopes = _radau()
        pieces, powers = _stages(count, len(curves))
        points = (powers @ curves[pieces])[:, :, 0]
        step, solver, span = self.length / count, self._solver(index), len(curves) // count
        start, changes = self._y[columns], np.zeros(len(columns))
        for k, stages in enumerate(points):
            old = stages[:, columns]
            z = old - curves[k * span, 0, columns]
            for _ in range(_NEWTON_STEPS):
                stages[:, columns] = start + z
                miss = step * self._rates(stages, columns[0])[:, columns] - to_slopes @ z
                correction = solver.dot(miss.ravel()).reshape(z.shape)
                z += correction
                allowed = floor + tolerance * abs(start - self._y[columns] + z).max(axis=0)
                if self._equations.regime.affine or (abs(correction) <= _SOLVED * allowed).all():
                    break
            else:
                raise Unsolved(columns[0])
            changes = np.maximum(changes, abs(start + z - old).max(axis=0) / allowed)
            polynomial = np.vstack([start, to_coefficients @ z])
            curves[k * span : (k + 1) * span, :, columns] = _splitting(span) @ polynomial
            start = start + z[-1]
        return changes

    def _solver(self, index: int) -> np.ndarray:
        key = index, self.counts[index]
        if key not in self._solvers:
            own = self._own[index] * (self.length / key[1])
            matrix = np.kron(_radau()[2], np.eye(len(own))) - np.kron(np.eye(DEGREE), own)
            self._solvers[key] = self._inverse(matrix, index)
        return self._solvers[key]

    def _inverse(self, matrix: np.ndarray, index: int) -> np.ndarray:
        try:
            return np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise Unsolved(self._parts[index][0]) from None

    def _rates(self, points: np.ndarray, column: int) -> np.ndarray:
        equations = self._equations
        if equations.regime.affine:
            equations.work.evaluations += len(points)
            return equations.regime.dynamics.dot(points.T).T
        rates = np.empty_like(points)
        for k, point in enumerate(points):
            try:
                rates[k] = equations.rate(point)
            except (ArithmeticError, ValueError):
                raise Unsolved(column, point) from None
        return rates

    def errors(self, floor: np.ndarray, tolerance: float) -> np.ndarray:
        """Each state's error over that allowed, from how far the curves miss the equations.

        They are checked in each of the finest pieces, where a slow subsystem might overlook
        what a fast one does.
        """
        curves, powers = self.curves, POWERS[DEGREE + 1].T
        at = _CHECKED_AT[:, None]
        points = (at**powers @ curves).reshape(-1, len(self._y))
        slopes = (powers * at ** np.maximum(powers - 1, 0) @ curves) * (len(curves) / self.length)
        defects = slopes - self._rates(points, 0).reshape(slopes.shape)
        allowed = (floor + tolerance * self.moved())[:, None]
        errors = np.zeros(len(self._y))
        for index, columns in enumerate(self._parts):
            span = _SHARE_OF_DEFECT * self.length / self.counts[index]
            damping = self._inverse(np.eye(len(columns)) / span - self._own[index], index)
            relative = abs(defects[:, :, columns] @ damping.T) / allowed[:, :, columns]
            errors[columns] = relative.max(axis=(0, 1))
        return np.nan_to_num(errors, nan=np.inf)
