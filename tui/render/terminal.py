"""What a terminal can show, and text made safe for it."""

from __future__ import annotations

import os
import re
import sys

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_WITHOUT_BRAILLE = re.compile(r"dumb|linux.*|ansi|cons\d+|vt\d+.*|sun.*")
_SPELLED = str.maketrans(
    {
        "±": "+-",
        "≥": ">=",
        "≤": "<=",
        "→": "->",
        "Σ": "sum",
        "δ": "delta",
        "·": "*",
        "×": "x",
        "²": "^2",
        "³": "^3",
        "ρ": "rho",
    }
)

ONE_CELL_ASCII = str.maketrans(
    {
        glyph: stand_in
        for glyphs, stand_in in (
            ("─╌–", "-"),
            ("│┊┃", "|"),
            ("┌┐└┘╭╮╰╯├┤┬┴┼", "+"),
            ("·", "."),
            ("▸", "*"),
            ("→", ">"),
            ("←", "<"),
            ("▴↑", "^"),
            ("↓", "v"),
            ("↔", "="),
            ("●◆", "@"),
            ("…", "~"),
        )
        for glyph in glyphs
    }
)
"""For text that is already laid out, where every glyph must keep its width."""


def wants_ascii() -> bool:
    """Whether the terminal, its locale or the output's encoding cannot show braille."""
    if _WITHOUT_BRAILLE.fullmatch(os.environ.get("TERM", "")):
        return True
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    # Python writes UTF-8 in the C locale too, so its encoding alone does not tell.
    if locale in ("C", "POSIX"):
        return True
    try:
        "⣿".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return True
    return False


def plain(text: str) -> str:
    """The text on one line, without the control characters that a terminal would obey."""
    return _CONTROL.sub(lambda found: " " if found[0] in "\t\n" else "", text)


def spelled(text: str, ascii_only: bool) -> str:
    """Mathematical signs written out, if only ASCII will do."""
    return text.translate(_SPELLED) if ascii_only else text
