"""A place in a list that may be longer than its panel."""

from __future__ import annotations


class Cursor:
    def __init__(self, index: int = 0) -> None:
        self.index = index
        self.page = 10
        """How many rows were last in sight."""
        self._top = 0

    def go(self, index: int, count: int) -> None:
        self.index = max(min(index, count - 1), 0)

    def window(self, count: int, height: int) -> range:
        """The rows to show, moved no further than keeps the cursor among them."""
        self.go(self.index, count)
        self.page = max(height, 1)
        self._top = min(max(self._top, self.index - self.page + 1), self.index)
        self._top = max(min(self._top, count - self.page), 0)
        return range(self._top, min(self._top + height, count))

    def scrolled(self, count: int, height: int) -> range:
        """For text with no chosen row: the cursor is the first row shown."""
        self.page = max(height, 1)
        self.go(self.index, count - height + 1)
        return range(self.index, min(self.index + height, count))


def more(shown: range, count: int) -> str:
    """Tells that there are rows out of sight."""
    arrows = "↑" * (shown.start > 0) + "↓" * (shown.stop < count)
    return arrows and f"{arrows} more"
