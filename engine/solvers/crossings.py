"""Finds the first guard to give way within a piece of the solution."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .polynomials import derivative, monotone_knots, root, value

_PLUNGE = 10


class Crossing(NamedTuple):
    """`share` is θ, and `slope` the margin's derivative by θ there."""

    share: float
    watch: int
    slope: float = 0.0
    tie: bool = False


def first_dip(margin: Sequence[float], depth: float, zero: float) -> float | None:
    """Where the margin passes zero on its first fall below -depth. Up to `zero` is zero.

    A dip shallower than the error of the solution is no evidence of a crossing.
    """
    knots = monotone_knots(margin)
    for begin, end in pairwise(knots):
        high, low = value(margin, begin), value(margin, end)
        cut_short = end == 1 and low < -zero and high - low > _PLUNGE * depth
        if low < high and (low < -depth or cut_short):
            return root(margin, begin, end) if high > zero else begin
    return None


def first_below(margin: Sequence[float], level: float) -> float | None:
    """Where the margin first passes `level`."""
    for begin, end in pairwise(monotone_knots(margin)):
        if value(margin, end) < level:
            return root(margin, begin, end, level) if value(margin, begin) > level else begin
    return None


def crossing_at(margin: Sequence[float], share: float, watch: int) -> Crossing:
    return Crossing(share, watch, value(derivative(margin), share))
