"""The form of a block or another entry, with every type in sight and the law as typed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rich.text import Text
from textual.geometry import Region

from ..render.hints import families
from ..render.terminal import spelled
from ..render.text import ACCENT, QUIET, line, wrapped
from ..widgets.cursor import Cursor, more
from ..widgets.line_editor import LineEditor
from ..widgets.panel import Panel, edge_style, inside
from ..widgets.word_list import WordList
from .desk import Desk
from .entry_sheet import OTHER_KINDS, EntrySheet
from .explaining import entry_lines, law_within
from .form import Form
from .sheets import Field
from .view import Command

_NO_SUCH_TYPE = "No type has this in its name."
_ROOM_WHILE_CHOOSING, _ROOM_FOR_FIELDS = 6, 11


class EntryForm(Form):
    def __init__(
        self, desk: Desk, sheet: EntrySheet, field: str | None, closed: Callable[[], object]
    ) -> None:
        groups = {
            family: [each.name for each in members]
            for family, members in families(sheet.types).items()
        }
        if sheet.is_new:
            groups.setdefault("other", []).extend(OTHER_KINDS)
        self._entry, self._types = sheet, WordList(groups, sheet.kind)
        self._search, self._types_scroll = LineEditor(), Cursor()
        super().__init__(desk, sheet, field, closed)

    @property
    def _choosing(self) -> bool:
        return self.field.kind == "type"

    @property
    def editor(self) -> LineEditor:
        return self._search if self._choosing else super().editor

    def wants(self, key: str) -> bool:
        return self._choosing and key in ("left", "right")

    def typed(self) -> None:
        if not self._choosing:
            super().typed()
        elif matches := self._types.matches(self._search.text):
            self._types.chosen = matches[0]

    def commands(self) -> list[Command]:
        if not self._choosing:
            return super().commands()
        types = self._types
        unknown = None if types.matches(self._search.text) else _NO_SUCH_TYPE
        moves = (
            ("left", "Previous type", partial(types.step, -1)),
            ("right", "Next type", partial(types.step, 1)),
            ("up", "The type above", partial(types.climb, -1)),
            ("down", "The type below", partial(types.climb, 1)),
        )
        return [
            *(
                Command(key, text, partial(self._browse, move), "or type its name")
                for key, text, move in moves
            ),
            Command("enter tab", "Take this type", self._take_type, "take it", unknown),
            Command(
                "escape", "Close the form", self.close, "done" if self._entry.kind else "cancel"
            ),
        ]

    def panels(self, area: Region) -> list[Panel]:
        if not self._entry.has_type:
            return super().panels(area)
        rows, chosen = self._types.lines(inside(area)[0], self._search.text)
        below = _ROOM_WHILE_CHOOSING if self._choosing else _ROOM_FOR_FIELDS
        top, rest = area.split_horizontal(min(len(rows) + 2, max(area.height - below, 3)))
        self._types_scroll.index = chosen
        shown = self._types_scroll.window(len(rows), top.height - 2)
        edge, faded = edge_style(self._choosing), not self._choosing
        caption = more(shown, len(rows)), QUIET
        return [
            Panel(top, rows[shown.start :], "Type", "", caption, edge, faded),
            *super().panels(rest),
        ]

    def close(self) -> None:
        faults = [self.sheet.fault(field) for field in self.sheet.fields()]
        super().close()
        if fault := next(filter(None, faults), None):
            typed, kept = self.sheet.typed["name"], self._entry.place[1]
            self.desk.say(f'It is still called {kept}: "{typed}" {fault}', fault=True)

    def shown_fields(self) -> list[Field]:
        return self._entry.fields(self._types.chosen if self._choosing else None)

    def fault(self, field: Field) -> str | None:
        if self._choosing and field.kind == "type" and not self._types.matches(self._search.text):
            return _NO_SUCH_TYPE
        return super().fault(field) if self._entry.place[1] else None

    def value_text(self, field: Field, chosen: bool, width: int) -> Text:
        if field.kind == "type" and chosen:
            return self._search.show(width, self._types.chosen)
        return super().value_text(field, chosen, width)

    def hint_lines(self, width: int, height: int) -> list[Text]:
        if self._choosing:
            return self._type_lines(width, height)
        hint = super().hint_lines(width, height)
        room = max(height - max(len(hint), 2) - 1, 0)
        bench, ascii_only = self.bench, self.desk.ascii_only
        law = entry_lines(bench.model, bench.outline, self._entry.place, width, room, ascii_only)
        return _over(law, hint)

    def _type_lines(self, width: int, height: int) -> list[Text]:
        name = self._types.chosen
        declared = self._entry.types.get(name)
        summary = declared.summary if declared else OTHER_KINDS[name].summary
        lines = wrapped(line((name, f"bold {ACCENT}"), "  ", summary), width)
        if not declared:
            return lines
        law = spelled(declared.write_law(), self.desk.ascii_only)
        return _over(law_within(law, width, height - len(lines) - 1), lines)

    def _browse(self, move: Callable[[], object]) -> None:
        self._search = LineEditor()
        move()

    def _take_type(self) -> None:
        self._search = LineEditor()
        self._entry.set_kind(self._types.chosen)
        self.apply()
        self.go(1)


def _over(law: list[Text], hint: list[Text]) -> list[Text]:
    return [*law, Text(), *hint] if law else hint
