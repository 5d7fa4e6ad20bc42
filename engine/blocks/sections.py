"""Splits a rational function into a cascade of first- and second-order sections."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..expression.rational import Polynomial, Rational, degree, multiply_out


def sections(function: Rational) -> list[tuple[Polynomial, Polynomial]]:
    """Monic (numerator, denominator) pairs, each proper, whose product lacks only the gain."""
    poles = _low_order(function.denominator)
    zeros = sorted(_low_order(function.numerator), key=len, reverse=True)
    missing_pairs = sum(len(z) == 3 for z in zeros) - sum(len(p) == 3 for p in poles)
    for _ in range(missing_pairs):
        first, second = [pole for pole in poles if len(pole) == 2][:2]
        poles.remove(first)
        poles.remove(second)
        poles.append(tuple(multiply_out([first, second]).tolist()))
    poles = _interleaved(poles)
    placed: list[list[Polynomial]] = [[] for _ in poles]
    for zero in zeros:
        # A zero beside its nearest pole makes a section of nearly flat gain.
        room = (k for k, pole in enumerate(poles) if degree([*placed[k], zero]) < len(pole))
        placed[min(room, key=lambda k: _distance(poles[k], zero))].append(zero)
    return [(tuple(multiply_out(z).tolist()), p) for z, p in zip(placed, poles, strict=True)]


def frequency(factor: Polynomial) -> float:
    """The typical size of the factor's roots; 0 if they all lie at the origin."""
    sizes = (abs(value) ** (1 / power) for power, value in enumerate(factor) if power and value)
    return [0.0, *sizes][-1]


def _low_order(factors: Iterable[Polynomial]) -> list[Polynomial]:
    result: list[Polynomial] = []
    for factor in factors:
        if len(factor) == 2 or (len(factor) == 3 and factor[1] * factor[1] < 4 * factor[2]):
            result.append(factor)
            continue
        scale = frequency(factor)
        scaled = [value / scale**power for power, value in enumerate(factor)]
        for root in (scale * np.roots(scaled).astype(complex)).tolist():
            if not root.imag:
                result.append((1.0, -root.real))
            elif root.imag > 0:
                result.append((1.0, -2 * root.real, abs(root) ** 2))
    return result


def _interleaved(poles: list[Polynomial]) -> list[Polynomial]:
    """Damped and resonant sections in turn, so that no run of them builds a huge peak."""
    ranked = sorted(poles, key=lambda pole: pole[1] / (frequency(pole) or 1.0))
    return [ranked[-1 - k // 2] if k % 2 == 0 else ranked[k // 2] for k in range(len(ranked))]


def _distance(pole: Polynomial, zero: Polynomial) -> float:
    sizes = frequency(pole), frequency(zero)
    return abs(math.log(sizes[0] or 1e-300) - math.log(sizes[1] or 1e-300))
