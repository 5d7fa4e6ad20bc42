"""The last few looks at a run's states, which can show a change that no output shows yet."""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..solvers.driver import Run

_AT_REST = 1e-4
_STEADY_FALL = 0.9


class _Look(NamedTuple):
    time: float
    y: np.ndarray
    modes: tuple[object, ...]
    margins: np.ndarray


class Trail:
    def __init__(self, run: Run) -> None:
        self._run, self._looks = run, deque[_Look](maxlen=3)

    def look(self) -> None:
        run, regime = self._run, self._run.regime
        margins = regime.margins.dot(run.frame())[: regime.continuous]
        self._looks.append(_Look(run.time, run.y, regime.modes, margins))

    def is_at_rest(self) -> bool:
        run = self._run
        if len(self._looks) < 3 or run.regime.timed:
            return False
        earlier, moved = (abs(b.y - a.y) for a, b in pairwise(self._looks))
        moved[run.system.time_column] = 0
        reach = run.accuracy.reach
        allowed = np.clip(earlier, 0.1 * run.settings.tolerance * reach, _AT_REST * reach)
        return bool(np.all(moved <= allowed))

    def is_unbroken(self) -> bool:
        """Whether there are three looks, with no switch between them."""
        if len(self._looks) < 3 or len({look.modes for look in self._looks}) > 1:
            return False
        switching = self._run.switching
        return switching is None or switching.last_moved <= self._looks[0].time

    def coming_switch(self) -> tuple[str, float] | None:
        """A block whose margin is falling steadily, as when an integrator unwinds behind a limit,
        and about when it will switch."""
        if not self.is_unbroken():
            return None
        run, (first, second, third) = self._run, self._looks
        earlier = (first.margins - second.margins) / (second.time - first.time)
        fall = second.margins - third.margins
        later = fall / (third.time - second.time)
        notable = fall > 10 * run.settings.tolerance * abs(third.margins)
        falling = np.flatnonzero(notable & (earlier > 0) & (later >= _STEADY_FALL * earlier))
        arrivals = [
            (run.system.net.owners[watch.variable], third.time + float(third.margins[k] / later[k]))
            for k in falling.tolist()
            if (watch := run.regime.watches[k]).switch is not None
        ]
        return min(arrivals, key=lambda arrival: arrival[1], default=None)
