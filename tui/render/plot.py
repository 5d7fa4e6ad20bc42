"""A plot as data, and as lines of text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeGuard

import numpy as np
from rich.cells import cell_len
from rich.text import Text

from . import strokes
from .scales import Axis, Scale
from .terminal import ONE_CELL_ASCII
from .text import CURVE_COLORS, QUIET, line, widest

_ASCII_PENS = "*o+x#%"
_SMALLEST_CANVAS = 8, 2
_ROOMY_HEIGHT = 12
"""Under this height the labels of the x axis stand in the axis itself, which saves a row."""


@dataclass(frozen=True, eq=False)
class Curve:
    """`series` picks the colour, and the character in ASCII. Unless `joined`, only points show."""

    label: str
    x: np.ndarray
    y: np.ndarray
    series: int = 0
    dotted: bool = False
    joined: bool = True

    @property
    def color(self) -> str:
        return CURVE_COLORS[self.series % len(CURVE_COLORS)]

    def pen(self, ascii_only: bool) -> str:
        if not ascii_only:
            return strokes.BRAILLE
        return "." if self.dotted else _ASCII_PENS[self.series % len(_ASCII_PENS)]


@dataclass(frozen=True)
class Mark:
    """A glyph at a point. With no `y` it stands on the x axis."""

    x: float
    y: float | None
    glyph: str
    style: str = "bold"


@dataclass(frozen=True)
class Plot:
    """`levels` and `rules` are horizontal and vertical lines behind the curves."""

    curves: Sequence[Curve]
    x: Axis = Axis()  # noqa: RUF009 (it is frozen)
    y: Axis = Axis()  # noqa: RUF009
    marks: Sequence[Mark] = ()
    levels: Sequence[float] = ()
    rules: Sequence[float] = ()


def legend(curves: Sequence[Curve], ascii_only: bool) -> Text:
    def key(curve: Curve) -> str:
        return curve.pen(True) * 2 if ascii_only else "⠂⠂" if curve.dotted else "⠒⠒"

    keys = [line((key(curve), curve.color), " ", curve.label) for curve in curves if curve.label]
    return Text("  ").join(keys)


def plot_lines(
    plot: Plot, width: int, height: int, ascii_only: bool, gutter: int = 0
) -> list[Text]:
    """The plot in `height` lines, or none if it cannot fit. Equal `gutter`s align plots."""
    rows = height - (2 if height >= _ROOMY_HEIGHT else 1)
    x = Scale(plot.x, [curve.x for curve in plot.curves])
    y = Scale(plot.y, [*(curve.y for curve in plot.curves), plot.levels])
    y_ticks = y.ticks(min(rows // 3 + 2, 8))
    gutter = max(gutter, widest(label for _, label in y_ticks))
    columns = width - gutter - 1
    if columns < _SMALLEST_CANVAS[0] or rows < _SMALLEST_CANVAS[1]:
        return []
    canvas = _Canvas(columns, rows, x, y, ascii_only)
    canvas.paint(plot)
    labels = {canvas.row(share): label for share, label in y_ticks}
    lines = [
        line((labels.get(row, "").rjust(gutter) + ("┤" if row in labels else "│"), QUIET), cells)
        for row, cells in enumerate(canvas.lines())
    ]
    lines += _x_axis(plot, canvas, gutter, height - rows)
    if ascii_only:
        for row in lines:
            row.plain = row.plain.translate(ONE_CELL_ASCII)
    return lines


class _Row:
    """Cells with a style each."""

    def __init__(self, text: str, style: str = "") -> None:
        self.glyphs, self._styles = list(text), [style] * len(text)

    def put(self, column: int, text: str, style: str) -> None:
        size = cell_len(text)
        cells = list(text) if size == len(text) else [text, *[""] * (size - 1)]
        self.glyphs[column : column + size] = cells
        self._styles[column : column + size] = [style] * size

    def holds_only(self, glyphs: str, first: int, end: int) -> bool:
        return all(cell and cell in glyphs for cell in self.glyphs[max(first, 0) : end])

    def text(self) -> Text:
        text, position = Text(), 0
        for style, run in groupby(self._styles):
            end = position + len(list(run))
            text.append("".join(self.glyphs[position:end]), style or None)
            position = end
        return text


class _Canvas:
    def __init__(self, columns: int, rows: int, x: Scale, y: Scale, ascii_only: bool) -> None:
        self.columns, self.x, self._y, self._ascii = columns, x, y, ascii_only
        self._rows = [_Row(" " * columns) for _ in range(rows)]
        self._across, self._down = strokes.dots_per_cell("*" if ascii_only else strokes.BRAILLE)

    def column(self, share: float) -> int | None:
        return _cell(share, self.columns, self._across)

    def row(self, share: float) -> int | None:
        cell = _cell(share, len(self._rows), self._down)
        return None if cell is None else len(self._rows) - 1 - cell

    def lines(self) -> list[Text]:
        return [row.text() for row in self._rows]

    def paint(self, plot: Plot) -> None:
        for row in filter(_shown, map(self.row, self._y.shares(plot.levels))):
            self._rows[row].put(0, "╌" * self.columns, QUIET)
        for column in filter(_shown, map(self.column, self.x.shares(plot.rules))):
            for cells in self._rows:
                cells.put(column, "│", QUIET)
        # The first curve is drawn last, on top, and dotted ones lie behind all.
        curves = sorted(plot.curves, key=lambda curve: curve.dotted)[::-1]
        drawn = [
            strokes.Stroke(
                self.x.shares(curve.x),
                self._y.shares(curve.y),
                curve.pen(self._ascii),
                curve.dotted,
                curve.joined,
            )
            for curve in curves
        ]
        covered: dict[Curve, list[tuple[int, int]]] = {curve: [] for curve in curves}
        for row, column, glyphs, index in strokes.draw(drawn, self.columns, len(self._rows)):
            self._rows[row].put(column, glyphs, curves[index].color)
            covered[curves[index]] += [(column + k, row) for k in range(len(glyphs))]
        for mark in plot.marks:
            column = self.column(self.x.shares(mark.x)[0])
            row = None if mark.y is None else self.row(self._y.shares(mark.y)[0])
            if row is not None and column is not None:
                self._rows[row].put(column, mark.glyph, mark.style)
        solid = [curve for curve in curves if not curve.dotted]
        for curve in solid if len(solid) > 1 and not self._ascii else ():
            self._name(curve, covered[curve])

    def _name(self, curve: Curve, cells: list[tuple[int, int]]) -> None:
        """Writes the label beside the curve, since colour alone may not tell curves apart."""
        label = line(curve.label).plain
        size = cell_len(label)
        for column, row in sorted(cells, reverse=True):
            for beside in (row - 1, row + 1):
                first = column - size + 1
                inside = first >= 0 and 0 <= beside < len(self._rows)
                beyond = 2 * beside - row
                near = self._rows[max(min(beside, beyond), 0) : max(beside, beyond) + 1]
                if inside and all(other.holds_only(" ╌", first - 1, column + 2) for other in near):
                    self._rows[beside].put(first, label, curve.color)
                    return


def _shown(cell: int | None) -> TypeGuard[int]:
    return cell is not None


def _cell(share: float, cells: int, dots: int) -> int | None:
    if not -0.003 <= share <= 1.003:
        return None
    return min(max(round(share * (cells * dots - 1)) // dots, 0), cells - 1)


def _x_axis(plot: Plot, canvas: _Canvas, gutter: int, height: int) -> list[Text]:
    columns = canvas.columns
    axis = _Row("─" * columns, QUIET)
    labels = _Row(" " * columns, QUIET) if height > 1 else axis
    for share, label in canvas.x.ticks(max(columns // 7 + 1, 2)):
        if (column := canvas.column(share)) is None:
            continue
        first = max(min(column - (len(label) - 1) // 2, columns - len(label)), 0)
        if len(label) < columns and labels.holds_only(" ─", first - 2, first + len(label) + 1):
            axis.put(column, "┬", QUIET)
            # In the axis itself, a rule that touched a number would read as a minus sign.
            before, after = " " * (first > 0), " " * (first + len(label) < columns)
            labels.put(first - len(before), before + label + after, QUIET)
    name = line(plot.x.label).plain
    first = columns - cell_len(name)
    if name and first > 1 and labels.holds_only(" ─", first - 2, columns):
        labels.put(first - 1, f" {name}", QUIET)
    on_axis = [mark for mark in plot.marks if mark.y is None]
    for mark, share in zip(on_axis, canvas.x.shares([mark.x for mark in on_axis]), strict=True):
        column = canvas.column(share)
        if column is not None and axis.holds_only("─┬", column, column + 1):
            axis.put(column, mark.glyph, mark.style)
    lines = [line(" " * gutter, ("└", QUIET), axis.text())]
    return lines if labels is axis else [*lines, line(" " * (gutter + 1), labels.text())]
