"""A sweep in pictures: a family of curves, a feature against a parameter, and a heat map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from rich.text import Text

from ...engine import ModelError, SimulationError, simulate
from .numbers import digits_to_tell, number
from .plot import Curve, Plot
from .scales import Axis
from .sweep_table import column_label, value_text
from .text import ACCENT, CURVE_COLORS, QUIET, fitted, flowed, line, widest

if TYPE_CHECKING:
    from ...engine import Result, Sweep

MOST_CURVES = len(CURVE_COLORS)

_Item = TypeVar("_Item")
_SHADES, _ASCII_SHADES = "·░▒▓█", ".:+*#"
_WIDEST_LABEL, _WIDEST_CELL = 14, 9


def spread(items: Sequence[_Item], most: int = MOST_CURVES) -> list[_Item]:
    """At most `most`, evenly spaced, with the first and the last."""
    count = min(len(items), max(most, 1))
    return [items[k] for k in np.linspace(0, len(items) - 1, count).round().astype(int)]


def values_label(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value_text(value)}" for name, value in values.items())


def family(sweep: Sweep, positions: Sequence[int]) -> dict[str, Result]:
    """Runs some rows again, since a sweep keeps no curves. Those that settle share one span."""
    rows = {position: sweep[position] for position in positions if not sweep[position].error}
    calm = [r for r in rows.values() if all(f.verdict != "diverging" for f in r.features.values())]
    spans = sorted(row.duration for row in calm if row.duration)
    # One slow run must not squeeze the others into a corner.
    span = min(spans[-1], 2 * spans[len(spans) // 2]) if spans else None
    results = {}
    for position, row in rows.items():
        with suppress(ModelError, SimulationError):
            duration = span if row in calm else None
            results[values_label(row.parameters)] = simulate(
                sweep.variant(position), duration=duration
            )
    return results


def family_plot(results: Mapping[str, Result], signal: str, width: int) -> Plot:
    """One signal of several runs. A run that diverges does not flatten the others."""
    curves, calm = [], []
    for series, (label, result) in enumerate(results.items()):
        curves.append(Curve(label, *result.trace(signal, columns=2 * width), series))
        if result.features[signal].verdict != "diverging":
            calm.append(curves[-1])
    if len(calm) in (0, len(curves)):
        return Plot(curves, Axis("t"))
    low, high = min(c.y.min() for c in calm), max(c.y.max() for c in calm)
    margin, end = (high - low or abs(high) or 1.0) / 4, max(c.x[-1] for c in calm)
    return Plot(curves, Axis("t", (0.0, end)), Axis(limits=(low - margin, high + margin)))


def _grid(sweep: Sweep, expression: str, positions: Sequence[int] | None) -> np.ndarray:
    """The values with one dimension for each parameter; NaN where there is none."""
    grid = np.full(sweep.total, np.nan)
    positions = range(len(sweep)) if positions is None else positions
    grid[[sweep.index(position) for position in positions]] = sweep.values(expression, positions)
    return grid.reshape([len(values) for values in sweep.axes.values()])


def varying(sweep: Sweep) -> list[str]:
    """The parameters that take more than one value."""
    return [name for name, values in sweep.axes.items() if len(values) > 1] or [*sweep.axes][:1]


def feature_plot(
    sweep: Sweep,
    expression: str,
    against: str | None = None,
    positions: Sequence[int] | None = None,
) -> Plot:
    """A curve for each combination of the other parameters. `against` defaults to the longest."""
    names = list(sweep.axes)
    against = against or max(names, key=lambda name: len(sweep.axes[name]))
    values, others = sweep.axes[against], [name for name in names if name != against]
    numeric = all(isinstance(value, int | float) for value in values)
    x = np.array(values, float) if numeric else np.arange(1.0, len(values) + 1)
    order = x.argsort()
    grid = np.moveaxis(_grid(sweep, expression, positions), names.index(against), -1)
    curves = []
    for series, place in enumerate(spread(np.argwhere(np.isfinite(grid).any(axis=-1)).tolist())):
        label = values_label({n: sweep.axes[n][k] for n, k in zip(others, place, strict=True)})
        y = grid[tuple(place)][order]
        # A value between two gaps makes no line, so the points are drawn too.
        curves += [
            Curve(label, x[order], y, series),
            Curve("", x, grid[*place], series, joined=False),
        ]
    by_ratio = x.min() > 0 and x.max() >= 30 * x.min() and np.median(x) < x.max() / 4
    return Plot(curves, Axis(against if numeric else f"{against}, by number", log=bool(by_ratio)))


def heat_map(
    sweep: Sweep,
    expression: str,
    width: int,
    height: int,
    ascii_only: bool,
    positions: Sequence[int] | None = None,
) -> list[Text]:
    """The first two parameters that vary, down and across; the least value over any others.

    Each shade holds about as many cells, so that one vast value does not wash out the rest.
    """
    names = varying(sweep)
    if len(names) < 2:
        return []
    downs, acrosses = sweep.axes[names[0]], sweep.axes[names[1]]
    grid = _grid(sweep, expression, positions).reshape(len(downs), len(acrosses), -1)
    grid = np.fmin.reduce(grid, axis=2)
    over = f", the least over {', '.join(names[2:])}" if names[2:] else ""
    title = fitted(line((column_label(sweep, expression), "bold"), over), width)
    known = grid[np.isfinite(grid)]
    if not known.size:
        return [title, line(("No run has a value for it.", QUIET))]
    shades = _ASCII_SHADES if ascii_only else _SHADES
    edges = np.unique(np.quantile(known, np.linspace(0, 1, len(shades) + 1)[:-1], method="higher"))
    shades = "".join(spread(shades, len(edges)))
    digits = min(digits_to_tell(abs(edges).max(), np.diff(edges).min(initial=np.inf), 3), 8)
    keys = [
        line((shade * 2, ACCENT), f" from {number(edge, digits)}")
        for shade, edge in zip(shades, edges.tolist(), strict=True)
    ]
    keys.append(line(f"to {number(known.max(), digits)}"))
    key = flowed([*keys, *[line(("blank: no value", QUIET))] * (known.size < grid.size)], width)

    reached = (sweep.index(len(sweep) - 1) * len(downs)) // sweep.total + 1
    rows = spread(range(reached), height - 3 - len(key))
    gutter = min(widest([names[0], *(value_text(downs[row]) for row in rows)]), _WIDEST_LABEL)
    room = max(width - gutter - 1, 1)
    columns = spread(range(len(acrosses)), room)
    size = min(room // len(columns), _WIDEST_CELL)

    def cell(value: float) -> Text:
        if np.isnan(value):
            return line(" " * size)
        shade = shades[max(int(edges.searchsorted(value, "right")) - 1, 0)]
        if size < _WIDEST_CELL:
            return line((shade * size, ACCENT))
        figure = number(value, 3)[: size + 1]
        return line((shade * (size - len(figure) - 1), ACCENT), figure, " " * (len(figure) < size))

    ruler = ""
    for k, column in enumerate(columns):
        label = line(value_text(acrosses[column])).plain[:_WIDEST_LABEL]
        if len(ruler) <= k * size <= room - len(label):
            ruler = ruler.ljust(k * size) + label + " "
    body = [
        line(
            fitted((value_text(downs[row]), QUIET), gutter, right=True),
            " ",
            *map(cell, grid[row, columns].tolist()),
        )
        for row in rows
    ]
    sampled = " (a sample of the grid)" if len(rows) * len(columns) < grid[:reached].size else ""
    return [
        title,
        fitted(line(" " * (gutter + 1), names[1], (sampled, QUIET)), width),
        fitted(line(fitted(names[0], gutter, right=True), " ", (ruler.rstrip(), QUIET)), width),
        *body,
        *key,
    ]
