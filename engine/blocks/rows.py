"""Cuts the text of a table into cells, and reads numbers with either decimal mark."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator

from ..problems import BadValue
from .stamps import is_stamp

_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_TWO_NUMBERS = re.compile(r"\d\s+[-+−.]?\d")
_COMMENTS = "#", "%", "//"
_SAMPLED_LINES = 7


def is_time(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None or is_stamp(cell)


class Rows:
    """Each row that holds anything, with its line number. A comment may be a heading."""

    def __init__(self, text: str) -> None:
        self._lines = re.split(r"\r\n|[\r\n]", text.replace("−", "-").rstrip("\x1a\0"))
        filled = [line for line in self._lines[-1000:] if line.strip(" \t,;\xa0")]
        sample = [line for line in filled if not line.lstrip().startswith(_COMMENTS)]
        self.separator = max(
            ("\t", ";", "|", ",", None),
            key=lambda mark: sum(_fits(line, mark) for line in sample[-_SAMPLED_LINES:]),
        )

    def __iter__(self) -> Iterator[tuple[int, list[str], bool]]:
        """The line, the cells, and whether it is a comment."""
        for number, line in enumerate(self._lines, 1):
            comment = line.lstrip().startswith(_COMMENTS)
            if cells := _cells(line.lstrip("#%/ ") if comment else line, self.separator):
                yield number, cells, comment


def _cells(line: str, separator: str | None) -> list[str]:
    cells = line.split(separator)
    if '"' in line:
        try:
            spaced = line if separator else " ".join(cells)
            cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fits(line: str, separator: str | None) -> bool:
    cells = _cells(line, separator)
    # In "0,5 1,25" the commas are decimal marks, and the space separates.
    joined = any(_TWO_NUMBERS.search(cell) and not is_stamp(cell) for cell in cells[:3])
    return len(cells) > 1 and is_time(cells[0]) and not (joined and separator == ",")


class Numbers:
    """Reads the numbers of one file, which must agree on their decimal mark."""

    def __init__(self) -> None:
        self._mark = ""
        self.could_be_thousands: str | None = None
        """A cell such as 1,234, if no other cell has shown that its comma is a decimal mark."""

    def read(self, cell: str) -> float:
        if not cell:
            raise BadValue("a number is missing. Fill it in, or delete the line.")
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise BadValue(
                f'"{cell[:40]}" is not a plain number. Write it like 1234.5, or delete the line.'
            )
        mark = "," if "," in cell else "." if "." in cell else ""
        if mark and self._mark not in ("", mark):
            raise BadValue(
                f'"{cell}" has another decimal mark than the numbers above. '
                "Use one mark, and none for thousands."
            )
        if mark == "," and (self.could_be_thousands or not self._mark):
            self.could_be_thousands = cell if _THOUSANDS.fullmatch(cell) else None
        self._mark = self._mark or mark
        return value
