"""The continuous solution: a polynomial for each recorded signal over each piece of time."""

from __future__ import annotations

from array import array
from typing import NamedTuple

import numpy as np

_BATCH, _USUAL_LENGTH = 256, 7


class Event(NamedTuple):
    """A block changed its way of working: `what` reads on from its name."""

    time: float
    block: str
    what: str


class Trajectory:
    def __init__(self, channels: int) -> None:
        self._starts = array("d")
        self._coefficients = np.zeros((_BATCH, _USUAL_LENGTH, channels))
        self._loose: list[np.ndarray] = []
        self.step_ends, self.step_orders = array("d"), array("b")

    def record(self, start: float, coefficients: np.ndarray) -> None:
        self._starts.append(start)
        self._loose.append(coefficients)
        if len(self._loose) == _BATCH:
            self._pack()

    def _pack(self) -> None:
        """Moves the loose pieces into the one array, which is far quicker for many at once."""
        count = len(self._starts)
        first, lengths = count - len(self._loose), np.array(list(map(len, self._loose)))
        capacity, longest, channels = self._coefficients.shape
        length = max(int(lengths.max()), longest)
        if count >= capacity or length > longest:
            grown = np.zeros((capacity if count < capacity else 2 * count, length, channels))
            grown[:first, :longest] = self._coefficients[:first]
            self._coefficients = grown
        used = np.arange(length) < lengths[:, None]
        self._coefficients[first:count][used] = np.concatenate(self._loose)
        self._loose.clear()

    def pieces(
        self, channel: int, end: float, closing: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the pieces, and a row of coefficients for each.

        The last piece has no width. It holds the value at `end` after any jump there.
        """
        if self._loose:
            self._pack()
        count = len(self._starts)
        coefficients = self._coefficients[: count + 1, :, channel].copy()
        coefficients[count, 0] = coefficients[count - 1].sum() if closing is None else closing
        return np.append(self._starts, (end, end)), coefficients
