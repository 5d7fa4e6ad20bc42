"""The third page: sweeps, optimisation and shooting."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from rich.text import Text
from textual.geometry import Region

from ...engine import configured, editing
from ..render.sweep_plots import values_label
from ..render.text import ACCENT, CAUTION, QUIET, Piece, fitted, line, widest, wrapped
from ..state.variables import variables
from ..widgets.panel import Panel, edge_style, inside, key_tip
from .desk import Desk
from .dialogs import Option, Picker
from .drawing import Chart, fault_lines, following, stale_caption, tabs
from .exporting import export_as
from .form import Form
from .page import Page
from .search_studies import OptimizeStudy, ShootStudy
from .sheets import Field
from .study import SECTIONS, Study
from .sweep_study import SweepStudy
from .view import Command

_NOT_RUN = "There is no result yet. Press r to run the study."


class StudyPage(Page):
    title = "Study"
    panes = "table", "chart"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        studies = SweepStudy(desk), OptimizeStudy(desk), ShootStudy(desk)
        self.studies: dict[str, Study[Any]] = {study.section: study for study in studies}
        self._section = next((s.section for s in studies if s.written), SECTIONS[0])
        self._charts = {section: Chart(desk) for section in SECTIONS}

    @property
    def study(self) -> Study[Any]:
        return self.studies[self._section]

    def own_commands(self) -> list[Command]:
        study, found = self.study, self.study.found
        running = study.job.running
        blank = (
            None if study.written else f"There is no [{study.section}] yet. Press e to write it."
        )
        empty = "The model has no blocks yet. Press 1 to add some." if self.bench.is_empty else None
        stale = study.stale and f"The result is stale: {study.stale}. Press r to run it again."
        unfit = _NOT_RUN if found is None else stale
        busy = "The study is running. Escape stops it." if running else None
        done = found is not None and not stale
        commands = [
            Command("escape", "Stop, and keep what is done", study.job.stop, "stop")
        ] * running + [
            Command("r f5", "Run the study", self._run, "" if done else "run", busy or blank),
            Command("e enter", "Edit the study", self._edit, "edit", empty, minor=done),
            Command("A", "Adopt these values", self._adopt, "adopt", unfit),
            Command("w", "Next view", partial(self._turn_view, 1), "view" * (found is not None)),
            Command("W", "Previous view", partial(self._turn_view, -1)),
        ]
        if found is not None:
            commands += self._signal_commands(found) * (self.focus == "chart")
            commands += study.commands(found)
        no_list = None if study.sheet.varied else "Press e, and name the unknowns."
        return [
            *commands,
            Command("[", "Previous kind of study", partial(self._turn_study, -1), "study"),
            Command("]", "Next kind of study", partial(self._turn_study, 1), "study"),
            Command("a", "Vary any other value", self._add, "", empty or no_list),
            Command("d delete", "Delete the study", self._delete, "", blank),
            Command("x", "Export the result", self._export, "export", busy or unfit, minor=True),
        ]

    def layout(self, area: Region) -> dict[str, Region]:
        if (found := self.study.found) is None:
            return {"table": area}
        height = min(area.height * 5 // 11, self.study.table_height(found) + 2)
        top, bottom = area.split_horizontal(height)
        return {"table": top, "chart": bottom}

    def draw(self, pane: str, region: Region) -> Panel:
        study, found = self.study, self.study.found
        if pane == "chart":
            subject, paint = (None, None) if found is None else study.chart(found)
            chart, focused = self._charts[study.section], self.focus == pane
            return chart.panel(
                region,
                study.views,
                study.view,
                focused,
                subject,
                paint,
                study.stale,
                study.job.running,
            )
        (width, height), stale = inside(region), study.stale
        caption: Piece = ""
        if found is None:
            lines = plan_lines(study, width, "r runs it; e changes it.")
        else:
            lines, caption = study.table(found, width, height)
        if study.job.running:
            progress = "running" if found is None else study.progress(found)
            caption = f"{'stale: ' * bool(stale)}{progress}", f"bold {CAUTION}"
        elif found is not None and stale:
            caption = stale_caption(f"{stale}. r runs it again")
        title, tip = tabs(SECTIONS, study.section), key_tip("[ ]", "another kind")
        edge, faded = edge_style(self.focus == pane or found is None), found is not None and stale
        return Panel(region, lines, title, tip, caption, edge, bool(faded))

    def _signal_commands(self, found: Any) -> list[Command]:
        study = self.study

        def step(by: int) -> None:
            study.chosen_signal = following(study.signals(found), study.signal(found), by)

        alone = None if study.signals(found)[1:] else "Press v to add signals, and run it again."
        return [
            Command("up k", "Previous signal", partial(step, -1), "signal", alone),
            Command("down j", "Next signal", partial(step, 1), "signal", alone),
        ]

    def _run(self) -> None:
        self.focus = "table"
        self.study.run()

    def _turn_study(self, by: int) -> None:
        self._section, self.focus = following(SECTIONS, self._section, by), "table"

    def _turn_view(self, by: int) -> None:
        self.study.view = following(self.study.views, self.study.view, by)

    def _edit(self, wanted: str | None = None) -> None:
        sheet = self.study.sheet(self.bench.model, wanted)
        if not sheet.fields():
            self.desk.say("The model has no plain number to vary. Press a to choose any field.")
            return
        place = (*sheet.varied, wanted)
        field = next((each.key for each in sheet.fields() if each.place == place), None)
        self.desk.show(StudyForm(self.desk, self.study, sheet, field))

    def _add(self) -> None:
        known = variables(self.bench.model, self.bench.outline)
        options = [Option(each.name, each.name, each.value) for each in known]
        self.desk.show(Picker(self.desk, "Vary", options, self._edit))

    def _delete(self) -> None:
        name = f"[{self.study.section}]"
        self.bench.edit(
            self.bench.model.with_value((self.study.section,), None), f"deleting {name}"
        )
        self.study.job.forget()
        self.desk.say(f"Deleted {name}. u brings it back.")

    def _adopt(self) -> None:
        if not (values := self.study.choice(self.study.found)):
            self.desk.say("There are no values to adopt.")
            return
        # A whole number is written without its point.
        plain = {k: editing.parse_value(editing.format_value(v)) for k, v in values.items()}
        label = values_label(plain)
        self.bench.edit(configured(self.bench.model, plain), f"adopting {label}")
        self.desk.say(f"The model now has {label}. u undoes that.")

    def _export(self) -> None:
        study = self.study
        files = study.files(study.found)
        hint = f"The name ends in {' or '.join(files)}."
        export_as(self.desk, hint, f"-{study.section}", files)


class StudyForm(Form):
    """Beneath the fields stands the study as it was understood."""

    def __init__(self, desk: Desk, study: Study[Any], *arguments: Any) -> None:
        self._study = study
        super().__init__(desk, *arguments)

    def fault(self, field: Field) -> str | None:
        problems = self._study.check.outcome.problems
        found = (p for p in problems if p.place[: len(field.place)] == field.place)
        return next((problem.message for problem in found), None)

    def lower_panels(self, area: Region) -> list[Panel]:
        lines = plan_lines(self._study, inside(area)[0], "Escape, then r runs it.", brief=True)
        return [Panel(area, lines, f"[{self._study.section}]")]


def plan_lines(study: Study[Any], width: int, next_step: str, brief: bool = False) -> list[Text]:
    """The section as it stands, and what keeps it from running."""
    check, ascii_only, written = study.check, study.desk.ascii_only, study.written
    if not written:
        begin = line("Press ", ("e", f"bold {ACCENT}"), " to set one up.")
        return wrapped(study.purpose, width) + [Text(), begin] * (not brief)
    lines = [] if brief else [*wrapped((study.purpose, QUIET), width), Text()]
    entries = written if isinstance(written, Mapping) else {}
    size = min(widest(entries), width // 3) + 2
    for key, value in entries.items():
        lines += wrapped(editing.format_value(value), width, fitted((key, "bold"), size))
    refused = study.job.current and not study.stale
    faults = fault_lines(check.outcome, width, ascii_only)
    faults = faults or fault_lines(study.job.outcome, width, ascii_only) * refused
    if faults:
        return faults if brief else [*lines, Text(), *faults]
    if check.outcome.value is not None and not study.job.running:
        ready = f"{study.extent(check.outcome.value)}. {next_step}"
        lines += [Text(), *wrapped((ready, "" if check.current else QUIET), width)]
    return lines
