"""The ways of looking at a response over a stretch of time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text

from ...engine import Result
from ..render.plot import Curve, Mark, Plot, legend, plot_lines
from ..render.response import Span, end_of, time_plot
from ..render.scales import Axis
from ..render.text import CAUTION, QUIET, counted, line, wrapped

LEAST_STACKED_HEIGHT = 5

_GUTTER = 6
_PHASE_COLUMNS = 1000
_MOST_EVENT_MARKS = 2000


@dataclass(frozen=True)
class Scene:
    """Everything that a chart depends on. `signal` is the one of `names` that is marked."""

    result: Result
    pinned: Result | None
    names: Sequence[str]
    signal: str
    span: Span
    cursor: float | None
    marked: bool
    width: int
    height: int
    ascii_only: bool

    def lines(self, plot: Plot, height: int, note: str = "", gutter: int = 0) -> list[Text]:
        """The plot under its legend."""
        heading = line(legend(plot.curves, self.ascii_only), "  ", (note, QUIET))
        return [heading, *plot_lines(plot, self.width, height - 1, self.ascii_only, gutter)]

    @property
    def rules(self) -> list[float]:
        return [] if self.cursor is None else [self.cursor]


def landmarks(result: Result, signal: str) -> dict[float, str]:
    """The times worth jumping to, and what happens at each."""
    features = result.features[signal]
    found = {event.time: f"{event.block} {event.what}" for event in result.events}
    for time, what in ((features.settling_time, "settles"), (features.peak_time, "peaks")):
        if time is not None and result.start + time <= end_of(result):
            found[result.start + time] = f"{signal} {what}"
    return found


def _over_time(
    scene: Scene, names: Sequence[str], signal: str, height: int, gutter: int = 0
) -> list[Text]:
    result, (start, stop) = scene.result, scene.span
    plot = time_plot(result, names, scene.width, scene.span, scene.pinned)
    marks: list[Mark] = []
    levels: list[float] = []
    notes: list[str] = []
    if scene.marked:
        features = result.features[signal]
        values = np.concatenate([np.empty(0), *(curve.y for curve in plot.curves)])
        band = result.band(signal)
        # Zoomed in on a detail, a distant band would flatten it.
        if band and values.size and values.max() >= band[0] and values.min() <= band[1]:
            levels += band
            notes.append("╌ band")
        if features.peak is not None and features.peak_time is not None:
            marks.append(Mark(result.start + features.peak_time, features.peak, "◆"))
            notes.append("◆ peak")
        times = [event.time for event in result.events if start <= event.time <= stop]
        marks += [
            Mark(time, None, "▴", CAUTION) for time in times[:: len(times) // _MOST_EVENT_MARKS + 1]
        ]
        notes += ["▴ event"] if times else []
    if (time := scene.cursor) is not None:
        marks.append(Mark(time, float(result.at(signal, [time])[0]), "●"))
    plot = replace(plot, marks=marks, levels=levels, rules=scene.rules)
    return scene.lines(plot, height, "  ".join(notes), gutter)


def overlaid(scene: Scene) -> list[Text]:
    return _over_time(scene, scene.names, scene.signal, scene.height)


def stacked(scene: Scene) -> list[Text]:
    height = scene.height // len(scene.names)
    return [row for name in scene.names for row in _over_time(scene, [name], name, height, _GUTTER)]


def phase(scene: Scene) -> list[Text]:
    """The signal after the chosen one, against the chosen one."""
    if len(scene.names) < 2:
        return wrapped("A phase plane takes two signals. Press v to add one.", scene.width)
    across = scene.signal
    up = scene.names[(scene.names.index(across) + 1) % len(scene.names)]
    curves = []
    for source, label in ((scene.result, f"{up} against {across}"), (scene.pinned, "pinned")):
        if source and {across, up} <= source.signals.keys() and scene.span[0] < end_of(source):
            start, stop = scene.span[0], min(scene.span[1], end_of(source))
            traces = (source.trace(name, start, stop, _PHASE_COLUMNS)[0] for name in (across, up))
            times = np.union1d(*traces)
            points = source.at(across, times), source.at(up, times)
            curves.append(Curve(label, *points, dotted=label == "pinned"))
    marks = []
    if (time := scene.cursor) is not None:
        x, y = (float(scene.result.at(name, [time])[0]) for name in (across, up))
        marks.append(Mark(x, y, "●"))
    return scene.lines(Plot(curves, Axis(across), marks=marks), scene.height)


def solver(scene: Scene) -> list[Text]:
    ends, sizes, orders = (np.asarray(part, float) for part in scene.result.solver_steps())
    seen = (ends >= scene.span[0]) & (ends - sizes <= scene.span[1])
    times = np.column_stack([ends - sizes, ends])[seen].ravel()
    axis, work = Axis("t", scene.span), scene.result.solver
    steps = Curve("step size", times, np.repeat(sizes[seen], 2))
    order = Curve("order", times, np.repeat(orders[seen], 2), 1)
    order_axis = Axis(limits=(0, max(orders.max(initial=0), 5)))
    upper = scene.height * 3 // 5
    note = f"{counted(work.steps, 'step')}, {work.rejected:,} rejected"
    return [
        *scene.lines(Plot([steps], axis, Axis(log=True), rules=scene.rules), upper, note, _GUTTER),
        *scene.lines(
            Plot([order], axis, order_axis, rules=scene.rules), scene.height - upper, "", _GUTTER
        ),
    ]


CHARTS: Mapping[str, Callable[[Scene], list[Text]]] = {
    "overlaid": overlaid,
    "stacked": stacked,
    "phase": phase,
    "solver": solver,
}
