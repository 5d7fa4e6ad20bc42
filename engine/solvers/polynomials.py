"""Polynomials in θ, the share of a step that has passed. Coefficients rise in power."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

EPSILON = sys.float_info.epsilon

POWERS = [np.arange(length, dtype=float)[:, None] for length in range(32)]
"""For each number of coefficients, their powers as a column."""

_ROOT_ITERATIONS = 200


@cache
def shift(length: int, offset: float) -> np.ndarray:
    """Takes the coefficients of p(θ) to those of p(θ + offset)."""
    return np.array(
        [
            [math.comb(k, row) * offset ** max(k - row, 0) for k in range(length)]
            for row in range(length)
        ],
        float,
    )


@cache
def bernstein(length: int) -> np.ndarray:
    """Takes coefficients to numbers whose least and greatest bound the polynomial on [0, 1]."""
    degree = length - 1
    return np.array(
        [[math.comb(row, k) / math.comb(degree, k) for k in range(length)] for row in range(length)]
    )


def chebyshev_fit(length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes in [0, 1] as a column; the matrix from values there to Chebyshev's series; and
    the one from that series to powers. In one product, the two would magnify rounding."""
    angles = np.linspace(np.pi, 0, length)[:, None]
    series = np.zeros((length, length))
    series[0, 0], series[:2, 1] = 1, (-1, 2)
    for k in range(2, length):
        series[:, k] = 4 * np.roll(series[:, k - 1], 1) - 2 * series[:, k - 1] - series[:, k - 2]
    return (1 + np.cos(angles)) / 2, np.linalg.inv(np.cos(angles * POWERS[length].T)), series


def head(coefficients: np.ndarray, share: float) -> np.ndarray:
    """The part from 0 to `share`, stretched to fill [0, 1]."""
    return coefficients * share ** POWERS[len(coefficients)]


def part(coefficients: np.ndarray, begin: float, end: float) -> np.ndarray:
    """The part from `begin` to `end`, stretched to fill [0, 1]."""
    if begin:
        powers = POWERS[len(coefficients)]
        moved = shift(len(coefficients), 1.0) * begin ** np.maximum(powers.T - powers, 0)
        coefficients = moved.dot(coefficients)
    return head(coefficients, end - begin)


def value(coefficients: Sequence[float], at: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * at + coefficient
    return total


def derivative(coefficients: Sequence[float]) -> list[float]:
    return [power * coefficient for power, coefficient in enumerate(coefficients)][1:]


def monotone_knots(coefficients: Sequence[float]) -> list[float]:
    """0, the turning points in order, and 1."""
    slope = derivative(coefficients)
    if len(slope) < 2 or abs(slope[0]) >= sum(map(abs, slope[1:])):
        return [0.0, 1.0]
    turns = [
        root(slope, begin, end)
        for begin, end in pairwise(monotone_knots(slope))
        if (value(slope, begin) < 0) != (value(slope, end) < 0)
    ]
    return [0.0, *turns, 1.0]


def root(coefficients: Sequence[float], begin: float, end: float, level: float = 0.0) -> float:
    """Where a polynomial that is monotone from `begin` to `end` passes `level`."""
    slope = derivative(coefficients)
    first, last = value(coefficients, begin) - level, value(coefficients, end) - level
    if not first or first == last:
        return begin
    at = begin + (end - begin) * min(max(first / (first - last), 0.0), 1.0)
    for _ in range(_ROOT_ITERATIONS):
        miss = value(coefficients, at) - level
        if not miss:
            break
        if (miss < 0) == (first < 0):
            begin = at
        else:
            end = at
        rate = value(slope, at)
        newton = at - miss / rate if rate else math.inf
        if abs(newton - at) <= 2 * EPSILON * at or end - begin <= 2 * EPSILON * end:
            break
        at = newton if begin < newton < end else (begin + end) / 2
    return at
