"""Values as they are typed in a form or on the command line, and as they stand in a file."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from ..expression.parser import PASTED

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_SPACE_BETWEEN_VALUES = re.compile(r"(?<=[\w.)\]])\s+(?=[-+]?[\w.(\[])")
_TIGHT_COMMA, _WIDE_GAP = re.compile(r"\d,\d"), re.compile(r"\d,?[ \t]+[-+]?\d")
_DEEPEST_LIST = 2

DECIMAL_COMMA = (
    "a comma between digits in this list may be a decimal mark. "
    "Write decimals like 0.5, and a space after each comma."
)


def parse_value(text: str, _depth: int = 0) -> Any:
    """A number, a list in brackets, or else the text itself. Nothing typed gives None."""
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" and text.count(text[0]) == 2:
        return text[1:-1]
    if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
        return int(value) if text.lstrip("+-").isdigit() and abs(value) < 2**53 else value
    plain = text.translate(PASTED)
    if plain.startswith("[") and plain.endswith("]") and _depth < _DEEPEST_LIST:
        rows = [_row(row) for row in plain[1:-1].rstrip("; ").split(";")]
        if all(items and all(items) for items in rows) and not has_decimal_comma(plain[1:-1]):
            depth = _depth + min(len(rows), 2)
            values = tuple(tuple(parse_value(item, depth) for item in items) for items in rows)
            return values[0] if len(values) == 1 else values
    return text or None


def _row(text: str) -> list[str]:
    """With no commas, spaces separate as in MATLAB: [1 -2] is two values, and [1 - 2] is one."""
    items = split_list(text)
    if len(items) != 1:
        return items
    pieces: list[str] = []
    for piece in _SPACE_BETWEEN_VALUES.split(items[0]):
        if pieces and not split_list(pieces[-1]):
            pieces[-1] += f" {piece}"
        else:
            pieces.append(piece)
    return pieces


def has_decimal_comma(inside: str) -> bool:
    """Whether a list has commas between digits, though something else separates its values."""
    rows = () if "." in inside or "[" in inside else inside.split(";")
    return any(_TIGHT_COMMA.search(row) and _WIDE_GAP.search(row) for row in rows)


def split_list(text: str) -> list[str]:
    """The parts between the commas that stand outside all brackets; none if those do not pair."""
    items, depth, start = [], 0, 0
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            return []
        if character == "," and not depth:
            items.append(text[start:position].strip())
            start = position + 1
    return [] if depth else [*items, text[start:].strip()]


def format_value(value: Any) -> str:
    """The text that `parse_value` reads back as `value`."""
    if value is None:
        return ""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {format_value(item)}" for key, item in value.items())
    return value if isinstance(value, str) else toml_value(value).removesuffix(".0")


def toml_key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Mapping):
        fields = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {fields} }}" if fields else "{}"
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", str(value))
