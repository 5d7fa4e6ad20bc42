"""Decides when a switch that chatters is to slide along its boundary instead."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import cast

import numpy as np

from ..blocks.elements import Mode
from ..blocks.piecewise import Slide
from ..compiler.folding import Unsolvable
from ..compiler.matrices import dense
from ..compiler.regime import Regime, Surroundings
from ..compiler.system import System
from .accuracy import Accuracy
from .doubt import ROUNDING, frame_doubt

_NEAR = 10
_FEWEST_SWINGS = 4
_USUAL_TOLERANCE = 1e-6
_PATIENCE = 1000
"""After this many swings, ever larger ones count as too small to follow."""
_MOST_COMBINATIONS = 400


@dataclass(slots=True)
class _Swings:
    slides: tuple[Mode, ...]
    time: float
    count: int = 0
    widest: float = 0.0
    next_try: int = _FEWEST_SWINGS


class Sliding:
    def __init__(self, system: System, accuracy: Accuracy, surroundings: Surroundings) -> None:
        self._system, self._accuracy, self._surroundings = system, accuracy, surroundings
        self._unsolvable: set[tuple[Mode, ...]] = set()
        self._swings: dict[int, _Swings] = {}

    def pile_up(
        self, switch: int, slides: tuple[Mode, ...], time: float, rate: float, doubt: float
    ) -> float:
        """Notes a crossing at `rate`. If they pile up, returns the last swing over `doubt`."""
        swings = self._swings.get(switch)
        if swings is None or swings.slides != slides:
            self._swings[switch] = _Swings(slides, time)
            return 0.0
        # The height of a parabola with that slope at its ends.
        swing = abs(rate) * (time - swings.time) / 4
        swings.time, swings.count, swings.widest = time, swings.count + 1, max(swings.widest, swing)
        if swings.count < swings.next_try or not (swing and doubt):
            return 0.0
        usual = doubt * max(_USUAL_TOLERANCE / self._accuracy.tolerance, 1.0)
        dying = swing < min(usual * (swings.count / _PATIENCE) ** 2, swings.widest / 10)
        if not (swing < doubt or dying):
            return 0.0
        swings.next_try = swings.count + 1 + swings.count // 100
        return swing / doubt

    def start(
        self,
        modes: tuple[Mode, ...],
        switch: int,
        slides: Sequence[Mode],
        y: np.ndarray,
        leeway: float | None,
        companions: Mapping[int, Iterable[Mode]],
    ) -> Regime | None:
        """The regime in which the switch slides, if it can. Changes y only if so.

        y must be within `leeway` of the boundary, errors aside. With None it is moved there.
        `companions` are the switches that chatter with it, and the modes they have been in.
        """
        for others in islice(self._combinations(companions, switch), _MOST_COMBINATIONS):
            base = tuple(others.get(k, mode) for k, mode in enumerate(modes))
            for regime in self._regimes(base, switch, slides):
                point = y if leeway is not None else self._projected(regime, [switch], y)
                if self._holds(regime, switch, list(others), point, leeway or 0.0):
                    y[:] = self._projected(regime, [switch, *others], point) if others else point
                    self._swings.pop(switch, None)
                    return regime
        return None

    def _combinations(
        self, companions: Mapping[int, Iterable[Mode]], switch: int
    ) -> Iterator[dict[int, Mode]]:
        """A saturation behind a relay is at a limit on each side, but between them in a slide."""
        others = [k for k in companions if k != switch]
        for choice in product(*(self._modes_between(k, companions[k]) for k in others)):
            yield dict(zip(others, choice, strict=True))
        if others:
            yield {}

    def _modes_between(self, switch: int, visited: Iterable[Mode]) -> list[Mode]:
        """Those visited, the ones that a jump has passed over, and the slides among them all."""
        branch, modes = self._system.net.switches[switch].branch, list(dict.fromkeys(visited))
        slides: dict[Mode, None] = {}
        numbers = [m[0] if type(m) is tuple and len(m) == 1 else m for m in modes]
        if all(type(number) is int for number in numbers):
            span = range(min(cast(list[int], numbers)), max(cast(list[int], numbers)) + 1)
            if any(guard.far_target for guard in branch(modes[0]).guards):
                modes = [(k,) if type(modes[0]) is tuple else k for k in span[:_MOST_COMBINATIONS]]
        for mode in modes:
            for guard in branch(mode).guards:
                slides.update(dict.fromkeys(guard.slides if guard.target in modes else ()))
        return [*modes, *sorted(slides, key=lambda slide: cast(Slide, slide).order)]

    def _regimes(
        self, modes: tuple[Mode, ...], switch: int, slides: Sequence[Mode]
    ) -> Iterator[Regime]:
        reached: set[bool] = set()
        for slide in cast(Sequence[Slide], slides):
            trial = (*modes[:switch], slide, *modes[switch + 1 :])
            if slide.rising in reached or trial in self._unsolvable:
                continue
            try:
                regime = self._system.regime(trial)
            except Unsolvable:
                self._unsolvable.add(trial)
                continue
            # The output has shown itself at this order, so no higher one has a meaning.
            reached.add(slide.rising)
            yield regime

    def _projected(self, regime: Regime, switches: list[int], y: np.ndarray) -> np.ndarray:
        """The nearest point of the boundaries, with each state measured by its own size."""
        surfaces, point = (
            [regime.surface(k) for k in switches if regime.branches[k].surface],
            y.copy(),
        )
        scale = np.where(np.arange(len(y)) < regime.states, self._accuracy.reach, 0.0)
        for _ in range(len(surfaces) and (1 if regime.affine else 3)):
            frame = regime.frame(point, self._surroundings, [])
            gradients = (
                dense(regime.gradient(rows, frame, self._surroundings)) for rows in surfaces
            )
            slopes = np.concatenate(list(gradients)) * scale
            lengths = np.linalg.norm(slopes, axis=1) + 1e-290
            misses = np.concatenate([rows.dot(frame) for rows in surfaces]) / lengths
            point -= scale * np.linalg.lstsq(slopes / lengths[:, None], misses, rcond=None)[0]
        return point

    def _holds(
        self, regime: Regime, switch: int, others: list[int], y: np.ndarray, leeway: float
    ) -> bool:
        faults: list[tuple[int, Exception]] = []
        frame = regime.frame(y, self._surroundings, faults)
        doubt = frame_doubt(self._accuracy, regime, frame, present=False) + ROUNDING * abs(frame)
        for surface in map(regime.surface, (switch, *others)):
            if faults or np.any(abs(surface.dot(frame)) > _NEAR * abs(surface).dot(doubt) + leeway):
                return False
        margins, sizes = regime.margins.dot(frame).tolist(), regime.margin_sizes
        roundings, errors = (ROUNDING * sizes.dot(abs(frame))).tolist(), sizes.dot(doubt).tolist()
        for index, (guard, owner, _) in enumerate(regime.watches):
            if owner is None or (guard.jumps_only and regime.branches[owner].surface):
                continue
            allowed = roundings[index] if owner == switch else errors[index]
            if owner in (switch, *others) and margins[index] < -allowed:
                return False
        return True
