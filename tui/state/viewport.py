"""The stretch of time in sight, and the cursor in it."""

from __future__ import annotations

import math

_STEPS_ACROSS = 60
_DEEPEST_ZOOM = 1e-9


class Viewport:
    """Both are kept as wished for, and fitted to a run that ends at `end` when they are read."""

    def __init__(self) -> None:
        self.end = 1.0
        self._span: tuple[float, float] | None = None
        self._cursor: float | None = None

    @property
    def zoomed(self) -> bool:
        return self.span != (0.0, self.end)

    @property
    def span(self) -> tuple[float, float]:
        if not self._span:
            return 0.0, self.end
        return self._fitted(self._span[0], self._span[1] - self._span[0])

    @property
    def cursor(self) -> float | None:
        start, stop = self.span
        return None if self._cursor is None else min(max(self._cursor, start), stop)

    @property
    def step(self) -> float:
        """The cursor's step: a round time, near one column."""
        start, stop = self.span
        rough = (stop - start) / _STEPS_ACROSS
        decade = 10.0 ** math.floor(math.log10(rough))
        return decade * min(
            (1, 2, 5, 10), key=lambda factor: abs(math.log(factor * decade / rough))
        )

    def reset(self) -> None:
        self._span = self._cursor = None

    def put(self, time: float) -> None:
        """The view follows a cursor that leaves it."""
        self._cursor = time = min(max(time, 0.0), self.end)
        start, stop = self.span
        if not start <= time <= stop:
            length = stop - start
            self._span = self._fitted(time - length * (0.25 if time < start else 0.75), length)

    def move(self, steps: int) -> None:
        step, cursor = self.step, self.cursor
        if cursor is None:
            cursor = self.span[0]
        # From a time between two round ones, the first step goes to the nearer of them.
        position = (
            math.floor(cursor / step + 1e-6) if steps > 0 else math.ceil(cursor / step - 1e-6)
        )
        self.put(float(f"{(position + steps) * step:.14g}"))

    def zoom(self, factor: float) -> None:
        """About the cursor, or with none, towards the start."""
        start, stop = self.span
        length = max((stop - start) * factor, self.end * _DEEPEST_ZOOM)
        first = start if self.cursor is None else self.cursor - length / 2
        self._span = self._fitted(first, length) if length < self.end else None

    def _fitted(self, start: float, length: float) -> tuple[float, float]:
        length = min(max(length, self.end * _DEEPEST_ZOOM), self.end)
        start = min(max(start, 0.0), self.end - length)
        return start, min(start + length, self.end)
