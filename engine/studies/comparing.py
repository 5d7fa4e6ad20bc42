"""Runs one model by every method, for their errors, work and times."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..model.model import Model
from ..problems import ModelError
from ..response.preparation import configured
from ..response.result import Result
from ..response.simulation import SimulationError, simulate
from ..response.verification import BY_EXPONENTIALS, difference, reference_run
from ..solvers.methods import METHODS

_LEAST_PATIENCE, _PATIENCE_OVER_GEAR = 5.0, 20
_TIMING_SECONDS, _MOST_TIMINGS = 0.05, 5


@dataclass(frozen=True)
class MethodTrial:
    """`error` is the largest in any output, `time` is over Gear's, and `note` says why not."""

    method: str
    error: float | None = None
    steps: int | None = None
    evaluations: int | None = None
    jacobians: int | None = None
    integration_step: float | None = None
    time: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class Comparison:
    """The errors are against `reference`, run at `tolerance` unless it is exact."""

    duration: float
    reference: str
    tolerance: float | None
    methods: Sequence[MethodTrial]


class _TooSlow(Exception):
    pass


def compare(
    model: Model,
    *,
    methods: Sequence[str] | None = None,
    progress: Callable[[str], object] | None = None,
) -> Comparison:
    """Each of `methods` (default: all) over the span that Gear's method chooses.

    The model's `integration_step` goes to the fixed-step methods alone. `progress` is called now
    and then with the method at work, and may raise to cancel.
    """
    report = progress or (lambda _method: None)
    adaptive = model.with_value(("simulation", "integration_step"), None)
    pilot = simulate(adaptive, method="gear", progress=lambda *_: report("gear"))
    span = {"duration": pilot.solver.duration, "step": pilot.solver.step}
    reference = reference_run(adaptive, pilot, lambda *_: report("the reference"))
    trials: list[MethodTrial] = []
    unit = patience = float("inf")
    for method in dict.fromkeys(["gear", *(methods or METHODS)]):
        fixed = method in METHODS and METHODS[method].fixed_step
        variant = configured(model if fixed else adaptive, None, method=method, **span)
        try:
            result, seconds = _timed(variant, patience, lambda method=method: report(method))
        except ModelError as error:
            if method not in METHODS:
                raise
            trials.append(
                MethodTrial(method, note=str(replace(error.problems[0], file=None, line=None)))
            )
        except SimulationError as error:
            trials.append(MethodTrial(method, note=str(error)))
        except _TooSlow:
            trials.append(MethodTrial(method, note=f"stopped after {patience:.0f} s."))
        else:
            if method == "gear":
                unit, patience = seconds, max(_LEAST_PATIENCE, _PATIENCE_OVER_GEAR * seconds)
            trials.append(_trial(adaptive, result, reference, seconds / unit))
    return Comparison(span["duration"], reference[0].solver.method, reference[1], trials)


def _timed(model: Model, patience: float, tick: Callable[[], object]) -> tuple[Result, float]:
    """A quick run is repeated, since one timing of it would be mostly noise."""
    times: list[float] = []

    def watch(_time: float, _steps: int) -> None:
        tick()
        if time.perf_counter() - start > patience:
            raise _TooSlow

    while True:
        start = time.perf_counter()
        result = simulate(model, progress=watch)
        times.append(time.perf_counter() - start)
        if sum(times) > _TIMING_SECONDS or len(times) == _MOST_TIMINGS:
            return result, min(times)


def _trial(
    model: Model, result: Result, reference: tuple[Result, float | None], ratio: float
) -> MethodTrial:
    solver, note = result.solver, None
    if solver.method in BY_EXPONENTIALS and reference[0].solver.method == "exact":
        reference = reference_run(model, result)
        note = (
            f"measured against gear at tolerance {reference[1]:g}, whose own error may be larger."
        )
    error = max(difference(result, *reference).errors.values())
    step = solver.details.get("integration_step")
    work = solver.steps, solver.evaluations, solver.jacobians
    return MethodTrial(solver.method, error, *work, step, ratio, note)
