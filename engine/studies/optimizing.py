"""Finds the parameters that make an expression of features least."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.model import Model
from ..problems import BadValue, ModelError, Problem, listing
from ..response.criteria import Outcome
from ..response.features import Features
from ..response.preparation import configured, prepare
from ..response.result import Result
from ..response.simulation import simulate
from ..response.span import roundest
from .checking import OptimizePlan, Reader, check_search
from .descent import Descent
from .running import FAILURES, Stop, Stopped, never
from .searches import SEARCHES
from .trials import Box, Exhausted, Trial, Trials

_TRIALS_FOR_A_PARAMETER = 500
_SPAN_IN_DURATIONS = 2, 3
_MOST_SPANS = 3


@dataclass(repr=False)
class Optimum:
    """A search as it stands. `model` has the values found, and `message` says how it ended."""

    model: Model
    minimize: str
    search: str
    bounds: Mapping[str, tuple[float, float]]
    start: dict[str, float]
    parameters: dict[str, float]
    history: Sequence[Trial] = ()
    objective: float | None = None
    start_objective: float | None = None
    feasible: bool = False
    converged: bool = False
    stopped: bool = False
    message: str = ""
    before: Result | None = None
    after: Result | None = None
    constraints: dict[str, Outcome] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Optimum: {self.minimize} = {self.objective} at {self.parameters}>"

    @property
    def evaluations(self) -> int:
        return len(self.history)

    @property
    def features(self) -> Mapping[str, Features]:
        return self.after.features if self.after else {}

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "objective": self.objective,
            "evaluations": self.evaluations,
            "converged": self.converged,
            "message": self.message,
            "features": {name: dict(vars(found)) for name, found in self.features.items()},
            "constraints": [{"test": text, **o._asdict()} for text, o in self.constraints.items()],
            "start": {"parameters": self.start, "objective": self.start_objective},
            "duration": self.after and self.after.solver.duration,
            "warnings": self.warnings,
        }


def optimize(
    model: Model,
    *,
    search: str | None = None,
    coarse: bool = True,
    most_trials: int | None = None,
    progress: Callable[[Optimum], object] | None = None,
    stop: Stop = never,
) -> Optimum:
    """Runs the model's [optimize], from the model's own values.

    `search` takes the place of its method. With `coarse`, the early trials run at a loose
    tolerance. `progress` gets the search after each trial. Once `stop()` is true, the best so
    far is returned. Raises ModelError for bad input, before anything runs.
    """
    settings, reader = prepare(model)[1], Reader(model)
    plan = reader.optimize()
    reader.finish()
    assert plan
    search = plan.search if search is None else search
    try:
        check_search(search)
    except BadValue as error:
        raise ModelError([Problem(str(error))]) from None
    most = most_trials or _TRIALS_FOR_A_PARAMETER * (len(plan.bounds) + len(plan.constraints))
    study = _Study(model, plan, search, settings.tolerance, most, progress, stop)
    found = study.found
    try:
        found.converged = study.search(coarse, own_span=settings.duration is None)
    except Stopped:
        found.stopped = True
    except Exhausted:
        pass
    study.conclude(settings.outputs)
    return found


class _Study:
    def __init__(
        self,
        model: Model,
        plan: OptimizePlan,
        search: str,
        tolerance: float,
        most_trials: int,
        progress: Callable[[Optimum], object] | None,
        stop: Stop,
    ) -> None:
        self._model, self._plan, self._fine, self._progress = model, plan, tolerance, progress
        self._trials = Trials(model, plan, tolerance, most_trials, stop, self._report)
        box = Box(plan.bounds)
        self._descent = Descent(self._trials, box, SEARCHES[search], tolerance)
        start, warnings = box.values(np.full(len(plan.bounds), 0.5)), []
        for name, (low, high) in plan.bounds.items():
            if (value := plan.start[name]) is not None:
                start[name] = min(max(value, low), high)
                if start[name] != value:
                    warnings.append(
                        f"{name} = {value:g} is out of bounds, so it starts at {start[name]:g}."
                    )
        self.found = Optimum(model, plan.objective.text, search, plan.bounds, start, start)
        self.found.history, self.found.warnings = self._trials.history, warnings
        self._leader: Trial | None = None

    def _report(self) -> None:
        """Trials at different tolerances do not compare, so the leader is among the latest."""
        latest = self._trials.history[-1]
        leader = min(self._trials.known(latest.tolerance), key=lambda trial: trial.rank)
        if leader.objective is not None:
            self._lead(leader)
        if self._progress:
            self._progress(self.found)

    def _lead(self, trial: Trial) -> None:
        found, self._leader = self.found, trial
        found.parameters, found.objective = trial.parameters, trial.objective
        found.feasible = trial.feasible

    def _best(self) -> Trial:
        return min(self._trials.known(self._fine), key=lambda trial: trial.rank)

    def search(self, coarse: bool, own_span: bool) -> bool:
        trials, descent = self._trials, self._descent
        here = trials.at(self.found.start, self._fine)
        scouted = here.objective is None
        here = descent.scout(here) if scouted else here
        if here.objective is None:
            return False
        if own_span:
            self._lengthen(here)
        for _ in range(_MOST_SPANS):
            here = trials.at(here.parameters, self._fine)
            rested = here.objective is not None and descent.descend(here, coarse)
            flat = len({trial.rank for trial in trials.known(self._fine)}) == 1
            if (flat or not self._best().feasible) and not scouted:
                scouted, here = True, descent.scout(self._best())
                rested = here.objective is not None and descent.descend(here, coarse)
            here = self._best()
            if not (own_span and self._lengthen(here)):
                return rested
        self.found.warnings.append(
            "the search keeps leading to slower responses. Bound the settling time, "
            "or give a duration."
        )
        return False

    def _lengthen(self, trial: Trial) -> bool:
        """Makes the shared span long enough for this trial. Returns whether it had to."""
        needed = self._trials.own_span(trial.parameters)
        if needed is None or needed <= (self._trials.span or 0.0):
            return False
        self._trials.span = roundest(*(share * needed for share in _SPAN_IN_DURATIONS))
        return True

    def conclude(self, outputs: Sequence[str]) -> None:
        """Whatever the search was doing, the answer comes from runs at the full tolerance."""
        found, trials = self.found, self._trials
        if not trials.history:
            found.message = "stopped before the first trial was done."
            return
        trials.stop, trials.most, leader = never, math.inf, self._leader
        if not trials.history[0].fault:
            found.start_objective = trials.at(found.start, self._fine).objective
        if leader:
            trials.at(leader.parameters, self._fine)
        self._lead(best := self._best())
        found.model = configured(self._model, best.parameters)
        shown = [*outputs, *trials.judged]
        with suppress(*FAILURES):
            found.before = simulate(trials.variant(found.start), outputs=shown)
        with suppress(*FAILURES):
            found.after = simulate(trials.variant(best.parameters), outputs=shown)
            found.warnings += found.after.warnings
        for test in self._plan.constraints:
            found.constraints[test.text] = test.judge(found.features, best.parameters)
        found.converged = found.converged and best.feasible
        found.message = self._ending(best)
        if self._descent.handed_over:
            found.warnings.append(
                f"{found.search} stalled short of the least value, so the simplex search went on."
            )
        found.warnings += self._cautions(best) if found.converged else []

    def _ending(self, best: Trial) -> str:
        found, count = self.found, f"{self.found.evaluations:,} trials"
        if found.stopped:
            return f"stopped after {count}, with the best so far."
        if best.objective is None:
            return (
                f"none of {count} within the bounds has a value. At the start, "
                f"{(best.fault or '').rstrip('.')}. Change the start, the bounds or the duration."
            )
        if not best.feasible:
            unmet = (f"{text} ({o.found})" for text, o in found.constraints.items() if not o.met)
            return (
                f"none of {count} meets the constraints. The nearest misses {listing(unmet)}. "
                "Ease them, or widen the bounds."
            )
        if not found.converged:
            return f"still moving after {count}. Start again from here, or try another search."
        return f"converged in {count}."

    def _cautions(self, best: Trial) -> list[str]:
        if len({trial.rank for trial in self._trials.known(self._fine)}) == 1:
            return [f"{self.found.minimize} is the same in every trial. Check what is varied."]
        cautions = [
            f"{name} ends on its {side} bound. A wider one may do better."
            for name, ends in self._plan.bounds.items()
            for side, end in zip(("lower", "upper"), ends, strict=True)
            if best.parameters[name] == end
        ]
        return cautions + [
            f"{name} has not settled when the run ends. A longer duration may move the optimum."
            for name in self._trials.judged
            if self.found.features[name].verdict == "unsettled"
        ]
