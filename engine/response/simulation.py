"""Runs a model and gathers the result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..compiler.system import System
from ..model.model import Model, located
from ..model.settings import Settings, check_output_size
from ..problems import BadValue, ModelError, Problem
from ..solvers.agenda import SAME_INSTANT
from ..solvers.driver import Progress, Run
from ..solvers.methods import METHODS
from .features import MEASURES, Features
from .outlook import channel_curve
from .preparation import configured, prepare
from .result import Findings, Result, SolverReport
from .span import choose_duration, choose_step, in_whole_steps
from .survey import Survey

_WORRYING_SUM_OF_TOLERANCES = 1.0


class SimulationError(RuntimeError):
    """The run could not go on. `result` is the response up to `time`, if there is any."""

    def __init__(self, message: str, time: float, block: str | None, result: Result | None) -> None:
        super().__init__(message)
        self.time, self.block, self.result = time, block, result

    def __reduce__(self) -> tuple[Any, ...]:
        return SimulationError, (str(self), self.time, self.block, None)


def simulate(
    model: Model,
    *,
    parameters: Mapping[str, Any] | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    duration: float | str | None = None,
    step: float | str | None = None,
    integration_step: float | None = None,
    outputs: Sequence[str] | str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Runs the model. A keyword takes the place of the model's own setting.

    `parameters` names a parameter, or a block's as "c.K". `duration` and `step` may be "auto".
    `progress` is called now and then with the time and the steps so far, and may raise to cancel.
    Raises ModelError for bad input, and SimulationError if the run cannot go on.
    """
    model = configured(
        model,
        parameters,
        method=method,
        tolerance=tolerance,
        duration=duration,
        step=step,
        integration_step=integration_step,
        outputs=outputs,
    )
    try:
        return run_system(*prepare(model), progress)
    except BadValue as error:
        problem = Problem(str(error), ("simulation", "step"))
        raise ModelError(located(model, [problem])) from None


def run_system(system: System, settings: Settings, progress: Progress | None = None) -> Result:
    run, survey = Run(system, settings, progress), None
    if settings.duration is None:
        survey = Survey(run, system.start, open_ended=True)
        if survey.outlook.failed:
            raise _failure(run)
        duration = choose_duration(survey, settings.window[1] if settings.window else 0.0)
        if settings.step and not run.halt:
            duration = in_whole_steps(duration, settings.step)
            check_output_size(duration, settings.step, len(settings.outputs))
    else:
        duration = settings.duration
    run.advance(duration)
    warnings = _run_warnings(run, duration)
    if run.halt and run.time * SAME_INSTANT < duration:
        if run.halt.cause != "overflow":
            raise _failure(run)
        duration = run.time
        warnings.append(f"the run stops early. {_halt_text(run)}")
    elif run.halt and run.halt.cause == "escape":
        warnings.append(_halt_text(run))
    if not duration:
        raise _failure(run)
    return _result(run, duration, lambda: _findings(run, survey, duration, warnings))


def _result(run: Run, duration: float, measure: Callable[[], Findings]) -> Result:
    settings, curves = run.settings, {}
    for name, channel in run.system.outputs.items():
        curve = channel_curve(run, channel)
        curves[name] = curve if curve.end == duration else curve.between(0.0, duration)
    step = settings.step or choose_step(list(curves.values()), duration)
    events = tuple(event for event in run.events() if event.time <= duration * SAME_INSTANT)
    report = SolverReport(
        settings.method,
        settings.tolerance,
        duration,
        step,
        **asdict(run.work),
        events=len(events),
        details=run.method.details(),
    )
    ends, orders = np.array(run.trajectory.step_ends), np.array(run.trajectory.step_orders)
    shown = int(ends.searchsorted(duration)) + 1
    start = settings.window[0] if settings.window else run.system.start
    return Result(curves, report, start, events, (ends[:shown], orders[:shown]), measure)


def _findings(run: Run, survey: Survey | None, duration: float, warnings: list[str]) -> Findings:
    begin, end = 0.0, duration
    if window := run.settings.window:
        # What the sources do after the window must not change where its response is heading.
        begin, end = window[0], min(window[1], duration)
        if begin >= end:
            return _nothing_measured(run, "the run ends before the window", warnings)
        frozen = Run(run.system, run.settings, run.progress, sources_until=window[1])
        frozen.advance(end)
        survey = Survey(frozen, begin, open_ended=False)
    survey = survey or Survey(run, run.system.start, open_ended=False)
    bands = {name: transient.band for name, transient in survey.transients.items()}
    return Findings(survey.features(begin, end), bands, warnings + survey.warnings())


def _nothing_measured(run: Run, reason: str, warnings: list[str]) -> Findings:
    features = Features("unsettled", notes=dict.fromkeys(("verdict", *MEASURES), reason))
    return Findings(dict.fromkeys(run.system.outputs, features), {}, warnings)


def _alarms(run: Run, duration: float) -> list[str]:
    net = run.system.net
    alarms = {(net.switches[switch].owner, event) for switch, event in net.alarms.items()}
    first_times: dict[tuple[str, str], float] = {}
    for time, block, what in run.events() if alarms else ():
        if (block, what) in alarms and time <= duration:
            first_times.setdefault((block, what), time)
    return [
        f"block {block}, at t = {time:.6g}: {what.removeprefix('warns: ')}."
        for (block, what), time in first_times.items()
    ]


def _run_warnings(run: Run, duration: float) -> list[str]:
    found = [*run.system.net.warnings, *(run.switching.warnings.values() if run.switching else ())]
    found += _alarms(run, duration)
    found += run.method.warnings() if not run.halt else []
    controlled = not METHODS[run.settings.method].fixed_step
    if controlled and run.longest_stretch * run.settings.tolerance > _WORRYING_SUM_OF_TOLERANCES:
        found.append(
            f"the errors of {run.longest_stretch:,} steps can add up in a lightly damped "
            "response. Tighten the tolerance to see whether the result changes."
        )
    return found


def _halt_text(run: Run) -> str:
    assert run.halt
    block = f"block {run.halt.block}, " if run.halt.block else ""
    return f"{block}at t = {run.time:.6g}: {run.halt.message}"


def _failure(run: Run) -> SimulationError:
    assert run.halt
    result = None
    if run.time > 0:
        findings = _nothing_measured(run, "the run failed", _run_warnings(run, run.time))
        result = _result(run, run.time, lambda: findings)
    return SimulationError(_halt_text(run), run.time, run.halt.block, result)
