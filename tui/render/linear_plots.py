"""Bode, Nyquist, pole-zero and root-locus plots."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from .numbers import number
from .plot import Curve, Mark, Plot, plot_lines
from .scales import Axis
from .terminal import ONE_CELL_ASCII
from .text import CAUTION, FAULT, QUIET, line, wrapped

if TYPE_CHECKING:
    from ...engine import Analysis, Locus, Transfer

_POINTS = 1200
_GUTTER = 5
_LOWEST_PHASE = -540.0
_NYQUIST_REACH = 3.0
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
_AT_UNITY, _AT_HALF_TURN = "P", "G"
_MARGIN_STYLE = f"bold {CAUTION}"


def bode_lines(analysis: Analysis, width: int, height: int, ascii_only: bool) -> list[Text]:
    """Of the opened loop if there is one, with its margins; else of the transfer function."""
    function, name = _subject(analysis)
    frequencies, values = _sweep(analysis, function)
    if not values.any():
        return wrapped(f"The gain of {name} is 0 at every frequency.", width)
    with np.errstate(divide="ignore"):
        gain = 20 * np.log10(abs(values))
    phase = np.degrees(np.unwrap(np.angle(values)))
    # A negative gain is drawn as a lag of half a turn.
    phase -= 360 * math.ceil((phase[0] - function.low_phase - 135) / 360)
    floor = max(phase.min(), phase[0] + _LOWEST_PHASE) if function.dead_time else phase.min()
    marks = [
        [
            Mark(at, float(np.interp(at, frequencies, curve)), glyph, _MARGIN_STYLE)
            for glyph, crossovers in _crossovers(analysis)
            for at in crossovers
        ]
        for curve in (gain, phase)
    ]
    x = Axis("w" if ascii_only else "ω", (frequencies[0], frequencies[-1]), log=True)
    half_turns = [-180.0] if analysis.loop else []
    limits = (floor, phase.max()) if floor > phase.min() else None
    plots = (
        Plot([Curve("", frequencies, gain)], x, marks=marks[0], levels=[0.0]),
        Plot([Curve("", frequencies, phase)], x, Axis(limits=limits), marks[1], half_turns),
    )
    key = wrapped((_margin_key(analysis), QUIET), width) if analysis.margins else []
    each = (height - len(key)) // 2 - 1
    titles = f"Gain of {name}, in dB", "Phase, in degrees"
    return [
        row
        for title, plot in zip(titles, plots, strict=True)
        for row in (line((title, "bold")), *plot_lines(plot, width, each, ascii_only, _GUTTER))
    ] + key


def nyquist_lines(analysis: Analysis, width: int, height: int, ascii_only: bool) -> list[Text]:
    function, name = _subject(analysis)
    _, values = _sweep(analysis, function, decades=2.5)
    curves = [_curve(values), _curve(np.conj(values), dotted=True)]
    marks, key = [], "dotted: negative frequencies"
    if analysis.loop:
        curves.append(_curve(_CIRCLE, series=2, dotted=True))
        for glyph, crossovers in _crossovers(analysis):
            marks += _marks(function.response(crossovers), glyph, _MARGIN_STYLE)
        marks.append(Mark(-1.0, 0.0, "+", f"bold {FAULT}"))
        key = f"+ is -1; {_margin_key(analysis)}; {key}, and a gain of 1"
        # What matters is how the curve passes -1, so a far loop of it is left out.
        values = np.append(values[abs(values) < _NYQUIST_REACH], 1.1 * _CIRCLE)
    return _plane(f"Nyquist plot of {name}", key, curves, marks, values, width, height, ascii_only)


def pole_zero_lines(analysis: Analysis, width: int, height: int, ascii_only: bool) -> list[Text]:
    zeros = analysis.zeros if analysis.zeros is not None else np.zeros(0, complex)
    marks = _marks(zeros, "o", "bold green") + _marks(analysis.poles, "x", "bold cyan")
    title = f"Poles{' and zeros' if len(zeros) else ''} in {'z' if analysis.period else 's'}"
    key = "x pole" + ("; o zero" if len(zeros) else "")
    curves, seen = _stability_edge(analysis.period, np.append(analysis.poles, zeros))
    return _plane(title, key, curves, marks, seen, width, height, ascii_only)


def locus_lines(locus: Locus, width: int, height: int, ascii_only: bool) -> list[Text]:
    name, branches = locus.parameter, locus.branches
    edges = np.array([boundary.pole for boundary in locus.boundaries], complex)
    edges = np.append(edges, np.conj(edges))
    marks = _marks(branches[0], "x", "bold") + _marks(edges, "#", _MARGIN_STYLE)
    marks += _marks(locus.poles, "●", "bold green")
    # Far poles would squeeze the part where stability is decided.
    reach = 2.5 * abs(edges).max(initial=0.0) or math.inf
    curves, seen = _stability_edge(locus.period, branches[abs(branches) <= reach])
    curves += map(_curve, branches.T)
    low, high = map(number, locus.values[[0, -1]].tolist())
    key = f"x {name} = {low}; ● {name} = {number(locus.value)}"
    key += "; # stability changes" if len(edges) else ""
    changes = [
        f"Stability is {'lost' if below else 'gained'} at {name} = {number(value)}."
        for value, _, below in locus.boundaries
    ] or ["Stability is not seen to change in this span."]
    if locus.skipped:
        where = " and ".join(dict.fromkeys(map(number, (locus.skipped[0], locus.skipped[-1]))))
        changes.append(f"Some values have no linear model, among them {where}.")
    notes = wrapped(" ".join(changes), width)
    title = f"Root locus for {name} from {low} to {high}"
    return _plane(title, key, curves, marks, seen, width, height - len(notes), ascii_only) + notes


def _subject(analysis: Analysis) -> tuple[Transfer, str]:
    if analysis.loop:
        return analysis.loop, f"the loop opened at {analysis.opened_at}"
    assert analysis.transfer
    return analysis.transfer, f"{analysis.outputs[0]}/{analysis.inputs[0]}"


def _crossovers(analysis: Analysis) -> list[tuple[str, list[float]]]:
    """With dead time, only the phase crossover that sets the margin: the rest are endless."""
    if not (margins := analysis.margins):
        return []
    half_turns = [frequency for frequency, _ in margins.phase_crossovers]
    if analysis.delays:
        half_turns = [margins.phase_crossover or 0.0]
    return [
        (_AT_HALF_TURN, [frequency for frequency in half_turns if 0 < frequency < math.inf]),
        (_AT_UNITY, [frequency for frequency, _ in margins.gain_crossovers]),
    ]


def _margin_key(analysis: Analysis) -> str:
    assert analysis.margins
    gain, phase = analysis.margins.gain_margin, analysis.margins.phase_margin
    first = f"{_AT_HALF_TURN} gain margin {number(gain)}" if gain else "no phase crossover"
    second = f"{_AT_UNITY} phase margin {number(phase)} deg"
    return f"{first}; {'no gain crossover' if phase is None else second}"


def _sweep(
    analysis: Analysis, function: Transfer, decades: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    crossings = [at for _, found in _crossovers(analysis) for at in found]
    sizes = np.append(abs(function.corners), crossings)
    sizes = sizes if len(sizes) else np.ones(1)
    high = math.pi / function.period if function.period else sizes.max() * 10**decades
    if function.dead_time:
        # Further on, the phase turns too fast to draw.
        high = min(high, max(60 / function.dead_time, 3 * max(crossings, default=0.0)))
    low = min(sizes.min(), high / 10) / 10**decades
    light = function.corners[np.imag(function.corners) > 0]
    near = (np.imag(light) + np.outer(np.linspace(-6, 6, 48), np.real(light))).ravel()
    frequencies = np.union1d(np.geomspace(low, high, _POINTS), near[(near > low) & (near < high)])
    undamped = np.imag(light[abs(np.real(light)) < 1e-9 * abs(light)])
    frequencies = frequencies[~np.isclose(frequencies[:, None], undamped, 1e-6, 0).any(axis=1)]
    values = function.response(frequencies)
    return frequencies[np.isfinite(values)], values[np.isfinite(values)]


def _curve(points: np.ndarray, series: int = 0, dotted: bool = False) -> Curve:
    return Curve("", np.real(points), np.imag(points), series, dotted)


def _marks(points: np.ndarray, glyph: str, style: str) -> list[Mark]:
    return [Mark(p.real, p.imag, glyph, style) for p in points[np.isfinite(points)].tolist()]


def _stability_edge(period: float | None, roots: np.ndarray) -> tuple[list[Curve], np.ndarray]:
    if period:
        return [_curve(_CIRCLE, series=2, dotted=True)], np.append(roots, _CIRCLE)
    return [], roots


def _plane(
    title: str,
    key: str,
    curves: Sequence[Curve],
    marks: Sequence[Mark],
    seen: np.ndarray,
    width: int,
    height: int,
    ascii_only: bool,
) -> list[Text]:
    """The complex plane, with room for the origin, all of `seen` and its mirror image."""
    seen = np.append(seen[np.isfinite(seen)], 0)
    size = float(abs(seen).max()) or 1.0
    left, right, top = np.real(seen).min(), np.real(seen).max(), abs(np.imag(seen)).max()
    pad = 0.06 * (right - left or size)
    top = 1.1 * top if top > 1e-6 * size else size / 2
    x, y = Axis("Re", (left - pad, right + pad)), Axis(limits=(-top, top))
    notes = wrapped((key.translate(ONE_CELL_ASCII) if ascii_only else key, QUIET), width)
    plot = Plot(curves, x, y, marks, levels=[0.0], rules=[0.0])
    # With an odd number of rows, the real axis has one of its own and conjugates mirror.
    rows = height - 1 - len(notes)
    lines = plot_lines(plot, width, rows - (rows % 2 == 0), ascii_only)
    return [line((title, "bold")), *lines, *notes]
