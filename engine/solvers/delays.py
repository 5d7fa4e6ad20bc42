"""True dead time: each line keeps its input's polynomials and reads them back later."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import deque

from ..blocks.elements import Line
from .polynomials import derivative, value

_NODES = 5
_FEWEST_NODES = 4
_ROUGHNESS_OF_A_SLOPE = 100
_PIECES_IN_A_STEP = 16
_KEPT_BEFORE_PRUNING = 4096


class History:
    """The input of one line.

    A cut is a time at which the input may jump. Reading stays on one side of it until the run
    has stopped there, so that no step sees the jump.
    """

    def __init__(self, line: Line) -> None:
        self.delay = line.time
        self._starts, self._widths, self._pieces = [-line.time], [line.time], [[line.initial]]
        self._end, self.latest, self.peak = 0.0, line.initial, abs(line.initial)
        self.level: float | None = line.initial
        self._floor, self._ceiling = -line.time, math.inf
        self._cuts: deque[float] = deque()
        self._levels: deque[float | None] = deque()
        self._nodes: deque[tuple[float, float]] = deque(maxlen=_NODES)

    def start_from(self, initial: float) -> None:
        self._pieces[0], self.latest, self.level, self.peak = (
            [initial],
            initial,
            initial,
            abs(initial),
        )

    def noise(self, order: int, time: float, tolerance: float) -> float:
        """How rough the output is from the joints of its pieces, which a derivative magnifies."""
        if not order:
            return tolerance * self.peak
        index = self._index(time - self.delay)
        width = max(self._widths[max(index - 2, 0) : index + 3])
        return tolerance * self.peak * (_ROUGHNESS_OF_A_SLOPE / width) ** order

    def record(self, start: float, end: float, coefficients: list[float]) -> None:
        self._starts.append(start)
        self._widths.append(end - start)
        self._pieces.append(coefficients)
        self._end, self.latest = end, sum(coefficients)
        self.peak = max(self.peak, abs(self.latest))
        # Nodes that crowd together would magnify their rounding.
        if not self._nodes or end - self._nodes[-1][0] >= self.delay / 2:
            self._nodes.append((end, self.latest))
        if not len(self._starts) % _KEPT_BEFORE_PRUNING:
            stale = self._index(start - self.delay)
            del self._starts[:stale], self._widths[:stale], self._pieces[:stale]

    def cut(self, time: float, now: float, still: bool) -> bool:
        """`now` is the input just after the cut. Returns whether the cut is a new one."""
        self._nodes.clear()
        self._nodes.append((time, now))
        self.latest, self.peak = now, max(self.peak, abs(now))
        level = now if still else None
        if self._cuts and self._cuts[-1] == time:
            self._levels[-1] = level
            return False
        self._levels.append(level)
        self._cuts.append(time)
        self._ceiling = self._cuts[0]
        return True

    def pass_cut(self) -> float | None:
        """Returns the output from here to the next cut, if it is constant."""
        self._floor = self._cuts.popleft()
        self._ceiling = self._cuts[0] if self._cuts else math.inf
        self.level = self._levels.popleft()
        return self.level

    def _index(self, past: float) -> int:
        if past >= self._ceiling:
            return bisect_left(self._starts, self._ceiling) - 1
        return max(bisect_right(self._starts, max(past, self._floor)) - 1, 0)

    def read(self, order: int, time: float, present: float) -> float:
        """The output at `time`, or its derivative. `present` is the input at that time."""
        past = time - self.delay
        if self.overlaps(order, past):
            return self._interpolate(time, present)
        index = self._index(past)
        piece, width = self._pieces[index], self._widths[index]
        for _ in range(order):
            piece = [coefficient / width for coefficient in derivative(piece)]
        return value(piece, min(max((past - self._starts[index]) / width, 0.0), 1.0))

    def slope(self, order: int, time: float) -> float:
        """The derivative of `read` by `present`."""
        past = time - self.delay
        if not self.overlaps(order, past):
            return 0.0
        return math.prod((past - node) / (time - node) for node, _ in self._nodes if node < time)

    def overlaps(self, order: int, past: float) -> bool:
        """Whether the input at that past time is in the step now being taken."""
        return (past > self._end or self._floor >= self._end) and not (order or self._cuts)

    def _interpolate(self, time: float, present: float) -> float:
        """In a step longer than the delay, the output depends on the step's own result."""
        nodes = [(time, present), *(node for node in reversed(self._nodes) if node[0] < time)]
        times, differences = [t for t, _ in nodes], [v for _, v in nodes]
        for level in range(1, len(nodes)):
            for k in range(len(nodes) - 1, level - 1, -1):
                gap = times[k] - times[k - level]
                differences[k] = (differences[k] - differences[k - 1]) / gap
        past, total = time - self.delay, 0.0
        for node, difference in zip(reversed(times), reversed(differences), strict=True):
            total = total * (past - node) + difference
        return total

    def longest_step(self, time: float, differentiated: bool) -> float:
        """Short enough to miss nothing that is on its way, and to have something to read."""
        longest = math.inf
        if self.level is not None:
            return longest
        if differentiated or len(self._nodes) < _FEWEST_NODES:
            longest = max(self.delay, 1e-12 * time)
        ahead = self._index(time - self.delay) + _PIECES_IN_A_STEP
        if ahead < len(self._starts):
            longest = min(longest, max(self._starts[ahead] + self.delay - time, 1e-6 * self.delay))
        return longest


class SuppliedHistory(History):
    """A line that keeps its input for a process, and gives what that supplies."""

    def input_at(self, time: float) -> float:
        """For a time no further back than the delay."""
        index = max(bisect_left(self._starts, time) - 1, 0)
        share = (time - self._starts[index]) / self._widths[index]
        return value(self._pieces[index], min(max(share, 0.0), 1.0))

    def supply(self, start: float, step: float, values: list[float], ripple: float) -> None:
        self._start, self._step, self._values, self._ripple = start, step, values, ripple

    def read(self, order: int, time: float, present: float) -> float:
        position = (time - self._start) / self._step
        index = min(max(int(position + 1e-9), 0), len(self._values) - 2)
        rise = self._values[index + 1] - self._values[index]
        if order:
            return rise / self._step if order == 1 else 0.0
        return self._values[index] + rise * (position - index)

    def noise(self, order: int, time: float, tolerance: float) -> float:
        return (tolerance * self.peak + self._ripple) / self._step**order

    def cut(self, time: float, now: float, still: bool) -> bool:
        return False

    def overlaps(self, order: int, past: float) -> bool:
        return False

    def longest_step(self, time: float, differentiated: bool) -> float:
        return math.inf
