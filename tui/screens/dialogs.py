"""Small views that float over a page: a question, a line to type, a list, a text to read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rich.text import Text
from textual.geometry import Region

from ..render.text import ACCENT, FAULT, QUIET, fitted, line, widest, wrapped
from ..widgets.cursor import Cursor, more
from ..widgets.line_editor import Completer, LineEditor
from ..widgets.panel import Panel, centred, inside
from .desk import Desk
from .view import Command, View, movement, scrolling

_WIDTH = 72


class Dialog(View):
    floats = True

    def __init__(self, desk: Desk, title: str) -> None:
        super().__init__(desk)
        self.title = title

    def close(self) -> None:
        self.desk.close(self)

    def _way_out(self, label: str = "cancel") -> Command:
        return Command("escape", "Close this", self.close, label)

    def _room(self, area: Region) -> tuple[int, int]:
        return inside(centred(area, _WIDTH, area.height))

    def _box(self, area: Region, lines: Sequence[Text], caption: str = "") -> list[Panel]:
        region = centred(area, _WIDTH, len(lines) + 2)
        return [Panel(region, lines, self.title, caption=(caption, QUIET), edge=ACCENT)]


class Question(Dialog):
    """Each answer is a command, whose help says what it will do."""

    def __init__(self, desk: Desk, title: str, text: str, *answers: Command) -> None:
        super().__init__(desk, title)
        self._text, self._answers = text, answers

    def commands(self) -> list[Command]:
        answers = [replace(answer, run=partial(self._answer, answer)) for answer in self._answers]
        taken = any(answer.answers("escape") for answer in answers)
        return answers if taken else [*answers, self._way_out()]

    def panels(self, area: Region) -> list[Panel]:
        width, height = self._room(area)
        answers = [line((a.key.ljust(7), f"bold {ACCENT}"), a.help) for a in self._answers]
        text = [row for part in self._text.split("\n") for row in wrapped(part, width)]
        return self._box(area, [*text[: max(height - len(answers) - 1, 1)], Text(), *answers])

    def _answer(self, answer: Command) -> None:
        self.close()
        answer.run()


class Prompt(Dialog):
    """`accept` returns what is wrong with the text, and then the text stays to be mended."""

    def __init__(
        self,
        desk: Desk,
        title: str,
        hint: str,
        text: str,
        accept: Callable[[str], str | None],
        complete: Completer | None = None,
        may_be_empty: bool = False,
    ) -> None:
        super().__init__(desk, title)
        self._hint, self._accept, self._editor = hint, accept, LineEditor(text, complete)
        self._fault: str | None = None
        self._may_be_empty = may_be_empty

    @property
    def editor(self) -> LineEditor:
        return self._editor

    def typed(self) -> None:
        self._fault = None

    def commands(self) -> list[Command]:
        given = self._may_be_empty or self._editor.text.strip()
        missing = None if given else "Type something first."
        return [Command("enter", "Accept", self._submit, "accept", missing), self._way_out()]

    def panels(self, area: Region) -> list[Panel]:
        width, _ = self._room(area)
        note = (self._fault, FAULT) if self._fault else (self._hint, QUIET)
        return self._box(area, [self._editor.show(width), *wrapped(note, width)])

    def _submit(self) -> None:
        self._fault = self._accept(self._editor.text.strip())
        if not self._fault:
            self.close()


@dataclass(frozen=True)
class Option:
    value: Any
    label: str
    detail: str = ""


class Picker(Dialog):
    """A list that typing narrows."""

    def __init__(
        self,
        desk: Desk,
        title: str,
        options: Sequence[Option],
        choose: Callable[[Any], object],
        at: Any = None,
    ) -> None:
        super().__init__(desk, title)
        self._options, self._matches, self._choose = options, options, choose
        self._filter = LineEditor()
        self._cursor = Cursor(next((k for k, o in enumerate(options) if o.value == at), 0))
        self._label_width = widest(option.label for option in options)

    @property
    def editor(self) -> LineEditor:
        return self._filter

    def typed(self) -> None:
        wanted = self._filter.text.strip().casefold()

        def rank(option: Option) -> int:
            label = option.label.casefold()
            words = f"{label} {option.detail.casefold()}"
            tests = label == wanted, label.startswith(wanted), wanted in label
            return [*tests, all(word in words for word in wanted.split()), True].index(True)

        ranked = sorted((rank(option), k) for k, option in enumerate(self._options))
        self._matches = [self._options[k] for order, k in ranked if order < 4]
        self._cursor.index = 0

    def commands(self) -> list[Command]:
        nothing = None if self._matches else "Take some letters away, or press Escape."
        return [
            *movement(self._cursor, self._go, "choice", "move"),
            Command("enter", "Take this one", self._take, "choose", nothing),
            self._way_out(),
        ]

    def panels(self, area: Region) -> list[Panel]:
        width, height = self._room(area)
        height = max(min(height - 1, len(self._options)), 1)
        shown = self._cursor.window(len(self._matches), height)
        has_details = any(self._matches[k].detail for k in shown)
        label_width = min(self._label_width, width - 14 if has_details else width)
        rows = []
        for index in shown:
            option, chosen = self._matches[index], index == self._cursor.index
            label = line(self._tick(option), fitted(option.label, label_width))
            row = line(
                "▸ " if chosen else "  ", label, "  ", (option.detail, "" if chosen else QUIET)
            )
            rows.append(fitted(row, width))
            rows[-1].stylize("reverse" if chosen else "")
        rows = rows or [line(("  Nothing matches.", QUIET))]
        rows += [Text()] * (height - len(rows))
        typing = self._filter.show(width, " type to narrow the list")
        return self._box(area, [typing, *rows], more(shown, len(self._matches)))

    def _tick(self, _option: Option) -> str:
        return ""

    def _go(self, index: int) -> None:
        self._cursor.go(index, len(self._matches))

    def _take(self) -> None:
        self.close()
        self._choose(self._matches[self._cursor.index].value)


class Checklist(Picker):
    """`choose` is given the ticked values, in the order they were ticked."""

    def __init__(
        self,
        desk: Desk,
        title: str,
        options: Sequence[Option],
        ticked: Collection[Any],
        choose: Callable[[list[Any]], object],
        at: Any = None,
    ) -> None:
        super().__init__(desk, title, options, choose, at)
        self._ticked, self._touched = list(ticked), False

    def wants(self, key: str) -> bool:
        return key == " "

    def commands(self) -> list[Command]:
        return [
            *movement(self._cursor, self._go, "choice", "move"),
            Command("space", "Tick or untick", self._toggle, "tick"),
            Command("enter", "Use what is ticked", self._take, "done"),
            self._way_out(),
        ]

    def _tick(self, option: Option) -> str:
        return "[x] " if option.value in self._ticked else "[ ] "

    def _toggle(self) -> None:
        if self._matches:
            value, self._touched = self._matches[self._cursor.index].value, True
            others = [other for other in self._ticked if other != value]
            self._ticked = others if value in self._ticked else [*others, value]
            self._cursor.index = self._options.index(self._matches[self._cursor.index])
            self._filter, self._matches = LineEditor(), self._options

    def _take(self) -> None:
        # Finding one and pressing Enter plainly means that one.
        if not self._touched and self._matches:
            self._ticked.append(self._matches[self._cursor.index].value)
        self.close()
        self._choose(list(dict.fromkeys(self._ticked)))


class Reader(Dialog):
    """`lines` lays the text out for a width."""

    def __init__(self, desk: Desk, title: str, lines: Callable[[int], Sequence[Text]]) -> None:
        super().__init__(desk, title)
        self._lines, self._cursor = lines, Cursor()

    def commands(self) -> list[Command]:
        return [*scrolling(self._cursor), replace(self._way_out("close"), keys="escape enter q ?")]

    def panels(self, area: Region) -> list[Panel]:
        width, height = self._room(area)
        lines = self._lines(width)
        shown = self._cursor.scrolled(len(lines), height)
        return self._box(area, lines[shown.start : shown.stop], more(shown, len(lines)))
