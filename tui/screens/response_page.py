"""The second page: the response, looked at closely."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from rich.text import Text
from textual.geometry import Region

from ...engine import Result, editing
from ..render.numbers import digits_to_tell, number
from ..render.response import end_of
from ..render.text import CAUTION, QUIET, fitted, flowed, line
from ..state.viewport import Viewport
from ..widgets.cursor import Cursor
from ..widgets.panel import Panel, inside
from .charts import CHARTS, LEAST_STACKED_HEIGHT, Scene, landmarks
from .desk import Desk
from .dialogs import Prompt
from .drawing import following, tabs
from .page import FEATURES_PANE, NO_RESPONSE, Page
from .readout import MOST_CURVES, LastDrawing, curves_in_sight, response_panel
from .view import Command, movement

_VALUES = "values"
_VIEWS = (*CHARTS, _VALUES)
_COLUMN_WIDTH = 14
_FIXABLE = ("simulation", "duration"), ("simulation", "step")


class ResponsePage(Page):
    title = "Response"
    panes = "chart", FEATURES_PANE

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._view, self._marked = _VIEWS[0], True
        self._viewport, self._row, self._drawing = Viewport(), Cursor(), LastDrawing()

    @property
    def viewport(self) -> Viewport:
        if self.bench.result:
            self._viewport.end = end_of(self.bench.result)
        return self._viewport

    def own_commands(self) -> list[Command]:
        port, none = self.viewport, None if self.bench.result else NO_RESPONSE
        whole = none or (None if port.zoomed else "The whole run is in sight.")
        fixed = all(self.bench.model.value(place) not in (None, "auto") for place in _FIXABLE)
        commands = [
            Command("left h", "Cursor left", partial(port.move, -1), "cursor", none),
            Command("right l", "Cursor right", partial(port.move, 1), "cursor", none),
            Command("H shift+left", "Cursor far left", partial(port.move, -10), "", none),
            Command("L shift+right", "Cursor far right", partial(port.move, 10), "", none),
            Command("[", "Cursor to the previous peak or event", partial(self._jump, -1), "", none),
            Command("]", "Cursor to the next peak or event", partial(self._jump, 1), "", none),
            Command("/", "Cursor to a time that you type", self._ask_time, "", none),
            Command("i", "Zoom in", partial(port.zoom, 0.5), "zoom", none),
            Command("I", "Zoom out", partial(port.zoom, 2), "zoom", whole),
            Command("0 escape", "The whole run, with no cursor", port.reset),
            Command("w", "Next view: " + ", ".join(_VIEWS), partial(self._turn_view, 1), "view"),
            Command("W", "Previous view", partial(self._turn_view, -1)),
            Command("m", "Show or hide the band, peak and events", self._toggle_marks),
            Command("F", "Let the duration and step be chosen again", self._free)
            if fixed
            else Command("F", "Fix the duration and step", self._fix, "", self.not_current()),
        ]
        if self.focus == FEATURES_PANE:
            return [replace(command, label="") for command in commands]
        if self._view == _VALUES and self.bench.result:
            self._follow_cursor(self.bench.result)
            return movement(self._row, self._go_to_row, "row", "row") + commands
        return commands + self.signal_commands()

    def layout(self, area: Region) -> dict[str, Region]:
        return dict(zip(self.panes, self.readout.split(area), strict=True))

    def draw(self, pane: str, region: Region) -> Panel:
        if pane == FEATURES_PANE:
            return self.readout.side(region, pane == self.focus)
        width, height = inside(region)
        if not (result := self.bench.result):
            lines = self.readout.waiting(width)
        elif self._view == _VALUES:
            lines = self._values(result, width, height)
        else:
            lines = self._chart(result, width, height)
        return response_panel(
            self.desk, region, lines, tabs(_VIEWS, self._view), pane == self.focus
        )

    def _chart(self, result: Result, width: int, height: int) -> list[Text]:
        bench, port, room = self.bench, self.viewport, max(height - 2, 0)
        most = room // LEAST_STACKED_HEIGHT if self._view == "stacked" else MOST_CURVES
        names = bench.signals if self._view == "phase" else curves_in_sight(bench, most)
        scene = Scene(
            *(result, bench.pinned, names, bench.signal, port.span, port.cursor, self._marked),
            *(width, room, self.desk.ascii_only),
        )
        lines = self._drawing.of((self._view, scene), partial(CHARTS[self._view], scene))
        padded = [*lines, *[Text()] * room][:room]
        # The number being tuned gives way to a reading that needs both lines.
        return [*padded, *flowed(self._reading(scene), width), line(self.knob_text())]

    def _reading(self, scene: Scene) -> list[Text]:
        if (time := scene.cursor) is None:
            return [line(("←→ reads values; ] goes to the peak", QUIET))]
        digits = digits_to_tell(time, self.viewport.step, 5)
        parts = [line((f"t = {number(time, digits)}", "bold"))]
        for name in dict.fromkeys([scene.signal, *scene.names[:MOST_CURVES]]):
            for source, label in ((scene.result, name), (scene.pinned, "pinned")):
                if source and name in source.signals and time <= end_of(source):
                    parts.append(line(f"{label} = {number(source.at(name, [time])[0], digits)}"))
        if self._view == "solver":
            ends, sizes, orders = scene.result.solver_steps()
            for k in np.flatnonzero(np.asarray(ends) >= time)[:1]:
                parts[1:] = [line(f"step size = {number(float(sizes[k]))}  order = {orders[k]}")]
        if what := landmarks(scene.result, scene.signal).get(time):
            parts.insert(1, line((what, CAUTION)))
        return parts

    def _values(self, result: Result, width: int, height: int) -> list[Text]:
        names = curves_in_sight(self.bench, width // _COLUMN_WIDTH - 1)
        self._follow_cursor(result)
        lines = [line(*(fitted((name, "bold"), _COLUMN_WIDTH, True) for name in ("t", *names)))]
        for row in self._row.window(len(result.time), max(height - 1, 0)):
            texts = number(result.time[row], 9), *(number(result[name][row], 6) for name in names)
            lines.append(line(*(fitted(text, _COLUMN_WIDTH, True) for text in texts)))
            lines[-1].stylize("reverse" if row == self._row.index else "")
        return lines

    def _follow_cursor(self, result: Result) -> None:
        time = (self.viewport.cursor or 0.0) - result.solver.step / 2
        self._row.go(int(np.searchsorted(result.time, time)), len(result.time))

    def _go_to_row(self, index: int) -> None:
        if result := self.bench.result:
            self._row.go(index, len(result.time))
            self.viewport.put(float(result.time[self._row.index]))

    def _turn_view(self, by: int) -> None:
        self._view = following(_VIEWS, self._view, by)

    def _toggle_marks(self) -> None:
        self._marked = not self._marked

    def _jump(self, direction: int) -> None:
        port, result = self.viewport, self.bench.result
        here = -direction * np.inf if port.cursor is None else port.cursor
        times = landmarks(result, self.bench.signal) if result else {}
        ahead = [time for time in times if direction * (time - here) > 0]
        if ahead:
            port.put(min(ahead, key=lambda time: direction * time))
        else:
            self.desk.say("There is no peak or event further that way.")

    def _ask_time(self) -> None:
        def accept(text: str) -> str | None:
            time = self.bench.outline.number(editing.parse_value(text))
            if time is None or not 0 <= time <= self.viewport.end:
                return f"Give a time from 0 to {number(self.viewport.end, 6)}."
            self.viewport.put(time)
            return None

        self.desk.show(Prompt(self.desk, "Go to", "The time to read values at.", "", accept))

    def _fix(self) -> None:
        if result := self.bench.result:
            self._set_span(
                "fixing the duration and step", result.solver.duration, result.solver.step
            )
            self.desk.say("The duration and step are fixed. F frees them; g changes them.")

    def _free(self) -> None:
        self._set_span("freeing the duration and step", None, None)
        self.desk.say("The duration and step are chosen for each run again.")

    def _set_span(self, label: str, *values: float | None) -> None:
        model = self.bench.model
        for place, value in zip(_FIXABLE, values, strict=True):
            model = model.with_value(place, editing.parse_value(editing.format_value(value)))
        self.bench.edit(model, label)
