"""Results as plots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .numbers import number
from .plot import Curve, Plot
from .scales import Axis

if TYPE_CHECKING:
    from ...engine import Result

Span = tuple[float, float]


def time_plot(
    result: Result,
    names: Sequence[str],
    width: int,
    span: Span | None = None,
    pinned: Result | None = None,
) -> Plot:
    """The signals over `span`, by default the whole run, with a pinned result's dotted behind."""
    start, stop = span or (0.0, end_of(result))
    series = {name: index for index, name in enumerate(result.signals)}
    curves = []
    for source, suffix in ((result, ""), (pinned, " pinned")):
        if source is None or start >= end_of(source):
            continue
        for name in (name for name in names if name in source.signals):
            points = source.trace(name, start, min(stop, end_of(source)), max(2 * width, 2))
            # A lone curve leaves a colour free for its pinned self.
            color = series[name] + (bool(suffix) and len(series) == 1)
            curves.append(Curve(name + suffix, *points, color, dotted=bool(suffix)))
    return Plot(curves, Axis("t", (start, stop)))


def end_of(result: Result) -> float:
    return float(result.time[-1])


def run_summary(result: Result) -> str:
    solver = result.solver
    figures = {"duration": solver.duration, "step": solver.step, **solver.details}
    told = (f"{k.replace('_', ' ')} {number(v, 6)}" for k, v in figures.items() if v is not None)
    return ", ".join([solver.method, *told])
