"""The multistep formulas, in Nordsieck form: Z[k] = h^k y^(k)/k!, corrected by l[k]·e."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np


@dataclass(frozen=True)
class Formula:
    """One order q. Its local error is `error_constant`·h^(q+1)·y^(q+1)."""

    corrector: np.ndarray
    """l, as a column, with l[1] = 1."""
    error_constant: float
    lead: float
    """l[0]"""
    derivative_per_correction: float
    """h^(q+1)·y^(q+1) over e."""


@dataclass(frozen=True)
class Family:
    formula: Callable[[int], Formula]
    highest_order: int


def _formula(corrector: np.ndarray, error_constant: float) -> Formula:
    corrector = corrector / corrector[1]
    top = float(math.factorial(len(corrector) - 1) * corrector[-1])
    return Formula(corrector[:, None], error_constant, float(corrector[0]), top)


def _vanishing_at_past_steps(count: int) -> np.ndarray:
    """(x + 1)(x + 2)…(x + count)"""
    product = np.ones(1)
    for k in range(1, count + 1):
        product = np.convolve(product, [k, 1.0])
    return product


@cache
def _backward_differentiation(order: int) -> Formula:
    return _formula(_vanishing_at_past_steps(order), 1 / (order + 1))


BDF = Family(_backward_differentiation, 5)


@cache
def _adams_moulton(order: int) -> Formula:
    product = _vanishing_at_past_steps(order - 1)
    powers = np.arange(1, order + 1)
    rising = product / powers
    corrector = np.append(-rising.dot((-1.0) ** powers), rising)
    moment = (product / (powers + 1)).dot((-1.0) ** powers)
    return _formula(corrector, float(abs(moment)) / math.factorial(order))


ADAMS = Family(_adams_moulton, 10)
