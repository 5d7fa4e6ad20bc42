"""What every page, form and dialog is: commands for its keys, and panels for its look."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from textual.geometry import Region

from ..widgets.cursor import Cursor
from ..widgets.line_editor import LineEditor
from ..widgets.panel import Panel

if TYPE_CHECKING:
    from .desk import Desk

_KEY_NAMES = {"up": "↑", "down": "↓", "left": "←", "right": "→", "escape": "esc"}
_FAR = 10**9


@dataclass(frozen=True)
class Command:
    """One action. The footer, the help and the palette all follow from these.

    The first of `keys` is a plain key and the rest are aliases. Only a command with a `label`
    is in the footer; neighbours with the same label share one entry there.
    """

    keys: str
    help: str
    run: Callable[[], object]
    label: str = ""
    obstacle: str | None = None
    """Why it cannot be done now."""
    minor: bool = False
    """Whether it is among the first to leave a crowded footer."""

    @property
    def key(self) -> str:
        first = self.keys.split()[0]
        return _KEY_NAMES.get(first, first)

    def answers(self, key: str) -> bool:
        return ("space" if key == " " else key) in self.keys.split()


class View(ABC):
    floats = False
    """Whether the view beneath shows around it."""

    def __init__(self, desk: Desk) -> None:
        self.desk, self.bench = desk, desk.bench

    @property
    def editor(self) -> LineEditor | None:
        """Where typing goes. It gets each key first, but for those that the view `wants`."""
        return None

    def wants(self, key: str) -> bool:
        return False

    def typed(self) -> None:  # noqa: B027
        """Called when the editor's text has changed."""

    @abstractmethod
    def commands(self) -> Sequence[Command]:
        """Of two that share a key, the earlier has it."""

    @abstractmethod
    def panels(self, area: Region) -> Sequence[Panel]: ...


def movement(
    cursor: Cursor, go: Callable[[int], object], noun: str, label: str = ""
) -> list[Command]:
    """The keys that move through a list. `go` is given the wanted index, which may be outside."""
    return [
        Command("up k", f"Previous {noun}", lambda: go(cursor.index - 1), label),
        Command("down j", f"Next {noun}", lambda: go(cursor.index + 1), label),
        Command("pageup", "A page up", lambda: go(cursor.index - cursor.page)),
        Command("pagedown", "A page down", lambda: go(cursor.index + cursor.page)),
        Command("home", f"First {noun}", lambda: go(0)),
        Command("end", f"Last {noun}", lambda: go(_FAR)),
    ]


def scrolling(cursor: Cursor) -> list[Command]:
    return movement(cursor, lambda index: cursor.go(index, _FAR), "line", "scroll")
