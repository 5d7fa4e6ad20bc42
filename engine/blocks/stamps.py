"""Clock and date stamps, as loggers and spreadsheets write them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date

from ..problems import BadValue

_DATE = r"(?P<first>\d{1,4})(?P<mark>[-/.年])(?P<second>\d\d?)[-/.月](?P<third>\d{1,4})日?"
_CLOCK = (
    r"(?P<clock>\d+:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)? ?(?P<half>[AaPp][Mm])?"
    r" ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?=\d)(?:{_DATE})?(?:(?:^|[T ]+|, ?){_CLOCK})?", re.ASCII)
_DAY = 86_400


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def is_date_then_clock(cells: list[str]) -> bool:
    return (
        len(cells) > 2
        and ":" not in cells[0]
        and is_stamp(cells[0])
        and is_stamp(" ".join(cells[:2]))
    )


class Stamps:
    """Gives the seconds since the first stamp. 01/02/2024 is read both ways until one fails."""

    def __init__(self) -> None:
        self._readings: dict[bool, list[float]] = {True: [], False: []}
        self._origins: dict[bool, int] = {}
        self._dated: bool | None = None

    def add(self, cell: str) -> None:
        found = _STAMP.fullmatch(cell)
        dated = bool(found and found["first"])
        if not found or self._dated not in (None, dated):
            raise BadValue(f'the time "{cell[:40]}" is not written as the others are. Mend it.')
        self._dated, seconds = dated, _clock_seconds(found)
        fraction = float((found["fraction"] or "0").replace(",", "."))
        for day_first, times in list(self._readings.items()):
            whole = _days(found, day_first) if dated else 0
            if whole is None:
                del self._readings[day_first]
            else:
                whole = _DAY * whole + seconds
                times.append(whole - self._origins.setdefault(day_first, whole) + fraction)
        if not self._readings:
            raise BadValue(f'"{cell[:40]}" is not a date. Write it like 2024-01-31.')

    def seconds(self) -> list[float]:
        readings = [[round(t - times[0], 9) for t in times] for times in self._readings.values()]
        ordered = [times for times in readings if times == sorted(times)] or readings[:1]
        if ordered[0] != ordered[-1]:
            raise BadValue(
                "its dates could be day first or month first. Write them like 2024-01-31."
            )
        return ordered[0]


def _clock_seconds(found: re.Match[str]) -> int:
    if not found["clock"]:
        return 0
    parts = [int(part) for part in found["clock"].split(":")]
    if len(parts) == 2 and found["fraction"]:
        parts.insert(0, 0)
    elif len(parts) == 2 and not (found["first"] or found["half"]):
        message = "could be hours and minutes, or minutes and seconds. Write it like 0:10:30."
        raise BadValue(f'"{found[0]}" {message}')
    hours, minutes, seconds = [*parts, 0][:3]
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "pm")
    zone = (found["zone"] or "").replace(":", "")
    if zone.startswith(("+", "-")):
        hours, minutes = hours - int(zone[:3]), minutes - int(zone[0] + (zone[3:] or "0"))
    return 3600 * hours + 60 * minutes + seconds


def _days(found: re.Match[str], day_first: bool) -> int | None:
    first, second, third = (int(found[key]) for key in ("first", "second", "third"))
    with suppress(ValueError):
        if len(found["first"]) == 4:
            return date(first, second, third).toordinal()
        if len(found["third"]) in (2, 4):
            day, month = (first, second) if day_first or found["mark"] == "." else (second, first)
            return date(third if third > 99 else 2000 + third, month, day).toordinal()
    return None
