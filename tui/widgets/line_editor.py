"""One line of text being typed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from rich.cells import cell_len
from rich.text import Text

from ..render.terminal import plain
from ..render.text import QUIET, fitted, line

Completer = Callable[[str], str]
"""Given what is typed, returns what may follow."""

_LAST_NAME = re.compile(r"[^\W\d]\w*(?:\.\w*)*$")
_LAST_WORD = re.compile(r"(?:\w+|\S)?\s*$")


def completing(names: Callable[[], Iterable[str]]) -> Completer:
    """Completes the name at the end of an expression, unless it is whole already."""

    def rest(text: str) -> str:
        if not (begun := _LAST_NAME.search(text[-200:])):
            return ""
        matches = (name for name in names() if name.startswith(begun[0]))
        return min(matches, key=len, default="")[len(begun[0]) :]

    return rest


class LineEditor:
    """It opens with all its text selected: typing replaces it, and an arrow keeps it."""

    def __init__(self, text: str = "", complete: Completer | None = None) -> None:
        self.text, self._cursor, self._selected = text, len(text), bool(text)
        self._complete = complete
        self.touched = False

    @property
    def active(self) -> bool:
        """Whether there is text with the cursor in it."""
        return bool(self.text) and not self._selected

    @property
    def offer(self) -> str:
        at_end = self._cursor == len(self.text) and not self._selected
        return self._complete(self.text) if self._complete and at_end else ""

    def insert(self, text: str) -> None:
        self._replace(self._cursor, self._cursor, plain(text))

    def press(self, key: str) -> bool:
        """Whether the key was one of the editor's."""
        cursor, end = self._cursor, len(self.text)
        match key:
            case _ if len(key) == 1:
                self.insert(key)
            case "tab" | "right" if offer := self.offer:
                self.insert(offer)
            case "backspace":
                self._replace(max(cursor - 1, 0), cursor)
            case "delete":
                self._replace(cursor, cursor + 1)
            case "ctrl+u":
                self._replace(0, cursor)
            case "ctrl+k":
                self._replace(cursor, end)
            case "ctrl+w":
                word = _LAST_WORD.search(self.text, max(cursor - 200, 0), cursor)
                self._replace(word.start() if word else 0, cursor)
            case "left":
                self._move(cursor - 1)
            case "right":
                self._move(cursor + 1)
            case "home" | "ctrl+a":
                self._move(0)
            case "end" | "ctrl+e":
                self._move(end)
            case _:
                return False
        return True

    def show(self, width: int, placeholder: str = "") -> Text:
        """Exactly `width` cells, scrolled to keep the cursor in sight."""
        if self._selected:
            return fitted((self.text, "reverse"), width)
        before, after = self.text[: self._cursor][-width:], self.text[self._cursor :]
        while before and cell_len(before) > width - 3:
            before = before[1:]
        ghost = "" if after else self.offer if self.text else placeholder
        following = (after or ghost or " ")[: width + 1]
        rest = following[1:], QUIET if ghost else ""
        cut = "…" if len(before) < self._cursor else ""
        return fitted(line(cut, before, (following[0], "reverse"), rest), width)

    def _replace(self, start: int, end: int, new: str = "") -> None:
        if self._selected:
            start, end = 0, len(self.text)
        self.text, self.touched = self.text[:start] + new + self.text[end:], True
        self._move(start + len(new))

    def _move(self, cursor: int) -> None:
        self._cursor, self._selected = min(max(cursor, 0), len(self.text)), False
