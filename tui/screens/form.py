"""The entry form. Each key goes straight into the model, so nothing typed can be lost."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial

from rich.text import Text
from textual.geometry import Region

from ...engine import editing
from ..render.numbers import number
from ..render.terminal import spelled
from ..render.text import ACCENT, FAULT, QUIET, fitted, line, widest, wrapped
from ..widgets.cursor import Cursor, more
from ..widgets.line_editor import LineEditor, completing
from ..widgets.panel import Panel, edge_style, inside
from .desk import Desk
from .grid import Grid
from .readout import Readout
from .sheets import Field, Sheet
from .view import Command, View

_NAMING_SIGNALS = ("signals", "outputs", "pairs", "formula")
_NAMING_NOTHING = ("type", "name", "title", "path", "stray")
_FIELDS_HEIGHT, _LEAST_PLOT_HEIGHT = 14, 7


class Form(View):
    def __init__(
        self,
        desk: Desk,
        sheet: Sheet,
        field: str | None = None,
        closed: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__(desk)
        self.sheet, self._closed = sheet, closed
        self._readout, self._scroll = Readout(desk), Cursor()
        keys = [each.key for each in sheet.fields()]
        self.go(keys.index(field) if field in keys else 0)

    @property
    def field(self) -> Field:
        return self.sheet.fields()[self._index]

    @property
    def editor(self) -> LineEditor:
        return self._editor

    def typed(self) -> None:
        self._write(self._editor.text)

    def commands(self) -> list[Command]:
        last = self._index == len(self.sheet.fields()) - 1
        enter = Command("enter", "Next field", self._next, "done" if last else "next")
        if self.field.kind == "matrix" and not self._editor.touched:
            enter = Command("enter", "Edit as a grid", self._open_grid, "grid")
        completes = "complete" if self._editor.offer else ""
        way_out = "done (u then undoes it)" if self.sheet.label else "done"
        return [
            enter,
            Command("up shift+tab", "Previous field", lambda: self.go(self._index - 1), "field"),
            Command("down", "Next field", lambda: self.go(self._index + 1), "field"),
            Command("tab", "Complete, or go on", lambda: self.go(self._index + 1), completes),
            Command("escape", "Close the form", self.close, way_out),
        ]

    def panels(self, area: Region) -> list[Panel]:
        panels = []
        if area.height >= _FIELDS_HEIGHT + _LEAST_PLOT_HEIGHT:
            height = max(_FIELDS_HEIGHT, min(area.height // 2, 17))
            area, below = area.split_horizontal(height)
            panels += self.lower_panels(below)
        left, right = area.split_vertical(area.width // 2)
        hint = Panel(right, self.hint_lines(*inside(right)), "Hint")
        return [self._fields_panel(left), hint, *panels]

    def lower_panels(self, area: Region) -> list[Panel]:
        plot, side = self._readout.split(area)
        return [self._readout.plot(plot), self._readout.side(side)]

    def go(self, index: int) -> None:
        self._index = min(max(index, 0), len(self.sheet.fields()) - 1)
        text = self.sheet.text(self.field, self.bench.model)
        self._editor = LineEditor(text, completing(self._names))

    def close(self) -> None:
        self.desk.close(self)
        self._closed()

    def shown_fields(self) -> list[Field]:
        return self.sheet.fields()

    def hint_lines(self, width: int, _height: int) -> list[Text]:
        field = self.field
        hint = line((field.key, f"bold {ACCENT}"), "  ", spelled(field.hint, self.desk.ascii_only))
        return wrapped(line(hint, " ", (field.terms, QUIET)), width)

    def fault(self, field: Field) -> str | None:
        if own := self.sheet.fault(field):
            return own
        # A name shares its place with the entry's one value, if it has such a field.
        if field.kind == "name" and self.sheet.fields()[-1].place == field.place:
            return None
        depth = len(field.place) if field.kind == "pairs" else None
        found = (p.message for p in self.bench.problems if p.place[:depth] == field.place)
        # The hint has a panel of its own.
        return next((message.removesuffix(f" {field.hint}") for message in found), None)

    def _write(self, text: str) -> None:
        self.sheet.typed[self.field.key] = text
        self.apply()

    def apply(self) -> None:
        self.bench.edit(self.sheet.model(), self.sheet.label, author=self)

    def _next(self) -> None:
        if fault := self.sheet.fault(self.field):
            self.desk.say(f"The {self.field.key} {fault}", fault=True)
        elif self._index == len(self.sheet.fields()) - 1:
            self.close()
        else:
            self.go(self._index + 1)

    def _open_grid(self) -> None:
        back = partial(self.go, self._index + 1)
        self.desk.show(Grid(self.desk, self.field, self._editor.text, self._write, back))

    @cached_property
    def _inner_signals(self) -> list[str]:
        """Finding them reads the whole model, so that is done once, and only if there are any."""
        kinds = map(self.bench.outline.declared, self.bench.model.blocks)
        if all(kind is None or kind.equations for kind in kinds):
            return []
        return [name for name in editing.signals(self.bench.model) if "." in name]

    def _names(self) -> Iterable[str]:
        field, model = self.field, self.bench.model
        if field.choices or field.kind in (*_NAMING_NOTHING, "text"):
            return field.choices
        if field.kind in _NAMING_SIGNALS:
            others = *model.parameters, *model.matrices, *self._inner_signals
            return ["t", *model.blocks, *model.equations, *others]
        return [field.kind, *model.parameters] if field.kind in ("s", "z") else model.parameters

    def _fields_panel(self, region: Region) -> Panel:
        width, height = inside(region)
        fields = self.shown_fields()
        label_width = min(widest(field.key for field in fields), width // 2) + 2
        rows: list[Text] = []
        first = last = 0
        for index, field in enumerate(fields):
            chosen, fault = index == self._index, self.fault(field)
            mark = "▸ " if chosen else ("! ", f"bold {FAULT}") if fault else "  "
            label = fitted((field.key, "bold" if chosen else ""), label_width)
            first = len(rows) if chosen else first
            rows.append(line(mark, label, self.value_text(field, chosen, width - label_width - 2)))
            if fault:
                message = wrapped((spelled(fault, self.desk.ascii_only), FAULT), width, "    ")
                rows += message if chosen else [fitted(line("    ", (fault, FAULT)), width)]
            last = len(rows) - 1 if chosen else last
        for row in (last, first):
            self._scroll.index = row
            shown = self._scroll.window(len(rows), height)
        caption = more(shown, len(rows)), QUIET
        return Panel(region, rows[shown.start :], self.sheet.title, "", caption, edge_style(True))

    def value_text(self, field: Field, chosen: bool, width: int) -> Text:
        text = self._editor.text if chosen else self.sheet.text(field, self.bench.model)
        written = editing.parse_value(text) if field.kind == "number" else None
        value = self.bench.outline.number(written) if isinstance(written, str) else None
        worked_out = "" if value is None else f" = {number(value, 6)}"
        room = max(width - len(worked_out), 1)
        if chosen:
            shown = self._editor.show(room, field.default)
        else:
            shown = fitted(text[: room + 1] or (field.default, QUIET), room)
        return line(shown, (worked_out, QUIET))
