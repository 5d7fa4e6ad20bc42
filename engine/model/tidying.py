"""Turns text as people type and paste it into strict TOML. Every line stays where it was."""

from __future__ import annotations

import re
from difflib import SequenceMatcher

from ..expression.parser import PASTED
from ..problems import BadValue
from .lines import TEXT_OR_COMMENT
from .notation import DECIMAL_COMMA, has_decimal_comma

_OUTSIDE_TEXT = PASTED | dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000"), " ")
_CURLY = r"[“”„＂][^“”„＂\"\n]*[“”＂]|[‘’][^‘’\"\n]*[‘’]"
_PIECE = re.compile(rf"({TEXT_OR_COMMENT}|{_CURLY})", re.DOTALL)
_LOOSE_NUMBER = re.compile(r"(?<![\w.])(?:\.(\d+)|(\d+)\.)((?:[eE][+-]?\d+)?)(?![\w.]|[ \t]*=)")
_NUMBER_LIST = re.compile(r"(?<=[=\[,])([ \t]*)\[([-+.,;\d\seE]*)\]")
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)([ \t]+)(?=[-+]?\d)")


class Untidy(BadValue):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def tidy(text: str) -> str:
    """Raises Untidy for a list that can be read in two ways."""
    pieces, line = _PIECE.split(text if "\n" in text else text.replace("\r", "\n")), 1
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            pieces[index] = _tidy_code(piece, line)
        elif piece[0] not in "\"'#":
            pieces[index] = f'"{piece[1:-1]}"'
        line += piece.count("\n")
    return "".join(pieces)


def _tidy_code(code: str, line: int) -> str:
    if not code.isascii():
        code = code.translate(_OUTSIDE_TEXT)
    if "." in code:
        code = _LOOSE_NUMBER.sub(lambda n: f"{n[2] or 0}.{n[1] or 0}{n[3]}", code)

    def listed(found: re.Match[str]) -> str:
        if has_decimal_comma(found[2]):
            raise Untidy(DECIMAL_COMMA, line + code.count("\n", 0, found.start()))
        rows = [_BETWEEN_NUMBERS.sub(r",\1", row) for row in found[2].rstrip("; \t").split(";")]
        if len(rows) == 1:
            return found[0] if rows[0] == found[2].rstrip(" \t") else f"{found[1]}[{rows[0]}]"
        return f"{found[1]}[{', '.join(f'[{row.strip(chr(32))}]' for row in rows)}]"

    return _NUMBER_LIST.sub(listed, code) if "[" in code else code


def as_typed(text: str, tidied: str, typed: str) -> str:
    """`text` is an edit of `tidied`. Puts back each unchanged line as it was `typed`."""
    new, old, originals = (part.split("\n") for part in (text, tidied, typed))
    if len(old) != len(originals):
        return text
    for before, after, length in SequenceMatcher(None, old, new).get_matching_blocks():
        new[after : after + length] = originals[before : before + length]
    return "\n".join(new)
