"""How far a sweep has come, in one line."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...engine import Sweep

_BAR = 20


def progress_text(rows: Sweep, ascii_only: bool) -> str:
    full, empty = "#." if ascii_only else "█░"
    parts = [
        (full * (_BAR * len(rows) // rows.total)).ljust(_BAR, empty)
        + f" {len(rows):,} of {rows.total:,} runs"
    ]
    if rows.failures:
        parts.append(f"{rows.failures:,} failed")
    if (left := rows.seconds_left) is not None:
        size, unit = (1, "s") if left < 100 else (60, "min") if left < 6000 else (3600, "h")
        parts.append(f"{max(left / size, 1):.0f} {unit} left")
    return ", ".join([*parts, *["workers lost"] * bool(rows.warnings)])
