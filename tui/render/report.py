"""A run on one page: its plot, its features and how it was made."""

from __future__ import annotations

from itertools import zip_longest
from typing import TYPE_CHECKING

from rich.text import Text

from .features import FEATURES, feature_lines
from .plot import legend, plot_lines
from .response import run_summary, time_plot
from .text import QUIET, fitted, line, page, wrapped

if TYPE_CHECKING:
    from ...engine import Result

_MOST_CURVES = 12
_WIDEST_HALF = 44


def run_report(result: Result, title: str, width: int, height: int, ascii_only: bool) -> Text:
    """`height` is that of the plot; the table takes what it needs."""
    names = list(result.signals)
    plot = time_plot(result, names[:_MOST_CURVES], width)
    key = legend(plot.curves, ascii_only)
    if len(names) > _MOST_CURVES:
        key.append(f"  ({len(names) - _MOST_CURVES} more are not drawn)", QUIET)
    return page(
        [
            *(wrapped((title, "bold"), width) if title else ()),
            *wrapped(key, width),
            *plot_lines(plot, width, height, ascii_only),
            *_table(result, width),
            *wrapped((run_summary(result), QUIET), width),
        ],
        ascii_only,
    )


def _table(result: Result, width: int) -> list[Text]:
    """Folded in two, or with the missing features gathered, so that the plot stays in view."""
    columns, names = list(result.features.items()), list(FEATURES)
    half, room = len(names) // 2, min(width // 2, _WIDEST_HALF)
    left, right = (feature_lines(columns, part, room - 1) for part in (names[:half], names[half:]))
    if len(columns) == 1 and len(left) == half and len(right) == len(names) - half:
        return [line(fitted(a, room), b) for a, b in zip_longest(left, right, fillvalue=Text())]
    missing: dict[str, list[str]] = {}
    for name in names[1:]:
        reasons = {features.notes.get(name) for _, features in columns}
        if len(reasons) == 1 and (reason := reasons.pop()):
            missing.setdefault(reason, []).append(name)
    gathered = {reason: group for reason, group in missing.items() if len(group) > 1}
    shown = [name for name in names if not any(name in group for group in gathered.values())]
    lines = feature_lines(columns, shown, width)
    for reason, group in gathered.items():
        lines += wrapped(
            (f"{', '.join(FEATURES[name].label for name in group)}: {reason}", QUIET), width
        )
    return lines
