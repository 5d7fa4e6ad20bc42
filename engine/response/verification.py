"""Measures the actual error of a run against an independent method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..model.model import Model
from ..problems import ModelError
from ..solvers.driver import Progress
from .preparation import configured, prepare
from .result import Result
from .simulation import SimulationError, run_system

_TIGHTER, _LOOSEST, _TIGHTEST = 1e-3, 1e-9, 1e-12
BY_EXPONENTIALS = "exact", "exponential"
"""On a linear model these two are one method, so that neither can check the other."""
_PROBES = 2000
_SAME_TIME = 1e-13


@dataclass(frozen=True)
class Verification:
    """The largest difference from `method` in each output, and as a share of that output's range.

    A jump that comes a little early or late is not counted there: `event_shift` gives the largest
    such shift. It is None if there are no events, or if the two runs have different ones.
    """

    method: str
    tolerance: float | None
    errors: Mapping[str, float]
    shares: Mapping[str, float]
    event_shift: float | None

    def __str__(self) -> str:
        name = max(self.shares, key=self.shares.__getitem__)
        against = self.method + (f" at tolerance {self.tolerance:g}" if self.tolerance else "")
        text = (
            f"against {against}, the largest error is {self.errors[name]:.2g} in {name} "
            f"({self.shares[name]:.2g} of its range)"
        )
        return text + (
            f"; events are off by up to {self.event_shift:.2g}" if self.event_shift else ""
        )


def verify(model: Model, result: Result, *, progress: Progress | None = None) -> Verification:
    """Runs the model again by `exact`, or else by another method at a far tighter tolerance.

    The model must be the one that gave the result: see `configured`.
    """
    return difference(result, *reference_run(model, result, progress))


def reference_run(
    model: Model, result: Result, progress: Progress | None = None
) -> tuple[Result, float | None]:
    """An independent run over the same span, and its tolerance unless it is exact."""
    solver = result.solver
    tolerance = min(max(solver.tolerance * _TIGHTER, _TIGHTEST), _LOOSEST)
    for key in ("integration_step", "absolute_tolerance"):
        model = model.with_value(("simulation", key), None)
    span = {"duration": solver.duration, "step": solver.step, "outputs": list(result.signals)}
    # Gear and Adams share all but a table, so neither is the first choice to check the other.
    others = ("exponential", "adams") if solver.method == "gear" else ("gear",)
    choices = "exact", *others
    if solver.method in BY_EXPONENTIALS:
        choices, tolerance = others, _TIGHTEST
    failure: Exception | None = None
    for method in choices:
        try:
            ready = prepare(configured(model, method=method, tolerance=tolerance, **span))
            return run_system(*ready, progress), None if method == "exact" else tolerance
        except (ModelError, SimulationError) as error:
            failure = error
    assert failure
    raise failure


def difference(result: Result, reference: Result, tolerance: float | None) -> Verification:
    end = min(result.solver.duration, reference.solver.duration)
    steps = result.solver_steps()[0]
    times = np.concatenate(
        [result.time, np.linspace(0, end, _PROBES), steps[:: len(steps) // _PROBES + 1]]
    )
    times, shift = np.sort(times[times <= end]), None
    if result.events and [e[1:] for e in result.events] == [e[1:] for e in reference.events]:
        pairs = np.sort(
            [[a.time, b.time] for a, b in zip(result.events, reference.events, strict=True)]
        )
        shift = float(np.ptp(pairs, axis=1).max())
    errors, shares = {}, {}
    # Delays carry a jump to times that no event names, so the shift is allowed at all of them.
    slack = (shift or 0.0) + _SAME_TIME * end
    for name in result.signals:
        truth = reference.at(name, times)
        misses = abs(result.at(name, times) - truth)
        for jump in (result.jumps(name), reference.jumps(name)):
            near = jump.searchsorted(times + slack, "right") > jump.searchsorted(times - slack)
            misses[near] = 0.0
        errors[name] = float(misses.max())
        shares[name] = errors[name] / (float(np.ptp(truth)) or float(abs(truth).max()) or 1.0)
    return Verification(reference.solver.method, tolerance, errors, shares, shift)
