"""Reads one column of a table of recorded values. What can be read in two ways is refused."""

from __future__ import annotations

import re
from array import array
from functools import lru_cache
from pathlib import Path

import numpy as np

from .. import limits
from ..files import read_text
from ..problems import BadValue, listing, suggest
from .rows import Numbers, Rows, is_time
from .stamps import Stamps, is_date_then_clock, is_stamp

_COUNTERS = {"", "index", "sequence", "no", "no.", "sample", "row"}
_GAP_MARKS = {"nan", "na", "n/a", "#n/a", "null", "none", "-", "inf"}
_TIME_HEADING = re.compile(r"\b(?:t|time|timestamp|increment)\b", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[].*")


def read_record(path: Path, column: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The times and the chosen column. Raises BadValue naming the line of a fault."""
    try:
        status = path.stat()
        version = status.st_mtime_ns, status.st_size
    except (OSError, ValueError):
        version = 0, 0
    return _read(path, column, version)


@lru_cache(maxsize=8)
def _read(path: Path, column: str | None, _version: object) -> tuple[np.ndarray, np.ndarray]:
    try:
        text = read_text(path, limits.DATA_BYTES)
    except BadValue as error:
        raise BadValue(f"{path} {error}", "file") from None
    table = _Table(Rows(text), column)
    try:
        return table.read()
    except BadValue as error:
        where = f", line {table.line}" if table.line and not error.key else ""
        raise BadValue(f"{path}{where}: {error}", error.key or "file") from None


class _Table:
    def __init__(self, rows: Rows, column: str | None) -> None:
        self._rows, self._column, self.line = rows, column, 0
        self._headings: list[list[str]] = []
        self._numbers, self._stamps = Numbers(), Stamps()
        self._times, self._values, self._lines = array("d"), array("d"), array("q")
        self._width = self._last_heading = 0

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        whole_numbers_only = True
        for line, cells, comment in self._rows:
            self.line = line
            if not self._width and (comment or not self._begins(cells)):
                self._headings.append(cells)
                self._last_heading = 0 if comment else line
            elif not comment:
                self._add(cells)
                whole_numbers_only = whole_numbers_only and all(
                    c.lstrip("-").isdigit() for c in cells
                )
        self.line = 0
        if not self._width:
            raise BadValue("there are no rows of numbers. Put time first, and then the values.")
        if self._numbers.could_be_thousands and self._rows.separator != ";":
            cell = self._numbers.could_be_thousands
            raise BadValue(
                f'the comma in "{cell}" may mark decimals or thousands. Write it like 1234.5.'
            )
        times = np.array(self._stamps.seconds() if self._stamped else self._times)
        unlabelled = self._rows.separator == "," and not self._headings and self._width > 2
        if unlabelled and whole_numbers_only and np.any(np.diff(times) == 0):
            raise BadValue("its commas may be decimal marks. Add a row of headings, or write 0.5.")
        for index in np.flatnonzero(np.diff(times) < 0)[:1].tolist():
            self.line = self._lines[index + 1]
            past_midnight = " Past midnight, give the date too." if self._stamped else ""
            raise BadValue(f"time runs backwards. Sort the rows by time.{past_midnight}")
        return times, np.array(self._values)

    def _begins(self, cells: list[str]) -> bool:
        """Whether this is the first row of data. If so, the layout is taken from it."""
        if not any(is_time(cell) for cell in cells[1:]):
            under_headings = bool(self._headings) and len(self._headings[-1]) > 1
            marked = any(cell.lower() in _GAP_MARKS for cell in cells[1:])
            if not (is_time(cells[0]) and (under_headings or marked)):
                return False
        if cells[0] and not cells[0].lstrip("+-.")[:1].isdigit():
            return False
        self._stamped, self._width = is_stamp(cells[0]), len(cells)
        self._time_cells = 1 + is_date_then_clock(cells)
        widest = max(map(len, self._headings), default=0)
        # A space between date and clock makes two cells under one heading.
        self._shift = int(self._time_cells == 2 and widest == len(cells) - 1)
        if 1 < widest < self._width - self._shift and self._rows.separator == ",":
            raise BadValue("there are more cells than headings. Write decimals as 0.5.")
        self._width = max(self._width, widest) if self._rows.separator else self._width
        self._check_headings([h for h in self._headings if len(h) >= len(cells)])
        self._index = self._column_index()
        return True

    def _check_headings(self, headings: list[list[str]]) -> None:
        if self._last_heading and headings and headings[-1] is self._headings[-1]:
            first, *others = headings[-1]
            labelled = any(not all(map(is_time, h[1:])) for h in headings[:-1])
            if all(map(is_time, others)) and (labelled or first.lower() in _GAP_MARKS):
                self.line = self._last_heading
                raise BadValue(f'"{first[:40]}" is not a time. Mend it, or delete the line.')
        for first, *others in headings if not self._stamped else ():
            if (first.lower() in _COUNTERS or "Increment" in others) and any(
                map(_TIME_HEADING.match, others)
            ):
                raise BadValue("the first column counts rows. Put the time there instead.")
            if not _TIME_HEADING.search(first) and "time" in (
                _UNIT.sub("", o).lower() for o in others
            ):
                raise BadValue("the time is not in the first column. Move it there.")

    def _column_index(self) -> int:
        column = self._column
        for alike in (str, lambda name: _UNIT.sub("", name).casefold()):
            for heading in reversed(self._headings) if column else ():
                matches = [
                    k for k, name in enumerate(heading) if k and alike(name) == alike(column or "")
                ]
                if len(matches) > 1:
                    raise BadValue(f'two columns are called "{column}". Give its number.', "column")
                if matches:
                    return self._under(heading, matches[0])
        if column is None or (column.isascii() and column.isdigit()):
            number = int(column[:9]) if column else self._time_cells + 1
            if not 1 <= number <= self._width:
                raise BadValue(f"there is no column {number}: it has {self._width}.", "column")
            return number - 1
        names = [name for heading in self._headings for name in heading[1:]]
        otherwise = (
            f"It has {listing(names)}." if names else "It has no headings, so give a number."
        )
        raise BadValue(
            f'there is no column "{column}". {suggest(column, names, otherwise)}', "column"
        )

    def _under(self, heading: list[str], index: int) -> int:
        if self._rows.separator:
            return index
        names = [name for name in heading if not name.startswith(("(", "["))]
        if len(names) + self._shift != self._width:
            message = "spaces leave it unclear which heading is over which column. Give a number."
            raise BadValue(message, "column")
        return names.index(heading[index]) + self._shift if heading[index] in names else index

    def _add(self, cells: list[str]) -> None:
        if len(cells) > self._width:
            raise BadValue("there are more cells than above. Write decimals as 0.5.")
        if len(cells) < self._width and not self._rows.separator:
            raise BadValue("a number is missing. Fill it in, or delete the line.")
        if self._stamped:
            self._stamps.add(" ".join(cells[: self._time_cells]))
        else:
            self._times.append(self._numbers.read(cells[0]))
        self._values.append(
            self._numbers.read(cells[self._index] if self._index < len(cells) else "")
        )
        self._lines.append(self.line)
