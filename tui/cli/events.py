"""The first events of a run, as lines of text."""

from __future__ import annotations

from collections.abc import Sequence

from rich.text import Text

from ...engine import Event
from ..render.numbers import number
from ..render.text import QUIET, block, fitted, line, widest

_MOST_SHOWN = 5


def event_lines(events: Sequence[Event], width: int) -> Text:
    shown = events if len(events) <= _MOST_SHOWN else events[: _MOST_SHOWN - 1]
    times = [f"t = {number(event.time, 6)}" for event in shown]
    lines = [
        fitted(line((time.ljust(widest(times) + 2), QUIET), f"{event.block} {event.what}"), width)
        for time, event in zip(times, shown, strict=True)
    ]
    if len(shown) < len(events):
        lines.append(
            line((f"and {len(events) - len(shown):,} more events, listed by --json", QUIET))
        )
    return block(lines)
