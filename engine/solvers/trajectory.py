"""The continuous solution: a polynomial for each recorded signal over each piece of time."""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np

_FIRST_CAPACITY, _USUAL_LENGTH = 256, 7


class Event(NamedTuple):
    """A block changed its way of working: `what` reads on from its name."""

    time: float
    block: str
    what: str


class Trajectory:
    def __init__(self, channels: int) -> None:
        self._starts = array("d")
        self._coefficients = np.zeros((_FIRST_CAPACITY, _USUAL_LENGTH, channels))
        self.step_ends, self.step_orders = array("d"), array("b")

    def record(self, start: float, coefficients: np.ndarray) -> None:
        count, length = len(self._starts), len(coefficients)
        capacity, longest, channels = self._coefficients.shape
        if count + 1 == capacity or length > longest:
            grown = np.zeros((max(capacity, 2 * count + 2), max(length, longest), channels))
            grown[:count, :longest] = self._coefficients[:count]
            self._coefficients = grown
        self._coefficients[count, :length] = coefficients
        self._starts.append(start)

    def pieces(
        self, channel: int, end: float, closing: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the pieces, and a row of coefficients for each.

        The last piece has no width. It holds the value at `end` after any jump there.
        """
        count = len(self._starts)
        coefficients = self._coefficients[: count + 1, :, channel].copy()
        coefficients[count, 0] = coefficients[count - 1].sum() if closing is None else closing
        return np.append(self._starts, (end, end)), coefficients
