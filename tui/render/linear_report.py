"""A linear analysis in words and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.cells import cell_len
from rich.text import Text

from .fractions import law_lines
from .numbers import number
from .text import CAUTION, FAULT, QUIET, fitted, line, widest, wrapped

if TYPE_CHECKING:
    from ...engine import Analysis, Transfer

_MOST_ROWS, _MOST_ROWS_OF_ENDLESS = 40, 4
_LONGEST_FORMULA = 28
_VERDICTS = {
    "stable": ("Stable", "bold green"),
    "marginal": ("Marginal: a mode does not die away", f"bold {CAUTION}"),
    "unstable": ("Unstable", f"bold {FAULT}"),
    "unknown": ("Stability cannot be told", f"bold {CAUTION}"),
}


def table_lines(rows: Sequence[Sequence[str | Text]], width: int, aligns: str) -> list[Text]:
    """The first row is the heading. `aligns` has <, > or = for each column.

    Both < and = are set to the left, but only < gives way where the width is short.
    """
    cells = [[line(cell) for cell in row] for row in rows]
    sizes = [max(cell.cell_len for cell in column) for column in zip(*cells, strict=True)]
    texts = [k for k, align in enumerate(aligns) if align == "<"]
    while sum(sizes) + 2 * len(sizes) - 2 > width and max(sizes[k] for k in texts) > 6:
        sizes[max(texts, key=sizes.__getitem__)] -= 1
    lines = [
        Text("  ").join(fitted(cell, sizes[k], aligns[k] == ">") for k, cell in enumerate(row))
        for row in cells
    ]
    lines[0].stylize(QUIET)
    return lines


def verdict_lines(analysis: Analysis, width: int) -> list[Text]:
    """Whether it is stable, where it was made linear, and what stands for each nonlinear block."""
    about = {
        "linear": "",
        "steady state": " Linearised at the steady state.",
        "equilibrium": " Linearised at an equilibrium that the response does not settle to.",
        "time": f" Linearised at t = {number(analysis.at)}, as if it were at rest there.",
    }[analysis.about]
    how = ", by Nyquist's criterion" if analysis.reach and analysis.stable is not None else ""
    clock = f" In z, with period {number(analysis.period)}." if analysis.period else ""
    lines = wrapped(line(_VERDICTS[analysis.verdict], f"{how}.{clock}{about}"), width)
    gutter = widest(slope.block for slope in analysis.slopes[:_MOST_ROWS])
    for slope in analysis.slopes[:_MOST_ROWS]:
        by = [f"{number(k)} by {name}" for name, k in slope.by.items()]
        text = f"has slopes {', '.join(by)}" if by else "is taken as a source"
        for name, value in slope.at.items() if len(by) == 1 else ():
            text = f"has slope {number(slope.by[name])} at {name} = {number(value)}"
        if slope.part == "limit":
            text = "is within its limits" if any(slope.by.values()) else "is held at a limit"
        lead = line("  ", fitted((slope.block, "bold"), gutter), "  ")
        what = slope.what if len(slope.what) <= _LONGEST_FORMULA else "its input"
        lines += wrapped(f"{what} {text}", width, lead)
    return lines + _more(len(analysis.slopes) - _MOST_ROWS)


def pole_lines(analysis: Analysis, width: int) -> list[Text]:
    poles = analysis.poles
    if analysis.period:
        poles = poles[np.argsort(-abs(poles), kind="stable")]
    if not analysis.reach:
        lines = _root_table(analysis, "pole", poles, width)
        return lines if len(poles) else [line("There are no poles.")]
    note = "Dead time in a loop gives endless poles. These are the rightmost with |s| <"
    lines = _root_table(analysis, "pole", poles, width)[: _MOST_ROWS_OF_ENDLESS + 1]
    return lines + wrapped((f"{note} {number(analysis.reach)}.", QUIET), width)


def transfer_lines(analysis: Analysis, width: int) -> list[Text]:
    """The fraction, its gain and its zeros; nothing if no transfer function was asked for."""
    if not (transfer := analysis.transfer):
        return []
    gain = transfer.dc_gain
    steady = "infinite steady gain" if gain is None else f"steady gain {number(gain)}"
    heading = f"From {analysis.inputs[0]} to {analysis.outputs[0]}"
    lines = wrapped(line((heading, "bold"), f", with {steady}"), width)
    lines += _fraction_lines(transfer, width)
    if transfer.zeros is None:
        why = "dead times can make them endless" if transfer.dead_time else "rounding hides them"
        return lines + wrapped((f"The zeros are not listed: {why}.", QUIET), width)
    if not len(transfer.zeros):
        return [*lines, line(("There are no zeros.", QUIET))]
    return lines + _root_table(analysis, "zero", transfer.zeros, width)


def margin_lines(analysis: Analysis, width: int) -> list[Text]:
    """The margins at every crossover, the nearest first; nothing if no loop was opened."""
    if not (margins := analysis.margins):
        return []
    most = _MOST_ROWS_OF_ENDLESS if analysis.delays else _MOST_ROWS
    gains = sorted(margins.phase_crossovers, key=lambda c: c.frequency != margins.phase_crossover)
    phases = sorted(margins.gain_crossovers, key=lambda c: c.frequency != margins.gain_crossover)
    rows: list[list[str | Text]] = [["", "margin", "at frequency"]]
    for name, crossovers, absent in (
        ("gain", gains, "no phase crossover"),
        ("phase", phases, "no gain crossover"),
    ):
        for k, (frequency, margin) in enumerate(crossovers[:most]):
            text = f"{number(margin)} deg"
            if name == "gain":
                text = f"{number(margin)} ({number(20 * math.log10(margin), 3)} dB)"
            at = number(frequency) if math.isfinite(frequency) else "infinite"
            rows.append(["  also" if k else name, line((text, "" if k else "bold")), at])
        rows += [] if crossovers else [[name, "infinite", line((absent, QUIET))]]
    if analysis.stable:
        delay = "infinite" if margins.delay_margin is None else number(margins.delay_margin)
        rows.append(["delay", line((delay, "bold")), ""])
    lines = wrapped((f"The loop opened at {analysis.opened_at}", "bold"), width)
    lines += table_lines(rows, width, "<<<")
    lines += _more(len(gains[most:]) + len(phases[most:]))
    if analysis.verdict == "unstable":
        note = "The model is unstable, so these are distances from -1, not room to spare."
        lines += wrapped((note, CAUTION), width)
    return lines


def _root_table(analysis: Analysis, name: str, roots: np.ndarray, width: int) -> list[Text]:
    upper = [root for root in roots.tolist() if root.imag >= 0]
    rows: list[list[str | Text]] = [[name, "damping", "frequency", "time constant"]]
    for root in upper[:_MOST_ROWS]:
        ratio, frequency = analysis.damping(root)
        text = number(root.real, _digits(root, analysis.period))
        text += f" ± {number(root.imag)}j" if root.imag else ""
        growing = name == "pole" and ratio is not None and ratio < -1e-9
        decay = 1 / (ratio * frequency) if ratio and frequency and ratio > 1e-9 else None
        rows.append([line((text, FAULT * growing)), *map(number, (ratio, frequency, decay))])
    return table_lines(rows, width, "<>>>") + _more(len(upper) - _MOST_ROWS)


def _digits(root: complex, period: float | None) -> int:
    """In z, what tells is the distance from 1."""
    if not (period and 0 < abs(root - 1) < 1):
        return 4
    return min(4 - math.ceil(math.log10(abs(root - 1))), 12)


def _more(count: int) -> list[Text]:
    return [line((f"and {count:,} more", QUIET))] if count > 0 else []


def _fraction_lines(transfer: Transfer, width: int) -> list[Text]:
    if transfer.fraction is None:
        return wrapped(("It is too large to write as a fraction.", QUIET), width)
    variable = "z" if transfer.period else "s"
    above, below = (_side(terms, variable) for terms in transfer.fraction)
    if below == "1":
        return wrapped((above, "bold"), width)
    if max(cell_len(above), cell_len(below)) + 2 <= width:
        return law_lines(f"({above})/({below})", width)
    return [*wrapped((above, "bold"), width), line("─" * width), *wrapped((below, "bold"), width)]


def _side(terms: Sequence[tuple[Sequence[float], float]], variable: str) -> str:
    texts = []
    for coefficients, delay in terms:
        text = _polynomial(coefficients, variable)
        if delay:
            factor = f"({text}) " if " " in text else {"1": "", "-1": "-"}.get(text, f"{text} ")
            text = f"{factor}exp(-{'' if delay == 1 else number(delay)}s)"
        texts.append(text)
    return " + ".join(texts).replace("+ -", "- ")


def _polynomial(coefficients: Sequence[float], variable: str) -> str:
    # In z, roots crowd round 1, and four figures would move them visibly.
    digits, terms = 6 if variable == "z" else 4, []
    for power, value in zip(range(len(coefficients) - 1, -1, -1), coefficients, strict=True):
        size = number(value, digits)
        if value and power:
            size = {"1": "", "-1": "-"}.get(size, size) + variable + f"^{power}" * (power > 1)
        terms += [size] if value else []
    return " + ".join(terms).replace("+ -", "- ") or "0"
