"""The times, known in advance, at which the integration must stop."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import count, takewhile
from typing import NamedTuple

from ..blocks.elements import Edge, Schedule
from .polynomials import EPSILON

SAME_INSTANT = 1 + 8 * EPSILON
"""Times within this ratio are one: 3 × 0.1 is the instant 0.3."""


class Arrival(NamedTuple):
    """A jump or kink comes out of a delay line. `sharpness` is 1 for a jump."""

    time: float
    line: int
    sharpness: float


Entry = Edge | Arrival


class Agenda:
    def __init__(self, schedules: Iterable[Schedule], sources_until: float = math.inf) -> None:
        """From `sources_until` on, the sources make no further change."""
        self._heap: list[tuple[float, int, Entry, Iterator[Edge] | None]] = []
        self._serial = count()
        self.next = math.inf
        for schedule in schedules:
            edges = iter(schedule.edges())
            if schedule.source and sources_until < math.inf:
                edges = takewhile(lambda edge: edge.time * SAME_INSTANT < sources_until, edges)
            self.add(next(edges, None), edges)

    def add(self, entry: Entry | None, following: Iterator[Edge] | None = None) -> None:
        if entry is not None:
            heapq.heappush(self._heap, (entry.time, next(self._serial), entry, following))
            self.next = self._heap[0][0]

    def take_due(self, time: float) -> list[Entry]:
        due, heap = [], self._heap
        while heap and heap[0][0] <= time * SAME_INSTANT:
            _, _, entry, following = heapq.heappop(heap)
            due.append(entry)
            if following:
                self.add(next(following, None), following)
        self.next = heap[0][0] if heap else math.inf
        return due
