"""A matrix, edited cell by cell."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rich.text import Text
from textual.geometry import Region

from ...engine import editing
from ..render.terminal import spelled
from ..render.text import ACCENT, FAULT, QUIET, fitted, line, widest, wrapped
from ..widgets.cursor import Cursor
from ..widgets.line_editor import LineEditor
from ..widgets.panel import Panel, centred, inside
from .desk import Desk
from .explaining import as_rows
from .sheets import Field
from .view import Command, View

_ADVICE = "Type in the spare row or column to grow the matrix; clear one to drop it. A blank is 0."
_CELL_WIDTHS = 6, 24


class Grid(View):
    """`change` gets the matrix as text after every key; `done` is called on leaving."""

    floats = True

    def __init__(
        self,
        desk: Desk,
        field: Field,
        text: str,
        change: Callable[[str], object],
        done: Callable[[], object],
    ) -> None:
        super().__init__(desk)
        self._field, self._change, self._done = field, change, done
        self._cells = {
            (row, column): editing.format_value(cell)
            for row, cells in enumerate(as_rows(editing.parse_value(text)))
            for column, cell in enumerate(cells)
        }
        self._row, self._column = Cursor(), Cursor()
        self._editor = LineEditor(self._cells.get((0, 0), ""))

    @property
    def editor(self) -> LineEditor:
        return self._editor

    def wants(self, key: str) -> bool:
        """Left and right go from cell to cell, until a cell is being typed in."""
        return key in ("left", "right") and not self._editor.active

    def typed(self) -> None:
        self._cells[self._row.index, self._column.index] = self._editor.text
        rows, columns = self._in_use()
        lines = (
            ", ".join(self._cells.get((r, c), "").strip() or "0" for c in columns) for r in rows
        )
        self._change(f"[{', '.join(f'[{cells}]' for cells in lines)}]" if rows else "")

    def commands(self) -> list[Command]:
        return [
            Command("up", "The cell above", partial(self._move, -1, 0), "cell"),
            Command("down", "The cell below", partial(self._move, 1, 0), "cell"),
            Command("left shift+tab", "The cell to the left", partial(self._move, 0, -1), "cell"),
            Command("right", "The cell to the right", partial(self._move, 0, 1), "cell"),
            Command("tab", "The cell to the right", partial(self._move, 0, 1), "next cell"),
            Command("enter", "The start of the next row", self._next_row, "next row"),
            Command("escape", "Back to the form", self._leave, "done"),
        ]

    def panels(self, area: Region) -> list[Panel]:
        row_count, column_count = self._extent()
        least, most = _CELL_WIDTHS
        size = min(max(widest(self._cells.values()) + 3, least), most)
        width, _ = inside(centred(area, max(column_count * (size + 1) + 8, 60), 0))
        problems = self.bench.problems_at(self._field.place)
        fault = spelled(problems[0].message, self.desk.ascii_only) if problems else ""
        note = wrapped((fault, FAULT) if fault else (_ADVICE, QUIET), width)[:3]
        columns = self._column.window(column_count, max((width - 4) // (size + 1), 1))
        lines = [line("    ", *(fitted((str(c + 1), QUIET), size + 1) for c in columns))]
        for row in self._row.window(row_count, max(area.height - 7, 1)):
            cells = (line(self._cell(row, column, size), " ") for column in columns)
            lines.append(line(fitted((str(row + 1), QUIET), 4), *cells))
        lines += [Text(), *note, *[Text()] * (3 - len(note))]
        shape = " by ".join(str(len(used)) for used in self._in_use())
        title = ".".join(self._field.place[1:])
        return [Panel(centred(area, width + 4, len(lines) + 2), lines, title, shape, edge=ACCENT)]

    def _cell(self, row: int, column: int, size: int) -> Text:
        if (row, column) == (self._row.index, self._column.index):
            return self._editor.show(size)
        return fitted(self._cells.get((row, column)) or ("·", QUIET), size)

    def _in_use(self) -> tuple[list[int], list[int]]:
        filled = [cell for cell, text in self._cells.items() if text.strip()]
        return sorted({row for row, _ in filled}), sorted({column for _, column in filled})

    def _extent(self) -> tuple[int, int]:
        """With a spare row and column."""
        rows, columns = self._in_use()
        return (
            max(max(rows, default=0) + 2, self._row.index + 1),
            max(max(columns, default=0) + 2, self._column.index + 1),
        )

    def _move(self, down: int, right: int) -> None:
        rows, columns = self._extent()
        self._row.go(self._row.index + down, rows)
        self._column.go(self._column.index + right, columns)
        self._editor = LineEditor(self._cells.get((self._row.index, self._column.index), ""))

    def _next_row(self) -> None:
        if self._row.index in self._in_use()[0]:
            self._move(1, -self._column.index)
        else:
            self._leave()

    def _leave(self) -> None:
        self.desk.close(self)
        self._done()
