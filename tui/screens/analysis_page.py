"""The fourth page: stability, margins and frequency plots, and the couplings of subsystems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rich.text import Text
from textual.geometry import Region

from ...engine import Analysis, Decomposition, Problem, decompose, editing, root_locus, save
from ..render import couplings, linear_plots, linear_report
from ..render.numbers import number
from ..render.text import CAUTION, QUIET, fitted, line, wrapped
from ..state.job import Job, Watch
from ..state.knobs import Knob
from ..state.questions import Answer, Question, answer
from ..state.variables import OF_A_SOURCE, OTHER, variables
from ..widgets.panel import Panel, key_tip
from .analysis_sheets import QuestionSheet, SubsystemsSheet, read_numbers, read_share, read_span
from .desk import Desk
from .drawing import Chart, Painter, fault_lines, following, problem_lines
from .exporting import export_as
from .form import Form
from .page import Page
from .sheets import Field, Sheet
from .view import Command, scrolling

_REPORT, _LOCUS, _COUPLINGS = "report", "locus", "couplings"
_FREQUENCY_PLOTS = {"bode": linear_plots.bode_lines, "nyquist": linear_plots.nyquist_lines}
_VIEWS = (_REPORT, *_FREQUENCY_PLOTS, "poles", _LOCUS, _COUPLINGS)
_WIDE, _REPORT_WIDTH = 130, 60
_EMPTY = "The analysis appears here once the model has blocks, and follows every edit."


class AnalysisPage(Page):
    """Nothing is worked out until it is in sight. On a wide screen the report always is."""

    title = "Analysis"
    panes = "chart", _REPORT

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.linear: Job[Answer] = self.bench.new_job()
        self.couplings: Job[Decomposition] = self.bench.new_job()
        self._charts = {pane: Chart(desk) for pane in self.panes}
        self._wanted, self._wide, self._opened = _REPORT, False, True
        self._texts: dict[str, str] = {}
        self._choices: dict[str, str] = {}

    @property
    def _views(self) -> tuple[str, ...]:
        return _VIEWS[self._wide :]

    @property
    def _view(self) -> str:
        return self._wanted if self._wanted in self._views else self._views[0]

    @property
    def _jobs(self) -> list[Job[Any]]:
        return [self.linear, self.couplings, *(chart.job for chart in self._charts.values())]

    def own_commands(self) -> list[Command]:
        job = self.couplings if self._view == _COUPLINGS else self.linear
        ready = job.current and job.outcome.value
        found = self.linear.outcome.value
        both = found and found.analysis.loop and found.analysis.transfer
        slow = any(job.progress for job in self._jobs)
        cancelled = any(not (job.running or job.current) for job in self._jobs)
        commands = [
            Command("w", "Next view: " + ", ".join(_VIEWS), partial(self._turn_view, 1), "view"),
            Command("W", "Previous view", partial(self._turn_view, -1)),
            Command("r f5", "Work it out again", self._again, "run" * cancelled),
            Command("e enter", "Choose the subsystems, and what is weak", self._edit, "subsystems")
            if self._view == _COUPLINGS
            else Command("e enter", "Choose the input, output, loop, time", self._edit, "choose"),
            Command(
                "b",
                "Plot the opened loop, or else the path from input to output",
                self._toggle_opened,
                ("closed loop" if self._opened else "open loop") * (self._view in _FREQUENCY_PLOTS),
                None if both else "That takes a loop, an input and an output. e chooses them.",
            ),
            Command(
                "x",
                "Export the linear model, or the simplified one",
                self._export,
                "export",
                None if ready else "There is no analysis of this model yet.",
            ),
            *(replace(c, label="") for c in scrolling(self._charts[self.focus].scroll)),
        ]
        if any(job.running for job in self._jobs):
            commands.insert(0, Command("escape", "Cancel the work", self._cancel, "cancel" * slow))
        return commands

    def entered(self) -> None:
        """A source's number moves no pole, so + and - are given one that may."""
        bench = self.bench
        known = variables(bench.model, bench.outline)
        idle = {each.name for each in known if each.rank == OF_A_SOURCE}
        if (not bench.knob or bench.knob.label in idle) and known and known[0].rank < OF_A_SOURCE:
            block, _, field = known[0].name.partition(".")
            bench.knob = Knob(("blocks", block, field) if field else ("parameters", block))

    def layout(self, area: Region) -> dict[str, Region]:
        self._wide = area.width >= _WIDE
        if self._wide:
            return dict(zip((_REPORT, "chart"), area.split_vertical(_REPORT_WIDTH), strict=True))
        self.focus = "chart"
        return {"chart": area}

    def draw(self, pane: str, region: Region) -> Panel:
        views, view = (self._views, self._view) if pane == "chart" else ((_REPORT,), _REPORT)
        panel = self.panel(self._charts[pane], region, views, view, pane == self.focus)
        if pane != "chart" or panel.caption:
            return panel
        tip = panel.tip or key_tip("t", "another number to tune")
        return replace(panel, caption=self.knob_text(), tip=tip)

    def panel(
        self, chart: Chart, region: Region, views: Sequence[str], view: str, focused: bool
    ) -> Panel:
        draw = partial(chart.panel, region, views, view, focused)
        if self.bench.is_empty:
            return replace(draw(None, None), lines=wrapped((_EMPTY, QUIET), region.width - 4))
        if view == _LOCUS:
            return draw(*self._locus())
        job = self._decomposed() if view == _COUPLINGS else self._analysed()
        outcome, stale = job.outcome, None if job.current else "cancelled"
        if job.running:
            stale = str(job.progress or "running")
        paint = partial(self._lines, outcome, view, self._opened) if outcome.subject else None
        return draw((outcome, self._opened), paint, stale)

    def _text(self, key: str) -> str:
        return self._texts.get(key, "").strip()

    def _time(self) -> Any:
        written = editing.parse_value(self._text("time"))
        value = self.bench.outline.number(written)
        return written if value is None else value

    def _analysed(self) -> Job[Answer]:
        bench, model = self.bench, self.bench.model
        written = model.value(("simulation", "outputs"))
        first = written[0] if written and isinstance(written, tuple) else written
        last = (*model.blocks, *model.equations)[-1]
        # The response, whose signal this is, may be that of an earlier model.
        shown = "" if bench.stale and not bench.outline.has_signal(bench.signal) else bench.signal
        output = self._text("output") or shown or str(first or last)
        question = Question(self._text("input"), output, self._text("loop"), self._time())
        self.linear.follow((model, question), partial(answer, model, question))
        if found := self.linear.outcome.value:
            analysis = found.analysis
            self._choices["input"] = analysis.inputs[0] if analysis.transfer else ""
            self._choices |= {"output": output, "loop": analysis.opened_at or ""}
        return self.linear

    def _decomposed(self) -> Job[Decomposition]:
        model, drop = self.bench.model, read_numbers(self._text("drop"))
        within = read_share(self._text("within"), self.bench.outline)
        self.couplings.follow(
            (model, within, drop),
            lambda watch: decompose(model, within=within, drop=drop, progress=watch.tell),
        )
        return self.couplings

    def _locus_parameter(self) -> str:
        """The number being tuned, unless it is one that moves no pole."""
        knob, known = self.bench.knob, variables(self.bench.model, self.bench.outline)
        names = [each.name for each in known if each.rank < OF_A_SOURCE]
        plain = [each.name for each in known if each.rank not in (OF_A_SOURCE, OTHER)]
        self._choices["locus of"] = knob.label if knob and knob.label in plain else [*names, ""][0]
        return self._text("locus of") or self._choices["locus of"]

    def _locus(self) -> tuple[object, Painter]:
        model, outline, ascii_only = self.bench.model, self.bench.outline, self.desk.ascii_only
        name, span, at = self._locus_parameter(), self._text("locus over"), self._time()

        def paint(watch: Watch, width: int, height: int) -> list[Text]:
            if not name:
                return wrapped("A root locus needs a number to vary. Add a parameter.", width)
            found = root_locus(
                model,
                name,
                read_span(span, outline),
                at=at,
                progress=lambda value: watch.tell(f"{name} = {number(value)}"),
            )
            return linear_plots.locus_lines(found, width, height, ascii_only)

        return (model, name, span, at), paint

    def _lines(
        self, outcome: Any, view: str, opened: bool, _: Watch, width: int, height: int
    ) -> list[Text]:
        found, ascii_only = outcome.value, self.desk.ascii_only
        if not found:
            return fault_lines(outcome, width, ascii_only)
        if view == _COUPLINGS:
            parts = couplings.subsystem_lines(found, width), couplings.coupling_lines(found, width)
            return _sections(*parts)
        analysis, faults = found.analysis, problem_lines(found.problems, width, ascii_only)
        if view == _REPORT:
            return _sections(faults, *_report(analysis, width))
        verdict = fitted(linear_report.verdict_lines(analysis, 10 * width)[0], width)
        heading = [] if self._wide else [*faults[:3], verdict]
        draw = _FREQUENCY_PLOTS.get(view, linear_plots.pole_zero_lines)
        if analysis.transfer and not opened:
            analysis = replace(analysis, loop=None, margins=None, opened_at=None)
        if view in _FREQUENCY_PLOTS and not (analysis.loop or analysis.transfer):
            return heading + wrapped("Press e to choose a loop, or an input and an output.", width)
        return heading + draw(analysis, width, height - len(heading), ascii_only)

    def _turn_view(self, by: int) -> None:
        if self.couplings.running:
            self.couplings.forget()
        self._wanted, self.focus = following(self._views, self._view, by), "chart"

    def _toggle_opened(self) -> None:
        self._opened = not self._opened

    def _cancel(self) -> None:
        for job in self._jobs:
            job.cancel()

    def _again(self) -> None:
        for job in self._jobs:
            job.forget()
        self.bench.run()

    def _edit(self) -> None:
        model, view = self.bench.model, _COUPLINGS if self._view == _COUPLINGS else _REPORT
        self._locus_parameter()
        sheet = (
            SubsystemsSheet(model, self._texts)
            if view == _COUPLINGS
            else QuestionSheet(model, self._texts, self._choices)
        )
        job = self.couplings if view == _COUPLINGS else self.linear

        def preview(area: Region) -> Panel:
            return self.panel(self._charts["chart"], area, (view,), view, False)

        first = "locus of" if self._view == _LOCUS else None
        self.desk.show(
            _AnalysisForm(self.desk, sheet, first, preview, lambda: job.outcome.problems)
        )

    def _export(self) -> None:
        if self._view == _COUPLINGS and (parts := self.couplings.outcome.value):
            hint = "The ending decides: .json the table, .toml the model without the weak group."
            model = {".toml": partial(save, parts.simplified)}
            export_as(self.desk, hint, "-couplings", {".json": parts.to_json}, model)
        elif found := self.linear.outcome.value:
            analysis = found.analysis
            ends = f"from {', '.join(analysis.inputs)} to {', '.join(analysis.outputs)}"
            hint = f"A, B, C and D {ends}. End the name with .json, or .mat for MATLAB and Octave."
            hint += " A rational function stands for each dead time." * bool(analysis.delays)
            files = {".json": analysis.to_json, ".mat": analysis.to_mat}
            export_as(self.desk, hint, "-linear", files)


class _AnalysisForm(Form):
    """Beneath the fields stands what they lead to."""

    def __init__(
        self,
        desk: Desk,
        sheet: Sheet,
        field: str | None,
        preview: Callable[[Region], Panel],
        problems: Callable[[], Sequence[Problem]],
    ) -> None:
        super().__init__(desk, sheet, field)
        self._preview, self._problems = preview, problems

    def fault(self, field: Field) -> str | None:
        found = (problem.message for problem in self._problems() if problem.place == field.place)
        return self.sheet.fault(field) or next(found, None)

    def lower_panels(self, area: Region) -> list[Panel]:
        return [self._preview(area)]


def _report(analysis: Analysis, width: int) -> list[list[Text]]:
    cautions = [row for text in analysis.warnings for row in wrapped((text, CAUTION), width)]
    return [
        linear_report.verdict_lines(analysis, width) + cautions,
        linear_report.margin_lines(analysis, width),
        linear_report.pole_lines(analysis, width),
        linear_report.transfer_lines(analysis, width),
    ]


def _sections(*sections: Sequence[Text]) -> list[Text]:
    return [row for section in sections if section for row in (line(), *section)][1:]
