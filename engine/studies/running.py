"""One run of a study: with its own values, stoppable, and with its failure put into words."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.model import Model
from ..problems import BadValue, ModelError, Problem
from ..response.features import INTEGRALS, Features
from ..response.outlook import channel_curve
from ..response.preparation import prepare
from ..response.result import Result
from ..response.simulation import SimulationError, run_system
from ..solvers.driver import Run

Stop = Callable[[], object]
"""Asked often. Once it answers true, the study ends and returns what it has."""

FAILURES = ModelError, BadValue, SimulationError, ArithmeticError


class Stopped(Exception):
    """Unwinds a study whose `Stop` has answered true."""


def never() -> bool:
    return False


def _poll(stop: Stop, *_: float) -> None:
    if stop():
        raise Stopped


def run(model: Model, stop: Stop) -> Result:
    """Raises Stopped, or one of FAILURES. The result may be sampled at its two ends alone."""
    _poll(stop)
    system, settings = prepare(model)
    if settings.duration:
        # Features and plots read the continuous solution, so no output step need be chosen.
        settings = replace(settings, step=settings.duration)
    return run_system(system, settings, partial(_poll, stop))


def glance(
    model: Model, wanted: Collection[tuple[str, str]], stop: Stop
) -> tuple[dict[str, Features], int] | None:
    """The (feature, signal) pairs that are `wanted`, and the steps taken; None if it cannot tell.

    A verdict looks past the end of the run, at many times its cost. Extremes, and integrals of
    the error from a reference, need no verdict.
    """
    if not {feature for feature, _ in wanted} <= {*INTEGRALS, "minimum", "maximum"}:
        return None
    _poll(stop)
    system, settings = prepare(model)
    integrated = {signal for feature, signal in wanted if feature in INTEGRALS}
    end = settings.duration or 0.0
    if end <= system.start or settings.window or not integrated <= system.errors.keys():
        return None
    ahead, found = Run(system, settings, partial(_poll, stop)), {}
    if not ahead.advance(end):
        return None
    for name, channel in system.outputs.items():
        with np.errstate(all="ignore"):
            extremes = channel_curve(ahead, channel).skeleton.values
            values = {"minimum": float(extremes.min()), "maximum": float(extremes.max())}
            if name in integrated:
                error = channel_curve(ahead, system.errors[name]).between(system.start, end)
                values.update(zip(INTEGRALS, error.error_integrals(), strict=True))
        if not np.isfinite(list(values.values())).all():
            return None
        found[name] = replace(Features("unsettled"), **values)
    return found, ahead.work.steps


def reason(failure: Exception) -> str:
    if isinstance(failure, ModelError):
        return " ".join(str(Problem(p.message, p.place)) for p in failure.problems)
    return str(failure)
