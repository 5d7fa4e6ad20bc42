"""Numbers as they are shown."""

from __future__ import annotations

import math
import re


def number(value: float | None, digits: int = 4) -> str:
    """Rounded to `digits` figures, with an exponent only where that is easier to read."""
    if value is None or math.isnan(value):
        return "-"
    text = f"{value + 0.0:.{digits}g}"
    if "e+" in text and abs(value) < 1e6:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def digits_to_tell(size: float, difference: float, least: int = 4) -> int:
    """How many figures it takes to show `difference` in numbers as large as `size`."""
    if not 0 < difference < size < math.inf:
        return least
    return min(
        max(math.floor(math.log10(size)) - math.floor(math.log10(difference)) + 1, least), 15
    )
