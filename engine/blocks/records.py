"""Reads one column of a table of recorded values."""

from __future__ import annotations

import csv
import math
from array import array
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from .. import limits
from ..files import read_text
from ..problems import BadValue, listing, suggest


def read_record(path: Path, column: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The first column and the chosen one. Raises BadValue naming the line of a fault."""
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
    times, values = array("d"), array("d")
    headings: list[list[str]] = []
    index, width = None, 0
    for line, cells in _rows(text, path):
        time = _number(cells[0])
        if index is None:
            if time is None:
                headings.append(cells)
                continue
            index, width = _column_index(column, headings, len(cells)), len(cells)
        value = _number(cells[index]) if index < len(cells) else None
        if time is None or value is None:
            raise _fault(path, line, "a number is missing. Fill it in or delete the line.")
        if len(cells) > width:
            raise _fault(path, line, "there are more cells than above. Write decimals as 0.5.")
        if times and time < times[-1]:
            raise _fault(path, line, "time runs backwards. Sort the rows by time.")
        times.append(time)
        values.append(value)
    if not times:
        raise BadValue(f"{path} has no rows of numbers. Put time in the first column.", "file")
    return np.array(times), np.array(values)


def _fault(path: Path, line: int, message: str) -> BadValue:
    return BadValue(f"{path}, line {line}: {message}", "file")


def _rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;")]
    lines = [(n, line) for n, line in lines if not line.lstrip().startswith(("#", "%"))]
    last = lines[-1][1].strip() if lines else ""
    separator = next((mark for mark in ";\t" if mark in last), None)
    if separator is None and "," in last:
        # In "0,5 1,25" the commas are decimal marks, and the space separates.
        spaced = any(len(cell.split()) > 1 for cell in last.split(","))
        separator = None if spaced else ","
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator)) if separator else line.split()
        except csv.Error:
            raise _fault(path, number, "this is not a row of a table. Export it as CSV.") from None
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        yield number, [cell.strip() for cell in cells]


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _column_index(column: str | None, headings: list[list[str]], width: int) -> int:
    if headings and len(headings[-1]) > 1 and width > max(map(len, headings)):
        raise BadValue("has more cells than headings. Write decimals as 0.5.", "file")
    for heading in headings:
        if column in heading:
            return heading.index(column or "")
    if column is None or (column.isascii() and column.isdigit()):
        number = int(column or 2)
        if not 1 <= number <= width:
            raise BadValue(f"the file has no column {number}: it has {width}.", "column")
        return number - 1
    names = [name for heading in headings for name in heading[1:]]
    otherwise = f"It has {listing(names)}." if names else "It has no headings, so give a number."
    remedy = suggest(column, names, otherwise)
    raise BadValue(f'the file has no column "{column}". {remedy}', "column")
