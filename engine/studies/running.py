"""One run of a study: with its own values, stoppable, and with its failure put into words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..model.model import Model
from ..problems import BadValue, ModelError, Problem
from ..response.preparation import prepare
from ..response.result import Result
from ..response.simulation import SimulationError, run_system

Stop = Callable[[], object]
"""Asked often. Once it answers true, the study ends and returns what it has."""

FAILURES = ModelError, BadValue, SimulationError, ArithmeticError


class Stopped(Exception):
    """Unwinds a study whose `Stop` has answered true."""


def never() -> bool:
    return False


def run(model: Model, stop: Stop) -> Result:
    """Raises Stopped, or one of FAILURES. The result may be sampled at its two ends alone."""

    def poll(*_: float) -> None:
        if stop():
            raise Stopped

    poll()
    system, settings = prepare(model)
    if settings.duration:
        # Features and plots read the continuous solution, so no output step need be chosen.
        settings = replace(settings, step=settings.duration)
    return run_system(system, settings, poll)


def reason(failure: Exception) -> str:
    if isinstance(failure, ModelError):
        return " ".join(str(Problem(p.message, p.place)) for p in failure.problems)
    return str(failure)
