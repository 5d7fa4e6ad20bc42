"""What all pages share. A key means the same on every one."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.geometry import Region

from ...engine import editing
from ...engine.editing import Place
from ..render.features import FEATURES
from ..render.text import ACCENT, Piece, fitted, line, wrapped
from ..state.knobs import Knob, knobs_of
from ..widgets.panel import Panel
from .desk import Desk
from .dialogs import Checklist, Option, Picker, Reader
from .exporting import export
from .files import Files
from .form import Form
from .readout import Readout
from .sheets import SettingsSheet
from .table import entries_of
from .verifying import Verifier
from .view import Command, View, scrolling

FEATURES_PANE = "features"
NO_RESPONSE = "There is no response yet."

_SHOWN_BESIDE_A_KNOB = 20


class Page(View):
    """A subclass names its panes, places and draws them, and adds commands of its own."""

    title: ClassVar[str]
    panes: ClassVar[tuple[str, ...]]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.readout = Readout(desk)
        self._verification = self.bench.new_job()
        self.focus, self._maximised = self.panes[0], False

    @abstractmethod
    def own_commands(self) -> list[Command]: ...

    @abstractmethod
    def layout(self, area: Region) -> dict[str, Region]: ...

    @abstractmethod
    def draw(self, pane: str, region: Region) -> Panel: ...

    def entry(self) -> Place | None:
        """The entry of the model that the page's cursor is on."""
        return None

    def go_to(self, entry: Place) -> None:
        """Puts the page's cursor on an entry, if it has such a cursor."""

    def entered(self) -> None:
        """Called when the page is turned to."""

    def panels(self, area: Region) -> list[Panel]:
        regions = {self.focus: area} if self._maximised else self.layout(area)
        return [self.draw(pane, region) for pane, region in regions.items()]

    def commands(self) -> list[Command]:
        return [command for group in self._groups().values() for command in group]

    def knob_text(self) -> Piece:
        """The number that + and - turn, in what is written round it."""
        knob = self.bench.knob
        if not (knob and (parts := knob.parts(self.bench.model))):
            return ""
        before, value, after = parts
        if len(before) > _SHOWN_BESIDE_A_KNOB:
            before = "…" + before[-_SHOWN_BESIDE_A_KNOB:]
        if len(after) > _SHOWN_BESIDE_A_KNOB:
            after = after[:_SHOWN_BESIDE_A_KNOB] + "…"
        return line(f"{knob.label} = {before}", (value, "reverse"), after)

    def signal_commands(self) -> list[Command]:
        def step(by: int) -> None:
            signals = self.bench.signals
            self.bench.signal = signals[(signals.index(self.bench.signal) + by) % len(signals)]

        alone = None if self.bench.signals[1:] else "Press v to show more signals."
        return [
            Command("up k", "Previous signal", partial(step, -1), "signal", alone),
            Command("down j", "Next signal", partial(step, 1), "signal", alone),
        ]

    def _groups(self) -> dict[str, list[Command]]:
        first = []
        if self.bench.running:
            label = "cancel" if self.bench.progress else ""
            first.append(Command("escape", "Cancel the run", self.bench.cancel, label))
        elif self._maximised:
            first.append(Command("escape", "Show all the panes", self._maximise, "back"))
        if self.focus == FEATURES_PANE:
            first += scrolling(self.readout.scroll)
        own = self.own_commands()
        taken = {command.key for command in own}
        shared = {
            "Tuning and comparing": self._tuning_commands(),
            "Files": self._file_commands(),
            "Getting around": self._screen_commands(),
        }
        return {self.title: first + own} | {
            heading: [command for command in commands if command.key not in taken]
            for heading, commands in shared.items()
        }

    def _tuning_commands(self) -> list[Command]:
        bench, document = self.bench, self.bench.document
        tunable = bench.knob and bench.knob.parts(bench.model)
        no_knob = None if tunable else "No number is chosen. Press t to choose one."
        empty = "The model has no blocks yet." if bench.is_empty else None
        no_undo = None if document.can_undo else "There is nothing to undo."
        no_redo = None if document.can_redo else "There is nothing to redo."
        no_pin = None if bench.pinned else "Nothing is pinned."
        stopped = "run" if bench.stale == "cancelled" else ""
        elsewhere = FEATURES_PANE not in self.panes
        on_table = self.entry() is not None and self.focus == self.panes[0]
        signals, pin = ("", "") if elsewhere else ("signals", "pin")
        return [
            Command("r f5", "Run again", bench.run, stopped, empty),
            Command(
                "v", "Choose the signals to show", self._choose_signals, signals, empty, on_table
            ),
            Command("f", "Choose the features to show", self._choose_features),
            Command("+ =", "Raise the chosen number", partial(self._turn, 1), "tune", no_knob),
            Command("- _", "Lower the chosen number", partial(self._turn, -1), "tune", no_knob),
            Command(">", "Raise it finely", partial(self._turn, 1, True), "", no_knob),
            Command("<", "Lower it finely", partial(self._turn, -1, True), "", no_knob),
            Command("t", "Choose the number to tune", self._choose_knob, "", empty),
            Command("u ctrl+z", "Undo", self._undo, "undo", no_undo),
            Command("U ctrl+y", "Redo", self._redo, "redo", no_redo, minor=True),
            Command("p", "Pin this response, to compare", self._pin, pin, self.not_current()),
            Command("P", "Take the pin away", self._unpin, "unpin", no_pin, minor=True),
            Command("V", "Verify by another method", self._verify, "", self._not_whole()),
            Command("g", "Settings: duration, step, method, reference", self.edit_settings),
        ]

    def _file_commands(self) -> list[Command]:
        files, empty = Files(self.desk), self.bench.is_empty
        return [
            Command("s ctrl+s", "Save", files.save, "" if empty else "save"),
            Command("S", "Save under another name", files.save_as),
            Command(
                "o ctrl+o",
                "Open a file, an example or a new model",
                files.choose_model,
                "open",
                minor=not empty,
            ),
            Command(
                "x",
                "Export the response",
                partial(export, self.desk),
                "export",
                self.not_current(),
                minor=True,
            ),
            Command("E", "Edit the model as text in $EDITOR", files.edit_as_text),
        ]

    def _screen_commands(self) -> list[Command]:
        pages = [
            Command(str(number), f"The {title} page", partial(self.desk.turn_to, title))
            for number, title in enumerate(self.desk.titles, 1)
        ]
        return [
            *pages,
            Command("tab", "Next pane", partial(self._shift_focus, 1)),
            Command("shift+tab", "Previous pane", partial(self._shift_focus, -1)),
            Command(
                "z", "Maximise the pane, or restore it", self._maximise, "maximise", minor=True
            ),
            Command(": ctrl+p", "Find a command by name", self._palette, "commands", minor=True),
            Command("? f1", "This help", self._help, "help"),
            Command("q ctrl+q ctrl+c", "Quit", Files(self.desk).quit, "quit"),
        ]

    def not_current(self) -> str | None:
        if not self.bench.result:
            return NO_RESPONSE
        return self.bench.stale and f"The response is stale: {self.bench.stale}."

    def _not_whole(self) -> str | None:
        return self.not_current() or (self.bench.failure and "The run did not reach its end.")

    def _verify(self) -> None:
        self.desk.show(Verifier(self.desk, self._verification))

    def edit_settings(self, field: str | None = None) -> None:
        self.desk.show(Form(self.desk, SettingsSheet(self.bench.model), field))

    def _shift_focus(self, by: int) -> None:
        self.focus = self.panes[(self.panes.index(self.focus) + by) % len(self.panes)]

    def _maximise(self) -> None:
        self._maximised = not self._maximised

    def _turn(self, direction: int, fine: bool = False) -> None:
        if knob := self.bench.knob:
            self.bench.edit(knob.turned(self.bench.model, direction, fine), f"tuning {knob.label}")

    def _undo(self) -> None:
        self.desk.say(f"Undid {self.bench.document.undo()}. U redoes it.")
        self.bench.follow()

    def _redo(self) -> None:
        self.desk.say(f"Redid {self.bench.document.redo()}.")
        self.bench.follow()

    def _pin(self) -> None:
        self.bench.pinned = self.bench.result
        self.desk.say("Pinned. Change something to compare; P takes the pin away.")

    def _unpin(self) -> None:
        self.bench.pinned = None

    def _choose_knob(self) -> None:
        bench, model = self.bench, self.bench.model

        def choose(knob: Knob) -> None:
            self.desk.page(self.desk.titles[0]).go_to(knob.place[:2])
            bench.knob = knob

        entries = entries_of(model)
        knobs = dict.fromkeys(k for entry in entries for k in knobs_of(model, bench.outline, entry))
        options = []
        for knob in knobs:
            before, value, after = knob.parts(model) or ("", "", "")
            detail = f"{value} in {before}{value}{after}" if before or after else value
            options.append(Option(knob, knob.label, detail))
        self.desk.show(Picker(self.desk, "Tune", options, choose, bench.knob))

    def _choose_signals(self) -> None:
        bench, place = self.bench, ("simulation", "outputs")
        written = bench.model.value(place) or (*bench.model.blocks, *bench.model.equations)[-1:]
        outputs = [*map(str, written if isinstance(written, tuple) else (written,))]
        names = dict.fromkeys([*editing.signals(bench.model), *outputs])

        def choose(ticked: list[str]) -> None:
            if ticked != outputs:
                bench.edit(bench.model.with_value(place, ticked or None), "the choice of signals")

        options = [
            Option(name, name, str(bench.model.value(("blocks", name, "type")) or ""))
            for name in names
        ]
        at = (self.entry() or ("", bench.signal))[1]
        self.desk.show(Checklist(self.desk, "Signals to show", options, outputs, choose, at))

    def _choose_features(self) -> None:
        def choose(ticked: list[str]) -> None:
            self.bench.chosen_features = [name for name in FEATURES if name in ticked] or None

        options = [Option(name, each.label, each.meaning) for name, each in FEATURES.items()]
        shown = self.readout.features_shown
        self.desk.show(Checklist(self.desk, "Features to show", options, shown, choose))

    def _palette(self) -> None:
        def choose(chosen: Command) -> None:
            # What stood in its way, or did not, may have changed while the list was open.
            for command in self.commands():
                if command.help == chosen.help:
                    self.desk.carry_out(command)
                    return

        options = [Option(command, command.help, command.key) for command in self.commands()]
        self.desk.show(Picker(self.desk, "Commands", options, choose))

    def _help(self) -> None:
        groups = self._groups()

        def lines(width: int) -> list[Text]:
            rows: list[Text] = []
            for heading, commands in groups.items():
                rows += [Text(), line((heading, "bold"))]
                for command in commands:
                    letters = [key for key in command.keys.split()[1:] if key.isalpha()]
                    keys = fitted((" ".join([command.key, *letters[:1]]), ACCENT), 11)
                    rows += wrapped(command.help, width, keys)
            return rows[1:]

        self.desk.show(Reader(self.desk, "Keys", lines))
