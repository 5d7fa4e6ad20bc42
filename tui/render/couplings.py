"""A decomposition in words and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from .linear_report import table_lines
from .numbers import number
from .text import CAUTION, QUIET, counted, fitted, line, widest, wrapped

if TYPE_CHECKING:
    from ...engine import Decomposition

_STYLES = {"weak": "green", "weak in this run": CAUTION, "strong": "bold"}


def subsystem_lines(found: Decomposition, width: int) -> list[Text]:
    how = "as the model names them" if found.given else "found from the strength of the loops"
    lines = wrapped(f"{counted(len(found.subsystems), 'subsystem')}, {how}", width)
    gutter = min(widest(found.subsystems), width // 3)
    for name, blocks in found.subsystems.items():
        lines += wrapped(", ".join(blocks), width, line("  ", fitted((name, "bold"), gutter), "  "))
    return lines


def coupling_lines(found: Decomposition, width: int) -> list[Text]:
    """Each coupling and the group, with the reason for every bound that is missing."""
    if not found.couplings:
        return wrapped(
            "There are no couplings. [subsystems] can name other groups of blocks.", width
        )
    entries = [(str(c.number), c.block, c.term, c.effect) for c in found.couplings]
    if found.effect and len(found.group) > 1:
        entries.append(("", "", f"{_spans(found.group)} together", found.effect))
    notes: dict[str, str] = {}
    rows: list[list[str | Text]] = [["", "into", "term", "bound", "measured", ""]]
    for label, block, term, effect in entries:
        bound: str | Text = _error(found, effect.bound)
        if effect.reason:
            bound = line((f"none {notes.setdefault(effect.reason, f'[{len(notes) + 1}]')}", QUIET))
        measured = "fails" if effect.measured is None else _error(found, effect.measured)
        verdict = line((effect.verdict, _STYLES[effect.verdict]))
        rows.append([label, block, term, bound, measured, verdict])
    which = "each of " * (len(found.outputs) > 1) + ", ".join(found.outputs)
    scale = "" if found.absolute else " of its range"
    heading = (
        f"A coupling is weak if dropping it moves {which} by at most "
        f"{_error(found, found.within)}{scale}, up to t = {number(found.duration)}."
    )
    lines = [*wrapped(heading, width), *table_lines(rows, width, "><<>>=")]
    key = 'A bound is guaranteed. "In this run" rests on the measured error alone.'
    lines += wrapped((key, QUIET), width)
    for reason, mark in notes.items():
        lines += wrapped((f"{reason}.", QUIET), width, (f"{mark} ", QUIET))
    return lines


def _error(found: Decomposition, value: float | None) -> str:
    if value is None:
        return "-"
    return number(value, 3) if found.absolute or not value else f"{number(100 * value, 3)}%"


def _spans(numbers: Sequence[int]) -> str:
    """Such as 1-3, 5."""
    firsts = [k for k in numbers if k - 1 not in numbers]
    lasts = [k for k in numbers if k + 1 not in numbers]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
