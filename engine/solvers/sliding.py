"""Decides when a switch that chatters is to slide along its boundary instead."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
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


@dataclass(slots=True)
class _Swings:
    slides: tuple[Mode, ...]
    time: float
    count: int = 0
    widest: float = 0.0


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
        if swings.count < _FEWEST_SWINGS or not (swing and doubt):
            return 0.0
        negligible = swing < doubt
        usual = doubt * max(_USUAL_TOLERANCE / self._accuracy.tolerance, 1.0)
        dying = swing < min(usual * (swings.count / _PATIENCE) ** 2, swings.widest / 10)
        return swing / doubt if negligible or dying else 0.0

    def start(
        self,
        modes: tuple[Mode, ...],
        switch: int,
        slides: Iterable[Mode],
        y: np.ndarray,
        leeway: float | None,
    ) -> Regime | None:
        """The regime in which the switch slides, if it can. Changes y only if so.

        y must be within `leeway` of the boundary, errors aside. With None it is moved there.
        """
        reached: set[bool] = set()
        for slide in cast(Iterable[Slide], slides):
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
            point = y if leeway is not None else self._projected(regime, switch, y)
            if self._holds(regime, switch, point, leeway or 0.0):
                y[:] = point
                self._swings.pop(switch, None)
                return regime
        return None

    def _projected(self, regime: Regime, switch: int, y: np.ndarray) -> np.ndarray:
        """The nearest point of the boundary, with each state measured by its own size."""
        rows, point = regime.surface(switch), y.copy()
        scale = np.where(np.arange(len(y)) < regime.states, self._accuracy.reach, 0.0)
        for _ in range(rows.shape[0] and (1 if regime.affine else 3)):
            frame = regime.frame(point, self._surroundings, [])
            slopes = dense(regime.gradient(rows, frame, self._surroundings)) * scale
            lengths = np.linalg.norm(slopes, axis=1) + 1e-290
            misses = rows.dot(frame) / lengths
            point -= scale * np.linalg.lstsq(slopes / lengths[:, None], misses, rcond=None)[0]
        return point

    def _holds(self, regime: Regime, switch: int, y: np.ndarray, leeway: float) -> bool:
        faults: list[tuple[int, Exception]] = []
        frame = regime.frame(y, self._surroundings, faults)
        doubt = frame_doubt(self._accuracy, regime, frame, present=False) + ROUNDING * abs(frame)
        surface = regime.surface(switch)
        if faults or np.any(abs(surface.dot(frame)) > _NEAR * abs(surface).dot(doubt) + leeway):
            return False
        spare = regime.margins.dot(frame) + ROUNDING * regime.margin_sizes.dot(abs(frame))
        return all(
            room >= 0
            for watch, room in zip(regime.watches, spare.tolist(), strict=True)
            if watch.switch == switch and not watch.guard.jumps_only
        )
