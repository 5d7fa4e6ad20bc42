"""What a simulation returns."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..problems import listing, suggest
from ..solvers.trajectory import Event
from .curve import Curve, distinct
from .features import Features
from .span import output_times

_POINTS_IN_A_COLUMN = 4


@dataclass(frozen=True)
class SolverReport:
    """With an automatic duration, the counts of work include the search past its end."""

    method: str
    tolerance: float
    duration: float
    step: float
    steps: int
    rejected: int
    evaluations: int
    jacobians: int
    events: int
    details: Mapping[str, float | int | None] = field(default_factory=dict)
    """Figures that only this method has."""


class Findings(NamedTuple):
    features: dict[str, Features]
    bands: dict[str, tuple[float, float] | None]
    warnings: list[str]


class Result:
    """`result["y"]` is an output at each of `result.time`.

    With a fixed duration, the features are measured when they or the warnings are first read.
    """

    def __init__(
        self,
        curves: Mapping[str, Curve],
        solver: SolverReport,
        start: float,
        events: tuple[Event, ...],
        steps: tuple[np.ndarray, np.ndarray],
        measure: Callable[[], Findings],
    ) -> None:
        self._curves, self._steps, self._measure = curves, steps, measure
        self.solver, self.events = solver, events
        self.start = start
        """The time from which those of the features count."""
        self.time = output_times(solver.duration, solver.step)
        self.signals: Mapping[str, np.ndarray] = {
            name: curve(self.time) + 0.0 for name, curve in curves.items()
        }

    def __repr__(self) -> str:
        return f"<Result: {listing(self.signals)} to t = {self.solver.duration:g}>"

    def __getitem__(self, name: str) -> np.ndarray:
        self._curve(name)
        return self.signals[name]

    def _curve(self, name: str) -> Curve:
        if name not in self._curves:
            otherwise = f"The outputs are {listing(self._curves)}; `outputs` can name others."
            raise KeyError(f'"{name}" is not an output. {suggest(name, self._curves, otherwise)}')
        return self._curves[name]

    @cached_property
    def _findings(self) -> Findings:
        return self._measure()

    @property
    def features(self) -> Mapping[str, Features]:
        return self._findings.features

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._findings.warnings)

    def band(self, name: str) -> tuple[float, float] | None:
        """The bounds within which the output counts as settled."""
        self._curve(name)
        return self._findings.bands.get(name)

    def at(self, name: str, times: ArrayLike) -> np.ndarray:
        """The continuous solution at any times; NaN outside the run."""
        curve, wanted = self._curve(name), np.asarray(times, float)
        inside = (wanted >= 0) & (wanted <= curve.end * (1 + 1e-12))
        return np.where(inside, curve(wanted.ravel()).reshape(wanted.shape), np.nan)

    def trace(
        self, name: str, start: float | None = None, stop: float | None = None, columns: int = 200
    ) -> tuple[np.ndarray, np.ndarray]:
        """Points to draw, in which jumps stay sharp and each column keeps its extremes."""
        curve = self._curve(name)
        stop = curve.end if stop is None else min(max(stop, 0.0), curve.end)
        start = min(max(start or 0.0, 0.0), stop)
        if (start, stop) != (0, curve.end):
            curve = curve.between(start, stop)
        corners, at_corners, _, _ = curve.skeleton
        grid = np.linspace(start, stop, columns + 1)
        times, values = np.append(corners, grid), np.append(at_corners, curve(grid))
        order = times.argsort(kind="stable")
        times, values = times[order], values[order]
        if len(times) <= _POINTS_IN_A_COLUMN * columns:
            return times, values
        column = grid.searchsorted(times, "right")
        firsts = np.flatnonzero(np.diff(column, prepend=-1))
        lasts = np.append(firsts[1:], len(times)) - 1
        by_value = np.lexsort((values, column))
        kept = distinct(np.concatenate([firsts, lasts, by_value[firsts], by_value[lasts]]))
        return times[kept], values[kept]

    def jumps(self, name: str) -> np.ndarray:
        """The times at which the output jumps by more than a thousandth of its range."""
        curve = self._curve(name)
        return curve.jumps(1e-3 * float(np.ptp(curve.skeleton.values)))

    def solver_steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The end time, length and order of each step of the method."""
        ends, orders = self._steps
        return ends, np.diff(ends, prepend=0.0), orders

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, in the shape of `to_json`."""
        solver = asdict(self.solver)
        solver |= solver.pop("details")
        return {
            "time": self.time.tolist(),
            "signals": {name: values.tolist() for name, values in self.signals.items()},
            "features": {name: asdict(features) for name, features in self.features.items()},
            "warnings": list(self.warnings),
            "events": [event._asdict() for event in self.events],
            "solver": solver,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["t", *self.signals])
        writer.writerows(np.column_stack([self.time, *self.signals.values()]).tolist())
        return text.getvalue()
