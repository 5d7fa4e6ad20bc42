"""A sweep as a table: a row for each run, and as many features as fit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rich.text import Text

from ...engine import editing
from .features import FEATURES
from .numbers import number
from .text import CAUTION, FAULT, QUIET, Piece, fitted, line, widest, wrapped

if TYPE_CHECKING:
    from ...engine import Sweep

_BY_INTEREST = (
    *("verdict", "overshoot", "settling_time", "rise_time", "steady_error", "iae", "itae"),
    *("maximum", "final", "period", "amplitude", "peak_time", "ise", "minimum"),
)
_INTEGRAL = re.compile(r"\bit?[as]e\b")
_WIDEST_VALUE, _GAP = 24, 2


def value_text(value: Any) -> str:
    """A swept value, which may be a list or a transfer function as well as a number."""
    return number(value, 6) if isinstance(value, float) else editing.format_value(value)


def feature_of(sweep: Sweep, column: str) -> tuple[str, str] | None:
    """The feature and output that "overshoot" or "overshoot(y)" names; None for an expression."""
    feature, _, rest = column.replace(" ", "").partition("(")
    output = rest.removesuffix(")") or sweep.outputs[0]
    plain = feature in FEATURES and output in sweep.outputs and column not in sweep.axes
    return (feature, output) if plain else None


def column_label(sweep: Sweep, column: str) -> str:
    if not (named := feature_of(sweep, column)):
        return column
    label, _, unit = FEATURES[named[0]]
    return label + unit + (f" ({named[1]})" if len(sweep.outputs) > 1 else "")


class SweepTable:
    """`heading`, one of `lines` for each of `positions`, and `notes` on what has no value.

    `columns` are features or expressions; without them, the most telling features that fit.
    `leading` come before those. `sort` is the column to mark, and `cut` those that did not fit.
    """

    def __init__(
        self,
        sweep: Sweep,
        positions: Sequence[int],
        width: int,
        columns: Sequence[str] = (),
        leading: Sequence[str] = (),
        sort: str | None = None,
        descending: bool = False,
    ) -> None:
        self._sweep, self._positions = sweep, positions
        self._rows = rows = [sweep[position] for position in positions]
        self._signs: dict[str, str] = {}
        self._unequal = not sweep.has_one_span
        self.columns: list[str] = []
        self.cut: list[str] = []
        self.heading, self.lines = Text(), [Text() for _ in rows]
        marked = sort and column_label(sweep, sort)

        def title(column: str) -> str:
            label = column_label(sweep, column)
            return label + ("↓" if descending else "↑") * (label == marked)

        for name in sweep.axes:
            self._add(name, title(name), [value_text(row.parameters[name]) for row in rows], width)
        values = [text.copy() for text in self.lines]
        asked, seen = [*leading, *columns], {column_label(sweep, name) for name in sweep.axes}
        for column in [*asked, *(() if columns else self._telling())]:
            if column_label(sweep, column) not in seen:
                seen.add(column_label(sweep, column))
                signs = dict(self._signs)
                if not self._add(column, title(column), self._cells(column), width):
                    self._signs = signs
                    self.cut += [column] * (column in asked)
        self.notes: list[Text] = []
        for k, row in enumerate(rows):
            if row.error:
                self.lines[k] = line(
                    values[k], " " * _GAP, ("failed ", FAULT), self._sign(row.error)
                )
        for reason, sign in self._signs.items():
            self.notes += wrapped((reason, QUIET), width, (f"{sign} ", QUIET))
        if self._unequal and any(map(_INTEGRAL.search, self.columns)):
            caution = "The runs differ in length. To compare integrals closely, fix the duration."
            self.notes += wrapped((caution, QUIET), width)

    def _telling(self) -> list[str]:
        def found(feature: str, output: str) -> set[Any]:
            return {getattr(row.features.get(output), feature, None) for row in self._rows} - {None}

        def tells(feature: str, output: str) -> bool:
            if self._unequal and _INTEGRAL.search(feature):
                # An error that lasts makes the integral a measure of the run's length.
                return not (tells("steady_error", output) or tells("verdict", output))
            return bool(found(feature, output) - {"settled", 0.0 if "error" in feature else None})

        outputs = self._sweep.outputs
        return [f"{f}({output})" for f in _BY_INTEREST for output in outputs if tells(f, output)]

    def _cells(self, column: str) -> list[Piece]:
        if not (named := feature_of(self._sweep, column)):
            return [number(value) for value in self._sweep.values(column, self._positions).tolist()]
        cells: list[Piece] = []
        for row in self._rows:
            found = row.features.get(named[1])
            value = getattr(found, named[0], "")
            if found and value is None:
                cells.append(self._sign(found.notes.get(named[0], "does not apply")))
            elif isinstance(value, str):
                cells.append((value, "" if value == "settled" else CAUTION))
            else:
                cells.append(number(value))
        return cells

    def _sign(self, reason: str) -> tuple[str, str]:
        count = len(self._signs)
        sign = f"({chr(ord('a') + count % 26) * (count // 26 + 1)})"
        return self._signs.setdefault(reason, sign), QUIET

    def _add(self, column: str, title: str, cells: Sequence[Piece], width: int) -> bool:
        size = min(widest([title, *(line(cell).plain for cell in cells)]), _WIDEST_VALUE)
        gap = " " * _GAP * bool(self.columns)
        if self.heading.cell_len + len(gap) + size > width and column not in self._sweep.axes:
            return False
        self.columns.append(column)
        self.heading = line(self.heading, gap, fitted((title, "bold"), size, right=True))
        self.lines = [
            line(text, gap, fitted(cell, size, right=True))
            for text, cell in zip(self.lines, cells, strict=True)
        ]
        return True
