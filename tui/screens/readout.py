"""The panels that show the response beside the work: the plot, and features or problems."""

from __future__ import annotations

from collections.abc import Callable

from rich.text import Text
from textual.geometry import Region

from ...engine import Result
from ...engine.editing import Place
from ..render.features import FEATURES, Column, feature_lines
from ..render.numbers import number
from ..render.plot import legend, plot_lines
from ..render.response import end_of, run_summary, time_plot
from ..render.text import CAUTION, FAULT, QUIET, Piece, counted, line, wrapped
from ..state.bench import Bench
from ..widgets.cursor import Cursor, more
from ..widgets.panel import Panel, edge_style, inside, key_tip
from .desk import Desk
from .drawing import problem_lines, stale_caption

MOST_CURVES = 12

_BY_IMPORTANCE = (
    *("final", "overshoot", "rise_time", "settling_time", "peak_time", "steady_error", "itae"),
    *("peak", "iae", "delay_time", "period", "ise", "undershoot", "maximum", "minimum", "itse"),
)
_UNSETTLED_FIRST = {
    "oscillating": ("period", "amplitude", "minimum", "maximum"),
    **dict.fromkeys(("drifting", "diverging", "unsettled"), ("minimum", "maximum")),
}


class LastDrawing:
    """Keeps lines that are costly to draw for as long as what they show is the same."""

    def __init__(self) -> None:
        self._subject: tuple[object, ...] | None = None
        self._lines: list[Text] = []

    def of(self, subject: tuple[object, ...], draw: Callable[[], list[Text]]) -> list[Text]:
        if subject != self._subject:
            self._subject, self._lines = subject, draw()
        return self._lines


def curves_in_sight(bench: Bench, most: int = MOST_CURVES) -> list[str]:
    """A run of the outputs that has the chosen one in it."""
    signals, most = bench.signals, max(most, 1)
    first = signals.index(bench.signal) // most * most
    return signals[first : first + most]


def response_panel(
    desk: Desk, region: Region, lines: list[Text], title: Piece, focused: bool
) -> Panel:
    """The frame of anything drawn from the result. It tells whether that is up to date."""
    bench = desk.bench
    caption: Piece = ""
    if bench.progress:
        caption = f"running: {bench.progress}", f"bold {CAUTION}"
    elif bench.stale and bench.result:
        caption = stale_caption(bench.stale)
    elif bench.stale:
        caption = bench.stale, QUIET
    elif bench.result and bench.failure:
        caption = f"stopped at t = {number(end_of(bench.result))}", f"bold {FAULT}"
    elif bench.result:
        caption = run_summary(bench.result), QUIET
    if bench.result and _faded(bench):
        title = line(("stale", CAUTION), " ", title)
    tip = "" if len(desk.views) > 1 else key_tip("g", "settings")
    return Panel(region, lines, title, "", caption, edge_style(focused), _faded(bench), tip)


def _faded(bench: Bench) -> bool:
    """Not for a run that is about to end: the flicker would cost more than it tells."""
    return bool(bench.stale and (bench.progress or bench.problems or not bench.running))


class Readout:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._bench = desk, desk.bench
        self.scroll = Cursor()
        self._plot = LastDrawing()
        self._features_shown: list[str] = []

    @property
    def features_shown(self) -> list[str]:
        return self._bench.chosen_features or self._features_shown

    def split(self, area: Region) -> tuple[Region, Region]:
        """Room for the plot, and for what stands beside it."""
        bench = self._bench
        if bench.problems or bench.failure:
            width = area.width // 2 if bench.result else area.width
        elif area.width >= 120:
            width = min(max(20 + 12 * len(self._columns(area.width)), 44), area.width // 2)
        else:
            width = min(38 if bench.pinned else 30, area.width // 2)
        return area.split_vertical(area.width - width)

    def plot(self, region: Region, focused: bool = False) -> Panel:
        bench, ascii_only = self._bench, self._desk.ascii_only
        width, height = inside(region)
        if not (result := bench.result):
            return response_panel(self._desk, region, self.waiting(width), "Response", focused)
        names = curves_in_sight(bench)

        def draw() -> list[Text]:
            plot = time_plot(result, names, width, pinned=bench.pinned)
            return [legend(plot.curves, ascii_only), *plot_lines(plot, width, height, ascii_only)]

        title, *lines = self._plot.of((result, bench.pinned, names, region.size), draw)
        return response_panel(self._desk, region, lines, title, focused)

    def waiting(self, width: int) -> list[Text]:
        if self._bench.stale == "cancelled":
            return wrapped(("Press r to run the model.", QUIET), width)
        text = "The response appears here once the model is complete, and follows every edit."
        return (
            []
            if self._bench.running and not self._bench.is_empty
            else wrapped((text, QUIET), width)
        )

    def side(self, region: Region, focused: bool = False, first: Place = ()) -> Panel:
        """Problems if there are any, with those at `first` on top; or else the features."""
        bench = self._bench
        width, height = inside(region)
        title: Piece
        if bench.problems:
            title = counted(len(bench.problems), "problem"), FAULT
            ordered = sorted(bench.problems, key=lambda problem: problem.place[:2] != first)
            lines = problem_lines(ordered, width, self._desk.ascii_only)
        elif bench.failure:
            title, lines = ("The run stopped", FAULT), wrapped(bench.failure, width)
        elif bench.result:
            title = f"{bench.signal}: {bench.result.features[bench.signal].verdict}"
            if bench.stale:
                title = line(("stale", CAUTION), " ", title)
            lines = self._features(bench.result, width, height)
        else:
            title, lines = "Features", []
        shown = self.scroll.scrolled(len(lines), height)
        has_features = bench.result and not (bench.problems or bench.failure)
        faded = bool(has_features) and _faded(bench)
        tip = key_tip("f", "choose") if has_features and len(self._desk.views) == 1 else ""
        caption = more(shown, len(lines)), QUIET
        edge = edge_style(focused)
        return Panel(region, lines[shown.start :], title, "", caption, edge, faded, tip)

    def _columns(self, width: int) -> list[Column]:
        """The chosen output and as many others as fit, each beside its pinned self."""
        bench, pairs = self._bench, {}
        if not bench.result:
            return []
        others = [name for name in bench.signals[:MOST_CURVES] if name != bench.signal]
        for name in (bench.signal, *others):
            pair = [(name, bench.result.features[name])]
            if bench.pinned and name in bench.pinned.signals:
                pair.append(("pinned", bench.pinned.features[name]))
            if pairs and 14 + 12 * sum(map(len, (pair, *pairs.values()))) > width:
                break
            pairs[name] = pair
        return [column for name in bench.signals for column in pairs.get(name, ())]

    def _features(self, result: Result, width: int, height: int) -> list[Text]:
        columns = self._columns(width)
        lines = [row for text in result.warnings[:5] for row in wrapped((text, CAUTION), width)]
        if self._bench.chosen_features:
            return lines + feature_lines(columns, self._bench.chosen_features, width)
        verdicts = [features.verdict for _, features in columns]
        first = ["verdict"] * (len(set(verdicts)) > 1) + [
            name for verdict in verdicts for name in _UNSETTLED_FIRST.get(verdict, ())
        ]
        ranked = list(dict.fromkeys([*first, *_BY_IMPORTANCE]))
        # Unless the user has chosen, as many as fit along with their notes.
        count = min(len(ranked), max(height - len(lines), 4))
        while True:
            self._features_shown = [name for name in FEATURES if name in ranked[:count]]
            table = feature_lines(columns, self._features_shown, width)
            if len(lines) + len(table) <= height or count <= 4:
                return lines + table
            count -= 1
