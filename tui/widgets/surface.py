"""The widget that shows the picture, sending the terminal only what has changed."""

from __future__ import annotations

from collections.abc import Callable

from rich.cells import cell_len
from rich.segment import Segment
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..render.terminal import ONE_CELL_ASCII


class Surface(Widget):
    def __init__(
        self, paint: Callable[[int, int], list[Strip]], ascii_only: bool, encoding: str
    ) -> None:
        super().__init__()
        self._paint, self._ascii_only, self._encoding = paint, ascii_only, encoding
        self._rows: list[Strip] = []
        self._painted_size = 0, 0

    @property
    def text(self) -> str:
        """What is on the screen."""
        return "\n".join(self.render_line(y).text.rstrip() for y in range(self.size.height))

    def repaint(self) -> None:
        if self._painted_size != self.size:
            self.refresh()
            return
        before, self._rows = self._rows, self._paint(*self.size)
        for y, (old, new) in enumerate(zip(before, self._rows, strict=True)):
            if old != new:
                left = _shared_cells(list(old), list(new))
                right = _shared_cells(list(reversed(old)), list(reversed(new)))
                self.refresh(Region(left, y, max(new.cell_length - left - right, 1), 1))

    def render_line(self, y: int) -> Strip:
        if self._painted_size != self.size:
            self._painted_size, self._rows = self.size, self._paint(*self.size)
        if y >= len(self._rows):
            return Strip.blank(self.size.width)
        row = self._rows[y]
        if not self._ascii_only:
            return row
        return Strip([Segment(self._showable(text), style) for text, style, _ in row])

    def _showable(self, text: str) -> str:
        """Names stay as typed, unless the encoding has no way to send them."""
        text = text.translate(ONE_CELL_ASCII)
        if text.isascii():
            return text
        return "".join(
            glyph if glyph.encode(self._encoding, "ignore") else "?" * cell_len(glyph)
            for glyph in text
        )


def _shared_cells(first: list[Segment], second: list[Segment]) -> int:
    cells = 0
    for one, other in zip(first, second, strict=False):
        if one != other:
            break
        cells += one.cell_length
    return cells
