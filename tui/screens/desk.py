"""The whole screen: a header, the views on top of each other, a notice and a footer."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Protocol

from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip

from ..render.text import ACCENT, FAULT, QUIET, apart, line, wrapped
from ..state.bench import Bench
from ..widgets.line_editor import LineEditor
from ..widgets.panel import Panel, picture
from .view import Command, View

if TYPE_CHECKING:
    from .page import Page

_SMALLEST = 30, 8
_ARROWS_IN_WORDS = {"↑↓": "up/down", "←→": "left/right"}
_ALWAYS_IN_FOOTER = ("?", "q", "esc")


class Terminal(Protocol):
    def exit(self) -> None: ...

    def suspend(self) -> AbstractContextManager[None]: ...


class Desk:
    """Keys take effect one by one and at once, so that typing ahead on a slow link is safe."""

    def __init__(
        self,
        bench: Bench,
        terminal: Terminal,
        pages: Mapping[str, Callable[[Desk], Page]],
        ascii_only: bool,
    ) -> None:
        self.bench, self.terminal, self.ascii_only = bench, terminal, ascii_only
        self._makers, self.titles = pages, list(pages)
        self._notice: Text | None = None
        self.start_afresh()

    def start_afresh(self) -> None:
        self._pages: dict[str, Page] = {}
        self.views: list[View] = [self.page(self.titles[0])]

    def page(self, title: str) -> Page:
        """It is made when it is first wanted."""
        if title not in self._pages:
            self._pages[title] = self._makers[title](self)
        return self._pages[title]

    def turn_to(self, title: str) -> None:
        self.views[0] = page = self.page(title)
        page.entered()

    def show(self, view: View) -> None:
        self.views.append(view)

    def close(self, view: View) -> None:
        self.views.remove(view)

    def say(self, message: str, fault: bool = False) -> None:
        """The notice stays until the next key."""
        self._notice = line((message, f"bold {FAULT}" if fault else "bold"))

    def press(self, key: str) -> None:
        self._notice = None
        if self.views[-1].wants(key) or not self._type(lambda editor: editor.press(key)):
            # Ctrl+C backs out of whatever is open, and then asks to quit.
            key = "escape" if key == "ctrl+c" and len(self.views) > 1 else key
            command = next((c for c in self.views[-1].commands() if c.answers(key)), None)
            if command:
                self.carry_out(command)

    def paste(self, text: str) -> None:
        self._type(lambda editor: editor.insert(text.strip()))

    def carry_out(self, command: Command) -> None:
        if command.obstacle:
            self.say(command.obstacle)
        else:
            command.run()

    def paint(self, width: int, height: int) -> list[Strip]:
        if width < _SMALLEST[0] or height < _SMALLEST[1]:
            plea = wrapped("Make the window larger.", width)
            return picture([Panel(Region(0, 0, width, height), plea, edge=None)], width, height)
        area = Region(0, 1, width, height - 2)
        lowest = max(k for k, view in enumerate(self.views) if not view.floats)
        *beneath, top = self.views[lowest:]
        panels = [
            replace(panel, faded=True, edge=QUIET)
            for view in beneath
            for panel in view.panels(area)
        ]
        panels += top.panels(area)
        foot = wrapped(self._notice, width - 1, " ")[: height // 2] if self._notice else []
        foot.append(_footer(self.views[-1].commands(), width, self.ascii_only))
        panels.append(Panel(Region(0, 0, width, 1), [self._header(width)], edge=None))
        panels.append(Panel(Region(0, height - len(foot), width, len(foot)), foot, edge=None))
        return picture(panels, width, height)

    def _type(self, action: Callable[[LineEditor], bool | None]) -> bool:
        view = self.views[-1]
        if not (editor := view.editor):
            return False
        before = editor.text
        used = action(editor)
        if editor.text != before:
            view.typed()
        return bool(used)

    def _header(self, width: int) -> Text:
        document = self.bench.document
        name = line(" ", ("EXACT", f"bold {ACCENT}"), "  ", (document.name, "bold"))
        name.append(" *" if document.unsaved else "", "bold")
        if self.bench.keeper.fault:
            name.append("  edits are not backed up", FAULT)
        tabs = self._tabs(named=True)
        if name.cell_len + tabs.cell_len >= width:
            tabs = self._tabs(named=False)
        return apart(line(name, "  ", (self.bench.model.title, QUIET)), tabs, width)

    def _tabs(self, named: bool) -> Text:
        """The page in sight always has its name."""
        tabs = []
        for number, title in enumerate(self.titles, 1):
            shown = self._pages.get(title) is self.views[0]
            name = f" {title}" if named or shown else ""
            tabs.append((f" {number}{name} ", "reverse" if shown else ""))
        return line(*tabs)


def _footer(commands: Sequence[Command], width: int, ascii_only: bool) -> Text:
    offered = [command for command in commands if command.label and not command.obstacle]
    entries: list[tuple[str, str]] = []
    for label, members in groupby(offered, lambda command: command.label):
        keys = [command.key for command in members]
        shown = ("" if keys[0] in "↑↓←→" else "/").join(keys)
        if ascii_only and not shown.isascii():
            shown = _ARROWS_IN_WORDS.get(shown, "arrows")
        entries.append((shown, label))
    minor = {command.label for command in offered if command.minor}
    while sum(len(keys) + len(label) + 3 for keys, label in entries) > width + 1:
        optional = [entry for entry in entries if entry[0] not in _ALWAYS_IN_FOOTER]
        entries.remove(([e for e in optional if e[1] in minor] or optional or entries)[-1])
    texts = (line((keys, f"bold {ACCENT}"), " ", label) for keys, label in entries)
    return line(" ", Text("  ").join(texts))
