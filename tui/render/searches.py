"""An optimisation and a shooting study, as they go and when they end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from .features import feature_lines
from .numbers import number
from .plot import Curve, Mark, Plot
from .scales import Axis
from .sweep_plots import MOST_CURVES, family_plot
from .text import FAULT, QUIET, Piece, fitted, line, widest, wrapped

if TYPE_CHECKING:
    from ...engine import Optimum, Result, Shooting

_COMPARED = "verdict", "overshoot", "rise_time", "settling_time", "iae", "itae", "maximum"
_WIDEST_CELL = 30
_LOGARITHMIC_RATIO = 20


def convergence_plot(found: Optimum) -> Plot:
    """The trials as points, and the best as a line. A rule stands where the tolerance tightens.

    The line may step up there, since the coarse trials flatter or wrong the objective a little.
    """
    trials = list(found.history)
    counts = np.arange(1.0, len(trials) + 1)
    values = np.array([np.nan if t.objective is None else t.objective for t in trials], float)
    best, rules, leader = [], [], None
    for k, trial in enumerate(trials):
        if k > 1 and trial.tolerance != trials[k - 1].tolerance:
            rules += [k + 0.5] * (trial.tolerance < trials[k - 1].tolerance)
            leader = trial if trial.feasible else leader
        if trial.feasible and (leader is None or trial.rank < leader.rank):
            leader = trial
        best.append(leader.objective if leader else np.nan)
    curves = [
        Curve("best", counts, np.array(best, float)),
        Curve("trials", counts, values, 1, dotted=True, joined=False),
    ]
    known = values[np.isfinite(values)]
    if not known.size:
        return Plot(curves, Axis("trial"))
    # A few wild trials must not flatten the line.
    low, high = float(known.min()), float(np.nanmax([*best, np.quantile(known, 0.9)]))
    y = Axis(limits=(low, high), log=0 < _LOGARITHMIC_RATIO * low < high)
    return Plot(curves, Axis("trial"), y, rules=rules)


def _runs(found: Optimum) -> dict[str, Result]:
    runs = {"after": found.after, "before": found.before}
    return {label: result for label, result in runs.items() if result}


def before_and_after_plot(found: Optimum, signal: str, width: int) -> Plot:
    return family_plot(_runs(found), signal, width)


def before_and_after_lines(found: Optimum, signal: str, width: int) -> list[Text]:
    """The values, the objective, the constraints, and the main features of one signal."""
    rows: list[list[Piece]] = [["", ("before", "bold"), ("after", "bold"), ("bounds", QUIET)]]
    for name, (low, high) in found.bounds.items():
        values = (number(values[name], 6) for values in (found.start, found.parameters))
        rows.append([name, *values, (f"{number(low, 6)} to {number(high, 6)}", QUIET)])
    rows.append([found.minimize, number(found.start_objective, 6), number(found.objective, 6), ""])
    lines = _columns(rows, width)
    for text, (met, measured) in found.constraints.items():
        lines += wrapped(f"{text} ({measured})", width, "met: " if met else ("not met: ", FAULT))
    if runs := [(label, result.features[signal]) for label, result in _runs(found).items()][::-1]:
        named = [(f"{signal} {label}", features) for label, features in runs]
        lines += [Text(), *feature_lines(named, _COMPARED, width)]
    return lines


def shooting_plot(found: Shooting, signal: str, width: int) -> Plot:
    """The first iterations' curves and the best one, with the target marked."""
    if not (best := found.best):
        return Plot([], Axis("t"))
    shots = list(enumerate(found.shots))
    shown = [(k, shot) for k, shot in shots if shot is best]
    shown += [(k, shot) for k, shot in shots if shot is not best][: MOST_CURVES - 1]
    curves = [
        Curve(f"#{k}", *shot.result.trace(signal, columns=2 * width), series)
        for series, (k, shot) in enumerate(shown)
    ]
    if signal not in best.targets:
        return Plot(curves, Axis("t"))
    target, end = best.targets[signal], best.result.solver.duration
    return Plot(curves, Axis("t"), marks=[Mark(end, target, "◆")], levels=[target])


def shooting_lines(found: Shooting, width: int) -> list[Text]:
    """A row for each iteration: its unknowns, its residuals, and any damping of its step."""
    titles = "#", *found.parameters, *(f"{name} misses by" for name in found.residuals), "step"
    rows: list[list[Piece]] = [[(title, "bold") for title in titles]]
    for k, shot in enumerate(list(found.shots)):
        values = (number(value, 7) for value in shot.parameters.values())
        misses = (number(value, 3) for value in shot.residuals.values())
        step = "guess" if not k else "full" if shot.damping == 1 else f"1/{1 / shot.damping:.0f}"
        rows.append([str(k), *values, *misses, (step, QUIET)])
    return _columns(rows, width)


def _columns(rows: Sequence[Sequence[Piece]], width: int) -> list[Text]:
    sizes = [
        min(widest(line(cell).plain for cell in column), _WIDEST_CELL)
        for column in zip(*rows, strict=True)
    ]
    return [fitted(Text("  ").join(map(fitted, row, sizes)), width) for row in rows]
