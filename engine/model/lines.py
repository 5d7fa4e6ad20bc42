"""Finds where each entry of a TOML text stands, which the parser does not tell."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from typing import NamedTuple

from ..problems import Place

_PART = r"""(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[^\s"'=.#,\[\]{}]+)"""
_KEY = rf"{_PART}(?:[ \t]*\.[ \t]*{_PART})*"
_OPENING = re.compile(rf"[ \t]*(?:\[+[ \t]*(?P<header>{_KEY})[ \t]*\]+|(?P<key>{_KEY})[ \t]*=)")
TEXT_OR_COMMENT = (
    r'"""(?:[^\\]|\\.)*?"{3,5}'
    r"|'''.*?'{3,5}"
    r"""|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*"""
)
_VALUE_TOKEN = re.compile(rf"{TEXT_OR_COMMENT}|[\[\]{{}}\n]", re.DOTALL)
_WORD = re.compile(rf"{TEXT_OR_COMMENT}|(?P<word>\w+)(?P<key>(?=[ \t]*[=.\]]))?", re.DOTALL)


class Statement(NamedTuple):
    """A header, or a key with its value. It covers text[start:end], its line's end included."""

    place: Place
    line: int
    start: int
    end: int
    is_header: bool


def statements(text: str, single_lines: bool = False) -> Iterator[Statement]:
    """`single_lines` is for a broken text, where an open bracket would swallow the rest."""
    section: Place = ()
    position, line = 0, 1
    while position < len(text):
        opening = _OPENING.match(text, position)
        if opening and opening["key"] and not single_lines:
            end = _value_end(text, opening.end())
        else:
            end = text.find("\n", position) + 1 or len(text)
        if opening and opening["header"]:
            section = _key_parts(opening["header"])
            yield Statement(section, line, position, end, True)
        elif opening:
            yield Statement(section + _key_parts(opening["key"]), line, position, end, False)
        line += text.count("\n", position, end)
        position = end


def line_numbers(text: str) -> dict[Place, int]:
    lines: dict[Place, int] = {}
    for statement in statements(text):
        for length in range(1, len(statement.place) + 1):
            lines.setdefault(statement.place[:length], statement.line)
    return lines


def quote_foreign_keys(text: str) -> str:
    """Names may be in any script, but TOML takes only A-Z without quotes."""

    def quoted(token: re.Match[str]) -> str:
        return token[0] if token["key"] is None or token[0].isascii() else f'"{token[0]}"'

    return text if text.isascii() else _WORD.sub(quoted, text)


def comments(text: str) -> list[str]:
    return [token[0].rstrip() for token in _VALUE_TOKEN.finditer(text) if token[0][0] == "#"]


def split_key(statement: str) -> tuple[str, Place, str]:
    """What stands before the key of a statement, the key's parts, and what follows it."""
    opening = _OPENING.match(statement)
    assert opening
    start, end = opening.span("key" if opening["key"] else "header")
    return statement[:start], _key_parts(statement[start:end]), statement[end:]


def _value_end(text: str, position: int) -> int:
    depth = 0
    for token in _VALUE_TOKEN.finditer(text, position):
        if token[0] == "\n" and depth <= 0:
            return token.end()
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
    return len(text)


def _key_parts(key: str) -> Place:
    return tuple(map(_unquoted, re.findall(_PART, key)))


def _unquoted(part: str) -> str:
    if part[0] == '"' and "\\" in part:
        try:
            return tomllib.loads(f"key = {part}")["key"]
        except tomllib.TOMLDecodeError:
            return part
    return part[1:-1] if part[0] in "\"'" else part
