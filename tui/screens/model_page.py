"""The first page: the block table, with the response beneath it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from rich.text import Text
from textual.geometry import Region

from ...engine import Model, editing
from ...engine.editing import Place
from ..render.text import ACCENT, QUIET, line, wrapped
from ..state.knobs import Knob, knobs_of
from ..widgets.cursor import Cursor, more
from ..widgets.panel import Panel, edge_style, inside, key_tip
from .desk import Desk
from .dialogs import Option, Picker
from .entry_form import EntryForm
from .entry_sheet import EntrySheet, free_name, kind_of
from .explaining import entry_lines
from .page import FEATURES_PANE, Page
from .sheets import Field
from .table import FEEDS, IS_FED, entries_of, input_text, table_lines
from .view import Command, movement

_WIDE = 120
_LEAST_TABLE_HEIGHT = 9
_FIRST_LOOP = (
    ("r", "step", "", "the set point"),
    ("c", "pi", "r - y", "the controller, fed by the error"),
    ("y", "tf", "c", "the plant, such as 1/(s+1)^2"),
)


class ModelPage(Page):
    title = "Model"
    panes = "table", "plot", FEATURES_PANE

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._cursor = Cursor()
        self._listed: tuple[Model | None, list[Place]] = None, []
        self._go(0)

    @property
    def _entries(self) -> list[Place]:
        """After an undo or a reload, the cursor stays with its entry wherever that has gone."""
        model, entries = self._listed
        if model is not self.bench.model:
            was = entries[self._cursor.index] if entries else None
            entries = entries_of(self.bench.model)
            self._listed = self.bench.model, entries
            self._cursor.go(
                entries.index(was) if was in entries else self._cursor.index, len(entries)
            )
            if not (self.bench.knob and self.bench.knob.parts(self.bench.model)):
                self.bench.knob = next(iter(self._knobs()), None)
        return entries

    @property
    def _chosen(self) -> Place:
        return self._entries[self._cursor.index]

    def entry(self) -> Place | None:
        return self._chosen if self._entries else None

    def go_to(self, entry: Place) -> None:
        if entry in self._entries:
            self.focus = "table"
            self._go(self._entries.index(entry))

    def own_commands(self) -> list[Command]:
        entry, knobs = self.entry(), self._knobs()
        empty = None if entry else "The model is empty. Press a to add a block."
        one_number = None if knobs[1:] else "There is no other number in this row."
        sound = None if self.bench.problems else "The model has no problems."
        commands = [
            Command("a", "Add a block, parameter, matrix or equation", self._add, "add"),
            Command("e enter", "Edit this entry", self._edit, "edit", empty),
            Command("d delete", "Delete this entry", self._delete, "delete", empty),
            Command("!", "Go to the next problem", self._next_problem, "problem", sound),
            Command("c", "Copy this entry", self._copy, "copy", empty, minor=True),
            Command("K shift+up", "Move this entry up", partial(self._shift, -1), "", empty),
            Command("J shift+down", "Move this entry down", partial(self._shift, 1), "", empty),
            Command("/", "Find an entry", self._find, "find", empty, minor=True),
            Command("left h", "Previous number to tune", partial(self._step, -1), "", one_number),
            Command("right l", "Next number to tune", partial(self._step, 1), "", one_number),
        ]
        if self.focus == "table":
            return commands + movement(self._cursor, self._go, "entry")
        elsewhere = self.signal_commands() if self.focus == "plot" else []
        return elsewhere + [replace(command, label="") for command in commands]

    def layout(self, area: Region) -> dict[str, Region]:
        wanted = max(len(self._entries) + 3, _LEAST_TABLE_HEIGHT + 3 * (area.width >= _WIDE))
        top, bottom = area.split_horizontal(min(wanted, area.height // 2))
        regions = {"table": top}
        if area.width >= _WIDE and self._entries:
            regions["table"], regions["law"] = top.split_vertical(area.width - 44)
        regions["plot"], regions[FEATURES_PANE] = self.readout.split(bottom)
        return regions

    def draw(self, pane: str, region: Region) -> Panel:
        entry, focused = self.entry(), pane == self.focus
        if pane == "plot":
            return self.readout.plot(region, focused)
        if pane == FEATURES_PANE:
            return self.readout.side(region, focused, entry or ())
        if not entry:
            return Panel(region, _welcome(), "Blocks", edge=edge_style(focused))
        return self._table(entry, region, focused) if pane == "table" else self._law(entry, region)

    def _table(self, entry: Place, region: Region, focused: bool) -> Panel:
        width, height = inside(region)
        entries = self._entries
        shown = self._cursor.window(len(entries), max(height - 1, 0))
        rows = entries[shown.start : shown.stop]
        lines = table_lines(self.bench, rows, entry, width, self.desk.ascii_only)
        place = f"{self._cursor.index + 1:,} of {len(entries):,}"
        title = line("Blocks", (f"  {place}" if more(shown, len(entries)) else "", QUIET))
        key = line(key_tip(FEEDS, f"feeds {entry[1]}"), "  ", key_tip(IS_FED, f"fed by {entry[1]}"))
        tip = key_tip("←→", "another number to tune") if self._knobs()[1:] else ""
        lines += _next_step(self.bench.model)
        return Panel(region, lines, title, key, self.knob_text(), edge_style(focused), tip=tip)

    def _law(self, entry: Place, region: Region) -> Panel:
        bench, (width, height) = self.bench, inside(region)
        declared = bench.outline.declared(entry[1]) if entry[0] == "blocks" else None
        summary = wrapped((declared.summary, QUIET), width) if declared else []
        room = height - len(summary) - 1
        law = entry_lines(bench.model, bench.outline, entry, width, room, self.desk.ascii_only)
        return Panel(region, [*summary, Text(), *law], f"{entry[1]}: {kind_of(bench.model, entry)}")

    def _knobs(self) -> list[Knob]:
        entry = self.entry()
        return knobs_of(self.bench.model, self.bench.outline, entry) if entry else []

    def _go(self, index: int) -> None:
        self._cursor.go(index, len(self._entries))
        self.bench.knob = next(iter(self._knobs()), None)
        if (entry := self.entry()) and entry[1] in self.bench.signals:
            self.bench.signal = entry[1]

    def _step(self, by: int) -> None:
        knobs, knob = self._knobs(), self.bench.knob
        self.bench.knob = knobs[(knobs.index(knob) + by) % len(knobs) if knob in knobs else 0]

    def _open(self, sheet: EntrySheet, field: str | None = None) -> None:
        def closed() -> None:
            knob = self.bench.knob
            self.go_to(sheet.place)
            if knob in self._knobs():
                self.bench.knob = knob

        self.desk.show(EntryForm(self.desk, sheet, field, closed))

    def _add(self) -> None:
        self._open(EntrySheet(self.bench.model, None, self.entry()))

    def _edit(self) -> None:
        """Opens on the field that is at fault, or else on the one being tuned."""
        bench, sheet = self.bench, EntrySheet(self.bench.model, self._chosen)
        faulty = {problem.place for problem in bench.problems_at(self._chosen)}
        tuned = bench.knob.place if bench.knob else None

        def urgency(field: Field) -> tuple[bool, ...]:
            is_value = field.kind not in ("type", "name")
            sources = [field.place, *(("parameters", n) for n in bench.outline.uses(field.place))]
            return field.place in faulty, is_value, tuned in sources

        self._open(sheet, max(sheet.fields(), key=urgency).key)

    def _delete(self) -> None:
        entry = self._chosen
        self.bench.edit(self.bench.model.with_value(entry, None), f"deleting {entry[1]}")
        self._go(self._cursor.index)
        self.desk.say(f"Deleted {entry[1]}. u brings it back.")

    def _copy(self) -> None:
        model, entry = self.bench.model, self._chosen
        copy = entry[0], free_name(model, entry[1])
        position = list(model.value(entry[:1])).index(entry[1]) + 1
        copied = model.with_value(copy, model.value(entry)).moved(copy, position)
        self.bench.edit(copied, f"copying {entry[1]}")
        self.go_to(copy)

    def _shift(self, by: int) -> None:
        model, entry = self.bench.model, self._chosen
        position = list(model.value(entry[:1])).index(entry[1]) + by
        self.bench.edit(model.moved(entry, position), f"moving {entry[1]}")

    def _find(self) -> None:
        model = self.bench.model
        options = [
            Option(entry, entry[1], f"{kind_of(model, entry)}  {input_text(model, entry)}")
            for entry in self._entries
        ]
        self.desk.show(Picker(self.desk, "Find", options, self.go_to, self.entry()))

    def _next_problem(self) -> None:
        faulty = {problem.place[:2] for problem in self.bench.problems}
        following = self._entries[self._cursor.index + 1 :] + self._entries
        first = self.bench.problems[0].place
        if entry := next((entry for entry in following if entry in faulty), None):
            self.go_to(entry)
        elif first in (("title",), ("include",)) or (first[1:] and first[0] in editing.SETTINGS):
            self.edit_settings(first[:2][-1])
        elif first[:1] == ("subsystems",):
            self.desk.say("Press 4, turn to the couplings with W, and press e to mend this.")
        else:
            self.desk.say("This problem is in a part of the file that E edits as text.")


def _next_step(model: Model) -> list[Text]:
    """For someone who is following the welcome, which has gone with their first block."""
    done = len(model.blocks)
    if done >= len(_FIRST_LOOP) or list(model.blocks) != [row[0] for row in _FIRST_LOOP[:done]]:
        return []
    _, kind, _, role = _FIRST_LOOP[done]
    return [
        Text(),
        line("    ", key_tip("a", f"adds more. Next in a PI loop: {kind}, {role}")),
    ]


def _welcome() -> list[Text]:
    lines = [
        line("Press ", ("a", f"bold {ACCENT}"), " to add a block. A PI loop takes three:"),
        Text(),
    ]
    lines.append(line((f"    {'name':6}{'type':6}input", QUIET)))
    for name, kind, feed, role in _FIRST_LOOP:
        lines.append(line(f"    {name:6}{kind:6}{feed:9}", (role, QUIET)))
    return lines
