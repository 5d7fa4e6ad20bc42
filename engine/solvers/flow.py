"""The solution of z' = M·z by matrix exponentials, as polynomials that are true to rounding.

Steps are a base times a power of two, so that each exponential is the square of the last.
No inverse of M is needed, so M may be singular.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .polynomials import EPSILON, POWERS, chebyshev_fit, head

LENGTH = 13
NODES, TO_CHEBYSHEV, CHEBYSHEV_TO_POWERS = chebyshev_fit(LENGTH)

_TAYLOR_TERMS = 20
_FACTORIALS = np.cumprod(POWERS[_TAYLOR_TERMS + 1][1:, 0])
_AT_NODES = NODES ** POWERS[_TAYLOR_TERMS + 1][1:].T / _FACTORIALS
_LEAST_DOUBLINGS = 2
_ROOM_TO_GROW = 0.02

Allowance = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From z and its change over a step, the error allowed in each entry."""


def pace(matrix: np.ndarray) -> float:
    """A bound on the rate of every mode that does not depend on the units."""
    return float(abs(np.linalg.eigvals(abs(matrix))).max(initial=0.0))


def _first_increments(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """exp(θ·matrix) - I for each row of Taylor weights."""
    powers = matrix[None]
    while len(powers) < _TAYLOR_TERMS:
        powers = np.concatenate([powers, powers[: _TAYLOR_TERMS - len(powers)] @ powers[-1]])
    return weights.dot(powers.reshape(_TAYLOR_TERMS, -1)).reshape(-1, *matrix.shape)


def _doubled(increments: np.ndarray) -> np.ndarray:
    """Leaving out the identity keeps the digits of the slow modes beside the fast."""
    return increments @ increments + 2 * increments


def doublings(rate: float, span: float) -> int:
    return max(math.ceil(math.log2(rate * span)) if rate * span > 1 else 0, _LEAST_DOUBLINGS)


def change_over(matrix: np.ndarray, z: np.ndarray, span: float, rate: float) -> np.ndarray:
    count = doublings(rate, span)
    increment = _first_increments(matrix * math.ldexp(span, -count), _AT_NODES[-1:])[0]
    for _ in range(count):
        increment = _doubled(increment)
    return increment.dot(z)


class Flow:
    """`base` must be no longer than 1 over the pace of the matrix."""

    def __init__(self, matrix: np.ndarray, base: float, level: int = 0) -> None:
        self._base, self._sizes, self.level = base, 4 * EPSILON * abs(matrix), level
        self._ladder = [_first_increments(matrix * base, _AT_NODES)]

    @property
    def bytes(self) -> int:
        return len(self._ladder) * self._ladder[0].nbytes

    def piece(self, z: np.ndarray, room: float, allow: Allowance) -> tuple[float, np.ndarray]:
        """The length of the next piece, at most `room`, and z over it."""
        level, ladder = self.level, self._ladder
        while level and math.ldexp(self._base, level - 1) >= room:
            level -= 1
        while len(ladder) <= level:
            ladder.append(_doubled(ladder[-1]))
        rounding = self._sizes.dot(abs(z))
        while True:
            step, changes = math.ldexp(self._base, level), ladder[level].dot(z)
            series = TO_CHEBYSHEV.dot(changes)
            tail = abs(series[-2:])
            errors = (tail[0] + tail[1]) / (allow(z, changes[-1]) + step * rounding)
            error = errors.item(errors.argmax())
            if error <= 1 or not level:
                break
            level -= 1
        if level < self.level and step < room:
            self.level = level
        elif level == self.level and error < _ROOM_TO_GROW and step < room:
            self.level += 1
        polynomial = CHEBYSHEV_TO_POWERS.dot(series)
        polynomial[0] = z
        if step * (1 + 1e-13) < room:
            return step, polynomial
        return room, polynomial if step == room else head(polynomial, room / step)


class ForcedFlow:
    """y' = A·(y - start) + a polynomial in θ, over a span. The powers of θ become states."""

    def __init__(self, slopes: np.ndarray, forcing: np.ndarray, span: float, rate: float) -> None:
        """`forcing` has a row for each power, and `rate` is the pace of A."""
        self._size = size = len(slopes)
        self._span, self._rate = span, rate
        self._matrix = np.zeros((size + len(forcing),) * 2)
        self._matrix[:size] = np.concatenate([slopes, forcing.T], axis=1)
        self._matrix[size:, size:] = np.diag(np.arange(1.0, len(forcing)) / span, -1)
        self._z = np.zeros(len(self._matrix))
        self._z[size] = 1.0
        self._flow: Flow | None = None

    def change(self, share: float = 1.0) -> np.ndarray:
        """How far y moves in this share of the span."""
        return change_over(self._matrix, self._z, share * self._span, self._rate)[: self._size]

    def piece(self, room: float, allowed: np.ndarray) -> tuple[float, np.ndarray]:
        """The length of the next piece, and y - start over it."""
        if self._flow is None:
            count = doublings(self._rate, self._span)
            self._flow = Flow(self._matrix, math.ldexp(self._span, -count), count)
        padded = np.append(allowed, np.full(len(self._z) - self._size, np.inf))
        step, polynomial = self._flow.piece(self._z, room, lambda _z, _change: padded)
        self._z = polynomial.sum(axis=0)
        return step, polynomial[:, : self._size]
