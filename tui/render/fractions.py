"""A law drawn as in print, with its fractions on three lines."""

from __future__ import annotations

import re

from rich.cells import cell_len
from rich.text import Text

from .text import line, wrapped

_BETWEEN_TERMS = re.compile(r" [+-] |, ")
_SLASH = re.compile("/")


def law_lines(law: str, width: int) -> list[Text]:
    """Falls back on running text where there is no fraction, or no room for it."""
    stacks = [_stacked(part) for part in _split(law, _BETWEEN_TERMS)]
    rows = ["".join(stack[row] for stack in stacks) for row in range(3)]
    if not rows[0].strip() or cell_len(rows[1]) > width:
        return wrapped((law, "bold"), width)
    return [line((row.rstrip(), "bold")) for row in rows]


def _stacked(term: str) -> tuple[str, str, str]:
    parts = _split(term, _SLASH)
    if len(parts) != 3:
        return " " * cell_len(term), term, " " * cell_len(term)
    above, below = _bare(parts[0]), _bare(parts[2])
    size = max(cell_len(above), cell_len(below)) + 2
    return _centred(above, size), "─" * size, _centred(below, size)


def _split(text: str, separator: re.Pattern[str]) -> list[str]:
    """The parts and the separators between them, minding only those outside all brackets."""
    parts, start = [], 0
    for found in separator.finditer(text):
        if not _depth(text[start : found.start()]):
            parts += [text[start : found.start()], found[0]]
            start = found.end()
    return [*parts, text[start:]]


def _depth(text: str) -> int:
    return sum(map(text.count, "([")) - sum(map(text.count, ")]"))


def _bare(text: str) -> str:
    """Without a pair of brackets round the whole."""
    closings = (k for k, character in enumerate(text) if character == ")")
    first_level = next((k for k in closings if not _depth(text[: k + 1])), None)
    return text[1:-1] if text.startswith("(") and first_level == len(text) - 1 else text


def _centred(text: str, size: int) -> str:
    spare = size - cell_len(text)
    return " " * (spare // 2) + text + " " * (spare - spare // 2)
