"""Finds the first guard to give way within a piece of the solution."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiler.regime import Surroundings
from .accuracy import Accuracy
from .doubt import ROUNDING, domain_doubt, margin_doubts
from .polynomials import bernstein, derivative, monotone_knots, root, value
from .switching import Switching

_PLUNGE = 10
_TOGETHER = 1e-11
_DIP_BEFORE_A_RISE = 0.1
_FORCED_DEPTH, _FORCED_SHARE = 4, 1e-3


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


class Lookout:
    """Follows the margins of the switches' guards through each piece."""

    def __init__(
        self, accuracy: Accuracy, surroundings: Surroundings, switching: Switching
    ) -> None:
        self._accuracy, self._surroundings, self._switching = accuracy, surroundings, switching

    def first_crossing(self, margins: np.ndarray, y: np.ndarray, opening: bool) -> Crossing | None:
        """`margins` and `y` are polynomials. An opening piece is the first since a restart."""
        bounds = bernstein(len(margins)).dot(margins)
        if bounds.item(bounds.argmin()) > 0:
            return None
        regime = self._switching.regime
        # The start of the piece, since its end may lie far past a switch.
        frame = regime.frame(y[0], self._surroundings, [])
        errors, _ = margin_doubts(self._accuracy, regime, frame)
        sizes = abs(frame)
        sizes[: regime.size] = abs(y).sum(axis=0)
        roundings = (ROUNDING * regime.margin_sizes.dot(sizes)).tolist()
        found = []
        for index in np.flatnonzero(bounds.min(axis=0) <= 0).tolist():
            margin, (guard, switch, _) = margins[:, index].tolist(), regime.watches[index]
            if switch is None:
                doubt = domain_doubt(self._accuracy, regime, frame, index)
                # An argument that rises from the edge may be drawn as dipping a little first.
                rise = _DIP_BEFORE_A_RISE * max(sum(margin) - margin[0], 0.0)
                share = first_below(
                    margin, min(margin[0] if opening else 0.0, 0.0) - max(doubt, rise)
                )
            elif guard.tie is not None and max(map(abs, margin)) <= roundings[index]:
                if opening and not self._switching.undecided:
                    found.append(Crossing(0.0, index, tie=True))
                continue
            else:
                share = self._gives_way(margin, switch, errors[index], roundings[index], opening)
            if share is not None:
                found.append(Crossing(share, index, value(derivative(margin), share)))
        return self._foremost(found) if len(found) > 1 else next(iter(found), None)

    def _foremost(self, found: list[Crossing]) -> Crossing:
        """Of crossings that come together, the one furthest upstream, since it changes the rest.

        In sqrt(abs(x)), that is the switch which keeps the argument in its domain.
        """
        watches, first = self._switching.regime.watches, min(found)
        gap = 2 * _FORCED_SHARE if watches[first.watch].switch is None else _TOGETHER
        depths = {
            crossing: self._switching.system.depths[switch][0]
            for crossing in sorted(found)
            if (switch := watches[crossing.watch].switch) is not None
            and crossing.share <= first.share + gap
        }
        return min(depths, key=depths.__getitem__, default=first)

    def _gives_way(
        self, margin: list[float], switch: int, error: float, rounding: float, opening: bool
    ) -> float | None:
        depth, moved = error / 2 + rounding, self._switching.moved
        if opening and self._switching.undecided:
            share = first_below(margin, min(margin[0], 0.0) - _FORCED_DEPTH * depth)
            return None if share is None else max(share, _FORCED_SHARE)
        if opening and self._switching.may_be_sent_back(switch):
            # A switch that is sent straight back must be seen to be, however slowly.
            rounding += moved[switch]
            if abs(margin[0]) <= depth + moved[switch]:
                depth = rounding + max(-margin[0], 0.0)
        return first_dip(margin, depth, rounding)
