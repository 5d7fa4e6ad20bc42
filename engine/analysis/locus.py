"""How the poles move as one parameter changes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..model.diagram import Diagram
from ..model.model import Model
from ..model.parameters import parameter_place
from ..problems import BadValue, ModelError, Problem
from ..response.simulation import SimulationError
from .linear import NoAnswer
from .questions import answering, check_time, checked
from .stability import Spectrum, in_s
from .tangent import Tangent

_FIRST_POINTS, _MOST_POINTS, _ROUNDS = 25, 130, 6
_LONGEST_MOVE = 0.08
_EACH_WAY, _NEARLY_ZERO = 100.0, 1e-12
_BISECTIONS = 24


class Boundary(NamedTuple):
    """Stability changes at `value`, through `pole`. `stable_below` tells which way."""

    value: float
    pole: complex
    stable_below: bool


@dataclass(frozen=True, eq=False)
class Locus:
    """`branches` has a row for each of `values` and a column for each pole, NaN where it ends."""

    parameter: str
    value: float
    """The parameter as it stands, which gives `poles`."""
    poles: np.ndarray
    values: np.ndarray
    branches: np.ndarray
    boundaries: tuple[Boundary, ...]
    period: float | None
    skipped: tuple[float, ...]
    """The values at which the model is faulty, or cannot be made linear."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "values": self.values.tolist(),
            "poles": [
                [[pole.real, pole.imag] for pole in row[np.isfinite(row)].tolist()]
                for row in self.branches
            ],
            "boundaries": [
                {"value": value, "pole": [pole.real, pole.imag], "stable_below": below}
                for value, pole, below in self.boundaries
            ],
            "skipped": list(self.skipped),
        }


def root_locus(
    model: Model,
    parameter: str,
    span: tuple[float, float] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    at: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> Locus:
    """The poles as `parameter`, or a block's as "c.K", goes through `span`.

    The span defaults to a hundredth to a hundred times its value. `progress` is called with
    each value, and may raise to cancel. Raises ModelError as `analyze` does.
    """
    check_time(at)
    diagram = checked(model, parameters)
    value = _present_value(diagram, parameter)
    values = _first_values(parameter, value, span)
    with answering(diagram):
        tangent = Tangent(diagram, at, None)
        present = tangent.spectrum()
    found: dict[float, Spectrum] = {}
    skipped: set[float] = set()
    points, extent = {value: tangent.point}, max(values, key=abs)

    def visit(trial: float) -> Spectrum | None:
        if progress:
            progress(trial)
        near = points[min(points, key=lambda known: abs(known - trial))]
        # A transfer function times exactly 0 has no states, and so would show no poles.
        written = {parameter: trial or _NEARLY_ZERO * extent}
        try:
            moved = Tangent(checked(diagram.model, written), at, None, near)
            found[trial], points[trial] = moved.spectrum(), moved.point
        except (ModelError, NoAnswer, SimulationError):
            skipped.add(trial)
        return found.get(trial)

    for _ in range(_ROUNDS):
        for trial in sorted(values[: _MOST_POINTS - len(found)], key=lambda v: abs(v - value)):
            visit(trial)
        moves = {(a + b) / 2: _move(found[a], found[b]) for a, b in pairwise(sorted(found))}
        values = [v for v in sorted(moves, key=lambda v: -moves[v]) if moves[v] > _LONGEST_MOVE]
    if not found:
        message = f"the model cannot be analysed for any {parameter} in this span. Choose another."
        raise ModelError([Problem(message)])
    shown = sorted(found)
    boundaries = [
        _boundary(visit, found, low, high, tangent.period)
        for low, high in pairwise(shown)
        if {found[low].verdict, found[high].verdict}
        in ({"stable", "unstable"}, {"stable", "marginal"})
    ]
    return Locus(
        parameter,
        value,
        present.poles,
        np.array(shown),
        _branches([found[trial].poles for trial in shown]),
        tuple(filter(None, boundaries)),
        tangent.period,
        tuple(sorted(skipped)),
    )


def _present_value(diagram: Diagram, parameter: str) -> float:
    try:
        _, name, *key = parameter_place(diagram.model, parameter)
    except BadValue as error:
        raise ModelError([Problem(f'cannot vary "{parameter}": {error}')]) from None
    # A number given to a component is a parameter of the same name.
    value = diagram.parameters.get(parameter)
    if value is None and name in diagram.blocks:
        value = diagram.blocks[name].values.get(key[0])
    if not isinstance(value, int | float):
        remedy = "Name a number, or write a parameter into it and name that."
        raise ModelError([Problem(f'cannot vary "{parameter}": it is not one number. {remedy}')])
    return float(value)


def _first_values(parameter: str, value: float, span: tuple[float, float] | None) -> list[float]:
    low, high = sorted(span or (value / _EACH_WAY, value * _EACH_WAY))
    if not -math.inf < low < high < math.inf:
        message = f"the locus needs a span of two different numbers, as in {parameter}=0..10."
        raise ModelError([Problem(message)])
    spaced = np.geomspace if low * high > 0 else np.linspace
    return [*spaced(low, high, _FIRST_POINTS).tolist(), *[value] * (low < value < high)]


def _move(first: Spectrum, second: Spectrum) -> float:
    """The furthest that a pole moves, as a share of its size."""
    if not (len(first.poles) and len(second.poles)):
        return 0.0
    a, b = first.poles[:, None], second.poles[None]
    sizes = abs(a) + abs(b) + 0.1 * np.median(abs(a)) + 1e-300
    return float((2 * abs(a - b) / sizes).min(axis=int(a.size <= b.size)).max())


def _boundary(
    visit: Callable[[float], Spectrum | None],
    found: dict[float, Spectrum],
    low: float,
    high: float,
    period: float | None,
) -> Boundary | None:
    stable_below = found[low].verdict == "stable"
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        spectrum = visit(middle)
        if spectrum is None or spectrum.verdict == "unknown":
            return None
        low, high = (
            (middle, high) if (spectrum.verdict == "stable") == stable_below else (low, middle)
        )
    value = high if stable_below else low
    poles = found[value].poles
    poles = poles[poles != 0] if period else poles
    if not len(poles):
        return None
    pole = complex(poles[np.real(in_s(poles, period)).argmax()])
    return Boundary(value, complex(pole.real, abs(pole.imag)), stable_below)


def _branches(rows: list[np.ndarray]) -> np.ndarray:
    """Each pole goes on from the nearest of the row before, closest pairs first."""
    table = np.full((len(rows), 2 * max(map(len, rows))), np.nan, complex)
    for k, poles in enumerate(rows):
        last = table[k - 1]
        distances = abs(last[:, None] - poles[None])
        # A pole that comes into reach must not be joined to one that has just left it.
        if k and len(poles) != len(rows[k - 1]):
            distances[distances > 0.3 * abs(poles)] = np.nan
        waiting = set(range(len(poles)))
        for pair in np.argsort(distances, axis=None)[: np.isfinite(distances).sum()].tolist():
            column, pole = divmod(pair, len(poles))
            if pole in waiting and np.isnan(table[k, column]):
                table[k, column] = poles[pole]
                waiting.remove(pole)
        free = np.flatnonzero(np.isnan(last) & np.isnan(table[k]))
        table[k, free[: len(waiting)]] = poles[sorted(waiting)]
    return table[:, np.isfinite(table).any(axis=0)]
