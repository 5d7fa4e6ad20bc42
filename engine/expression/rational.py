"""Rational functions, kept in the factors they were typed in.

Multiplying factors out and finding the roots again would ruin a function of high order.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..problems import BadValue

Polynomial = tuple[float, ...]
"""Coefficients in falling powers."""

_CANCELLATION = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Rational:
    """gain · Π numerator / Π denominator · exp(-delay·s). Every factor is monic."""

    gain: float
    numerator: tuple[Polynomial, ...] = ()
    denominator: tuple[Polynomial, ...] = ()
    delay: float = 0.0

    def __post_init__(self) -> None:
        check_order(max(self.order, degree(self.numerator)))
        factors = self.numerator + self.denominator
        if not all(map(math.isfinite, (self.gain, self.delay, *(c for f in factors for c in f)))):
            raise BadValue("a coefficient is too large. Rescale the time unit or the gain.")

    @staticmethod
    def polynomial(coefficients: Sequence[float]) -> Rational:
        used = [index for index, value in enumerate(coefficients) if value]
        if not used:
            return Rational(0.0)
        first, last = used[0], used[-1]
        lead = float(coefficients[first])
        monic = tuple(float(value) / lead for value in coefficients[first : last + 1])
        at_origin = ((1.0, 0.0),) * (len(coefficients) - 1 - last)
        return Rational(lead, at_origin + ((monic,) if last > first else ()))

    @property
    def order(self) -> int:
        return degree(self.denominator)

    @property
    def relative_degree(self) -> int:
        return self.order - degree(self.numerator)

    def inverse(self) -> Rational:
        if not self.gain:
            raise BadValue("the denominator is zero. Give it a coefficient other than 0.")
        return Rational(1 / self.gain, self.denominator, self.numerator, -self.delay)

    def __mul__(self, other: Rational) -> Rational:
        if not (self.gain and other.gain):
            return Rational(0.0)
        above = Counter(self.numerator + other.numerator)
        below = Counter(self.denominator + other.denominator)
        return Rational(
            self.gain * other.gain,
            tuple((above - below).elements()),
            tuple((below - above).elements()),
            self.delay + other.delay,
        )

    def __add__(self, other: Rational) -> Rational:
        """The sum of two functions with the same delay."""
        if not (self.gain and other.gain):
            return self if self.gain else other
        below = Counter(self.denominator) | Counter(other.denominator)
        first, second = (
            Counter(term.numerator) + (below - Counter(term.denominator)) for term in (self, other)
        )
        shared = first & second
        with np.errstate(all="ignore"):
            left = self.gain * multiply_out((first - shared).elements())
            right = other.gain * multiply_out((second - shared).elements())
            total = np.polyadd(left, right)
            total[abs(total) < _CANCELLATION * np.polyadd(abs(left), abs(right))] = 0.0
        common = Rational(1.0, tuple(shared.elements()), tuple(below.elements()), self.delay)
        return Rational.polynomial(total.tolist()) * common


def degree(factors: Iterable[Polynomial]) -> int:
    return sum(len(factor) - 1 for factor in factors)


def multiply_out(factors: Iterable[Polynomial]) -> np.ndarray:
    product = np.ones(1)
    for factor in factors:
        product = np.convolve(product, factor)
    return product


def check_order(order: float) -> None:
    if order > limits.TRANSFER_ORDER:
        raise BadValue(
            f"the order is past the limit of {limits.TRANSFER_ORDER}. "
            "Split the function over several blocks."
        )
