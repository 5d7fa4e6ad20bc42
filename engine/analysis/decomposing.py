"""Which couplings between subsystems are weak enough to drop."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from ..compiler.subsystems import subsystem_problems, subsystems
from ..compiler.system import System
from ..model.model import Model, located
from ..problems import ModelError, Problem
from ..response.preparation import configured, prepare
from ..response.result import Result
from ..response.simulation import SimulationError, simulate
from .bounds import Bounds
from .couplings import Term, coupling_terms, without
from .intervals import Range
from .linear import NoAnswer
from .probe import is_source

_SOLVER_TOLERANCE = 1e-8
_RESOLUTION = 100
"""Two runs are not told apart within this many times their tolerance."""
_POINTS_IN_A_STEP, _EVEN_POINTS = 4, 1000
_MOST_COUPLINGS = 500


@dataclass(frozen=True)
class Effect:
    """Of dropping couplings: the largest error in any output over the run.

    Errors are in the terms of the tolerance. `bound` is guaranteed; where its conditions fail
    it is None, and `reason` says which. `measured` is None if the run without them fails.
    """

    verdict: Literal["weak", "weak in this run", "strong"]
    bound: float | None
    measured: float | None
    reason: str | None


@dataclass(frozen=True)
class Coupling:
    """A term in the input of `block`, by which the subsystems `sources` act on `target`."""

    number: int
    block: str
    term: str
    sources: tuple[str, ...]
    target: str
    effect: Effect


@dataclass(frozen=True)
class Decomposition:
    subsystems: Mapping[str, Sequence[str]]
    given: bool
    """Whether the model names its subsystems."""
    couplings: tuple[Coupling, ...]
    group: tuple[int, ...]
    """The numbers of the couplings that are dropped together, to make `simplified`."""
    effect: Effect | None
    simplified: Model
    within: float
    absolute: bool
    outputs: tuple[str, ...]
    duration: float
    resolution: float
    """A measured error under this share of an output is given as 0."""

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, in the shape of `to_json`."""
        couplings = [asdict(coupling) for coupling in self.couplings]
        for coupling in couplings:
            coupling.update(coupling.pop("effect"), sources=list(coupling["sources"]))
        return {
            "subsystems": {name: list(blocks) for name, blocks in self.subsystems.items()},
            "given": self.given,
            "couplings": couplings,
            "group": self.effect and {"couplings": list(self.group), **asdict(self.effect)},
            "within": self.within,
            "absolute": self.absolute,
            "outputs": list(self.outputs),
            "duration": self.duration,
            "resolution": self.resolution,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


def decompose(
    model: Model,
    *,
    within: float = 0.01,
    absolute: bool = False,
    drop: Sequence[int] | None = None,
    parameters: Mapping[str, Any] | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    duration: float | str | None = None,
    integration_step: float | None = None,
    outputs: Sequence[str] | str | None = None,
    progress: Callable[[str], object] | None = None,
) -> Decomposition:
    """Judges each coupling, and a group of them, by the error of dropping it.

    A coupling is weak if no output moves by more than `within`: a share of that output's range
    or, if `absolute`, in its own units. `drop` numbers the group from 1; by default it is as
    many of the weak ones as stay weak together. The other keywords are those of `simulate`.
    `progress` is told what is being done, and may raise to cancel.
    Raises ModelError for bad input, and SimulationError if the full model cannot be run.
    """
    if not (isinstance(within, int | float) and 0 < within < math.inf):
        raise ModelError([Problem(f'cannot judge within "{within}". Give a share, such as 0.01.')])
    model = configured(model, parameters, outputs=outputs)
    run = configured(
        model,
        method=method,
        tolerance=tolerance,
        duration=duration,
        integration_step=integration_step,
    )
    system, settings = prepare(run)
    if problems := subsystem_problems(model):
        raise ModelError(located(model, problems))
    groups = subsystems(system)
    terms = coupling_terms(system.diagram, groups)
    _check_count(len(terms), drop or ())
    fineness = settings.tolerance if tolerance else min(settings.tolerance, _SOLVER_TOLERANCE)
    judge = _Judge(system, groups, terms, fineness, within, absolute, progress or (lambda _: None))
    couplings = tuple(
        Coupling(k + 1, term.block, term.text, term.sources, term.target, judge.effect((k,)))
        for k, term in enumerate(terms)
    )
    group = judge.weak_group() if drop is None else tuple(sorted({k - 1 for k in drop}))
    return Decomposition(
        groups,
        bool(model.value(("subsystems",))),
        couplings,
        tuple(k + 1 for k in group),
        judge.effect(group) if group else None,
        without(prepare(model)[0].diagram, [terms[k] for k in group], groups),
        within,
        absolute,
        settings.outputs,
        judge.duration,
        _RESOLUTION * fineness,
    )


def _check_count(count: int, drop: Sequence[int]) -> None:
    if count > _MOST_COUPLINGS:
        message = f"there are {count:,} couplings, past the limit of {_MOST_COUPLINGS}."
        raise ModelError([Problem(f"{message} Name fewer and larger groups under [subsystems].")])
    for number in drop:
        if number not in range(1, count + 1):
            known = f"They are numbered from 1 to {count}." if count else "The model has none."
            raise ModelError([Problem(f"there is no coupling {number} to drop. {known}")])


class _Judge:
    def __init__(
        self,
        system: System,
        groups: Mapping[str, Sequence[str]],
        terms: Sequence[Term],
        tolerance: float,
        within: float,
        absolute: bool,
        progress: Callable[[str], object],
    ) -> None:
        self._diagram, self._groups, self._terms = system.diagram, groups, terms
        self._tolerance, self._within, self._progress = tolerance, within, progress
        self._outputs, self._effects = list(system.outputs), dict[tuple[int, ...], Effect]()
        model, self._doing = system.diagram.model, "the full model"
        assert system.diagram.settings
        self.duration = system.diagram.settings.duration or 0.0
        self.duration = self.duration or simulate(model, progress=self._report).solver.duration
        blocks = system.diagram.blocks.values()
        sources = [b.name for b in blocks if is_source(b) and b.type.name != "impulse"]
        self._full = self._run(model, [*self._outputs, *sources])
        ranges = np.array([self._range(name) for name in self._outputs])
        sizes, spans = abs(ranges).max(axis=1), np.ptp(ranges, axis=1)
        # An output that never moves is measured by its level or, if that is 0, in its own units.
        spans = np.where(spans > 1e-9 * sizes, spans, sizes)
        self._noise = _RESOLUTION * tolerance * spans
        self._scales = np.where(absolute | (spans == 0), 1.0, spans)
        self._bounds: Bounds | str = "there are no couplings"
        try:
            if terms:
                levels = {name: self._range(name) for name in sources}
                self._bounds = Bounds(system.diagram, terms, levels, self.duration)
        except NoAnswer as failure:
            self._bounds = _reason(failure)

    def _report(self, *_: object) -> None:
        self._progress(f"running {self._doing}")

    def _run(self, model: Model, outputs: Sequence[str]) -> Result:
        self._report()
        result = simulate(
            model,
            tolerance=self._tolerance,
            duration=self.duration,
            step=self.duration,
            outputs=outputs,
            progress=self._report,
        )
        if (end := result.solver.duration) < self.duration:
            message = f"at t = {end:.6g}: the response overflows. Shorten the duration."
            raise SimulationError(message, end, None, result)
        return result

    def _range(self, name: str) -> Range:
        values = self._full.trace(name)[1]
        return float(values.min()), float(values.max())

    def effect(self, group: tuple[int, ...]) -> Effect:
        if group not in self._effects:
            bound, reason = self._bound(group)
            try:
                measured = self._measure(group)
            except (ModelError, SimulationError) as error:
                measured, bound, reason = (
                    None,
                    None,
                    f"the simplified model fails: {error}".rstrip("."),
                )
            verdict = "strong"
            if measured is not None and measured <= self._within:
                verdict = (
                    "weak" if bound is not None and bound <= self._within else "weak in this run"
                )
            self._effects[group] = Effect(verdict, bound, measured, reason)
        return self._effects[group]

    def weak_group(self) -> tuple[int, ...]:
        """The weak couplings, less the strongest of them until they are weak together."""
        effects = {k: self.effect((k,)) for k in range(len(self._terms))}
        weak = [k for k, effect in effects.items() if effect.verdict != "strong"]
        weak.sort(key=lambda k: effects[k].measured or 0.0)
        while weak and self.effect(tuple(sorted(weak))).verdict == "strong":
            weak.pop()
        return tuple(sorted(weak))

    def _bound(self, group: tuple[int, ...]) -> tuple[float | None, str | None]:
        if isinstance(self._bounds, str):
            return None, self._bounds
        try:
            return float((self._bounds.error(group) / self._scales).max()), None
        except NoAnswer as failure:
            return None, _reason(failure)

    def _measure(self, group: tuple[int, ...]) -> float:
        self._doing = "without the group"
        if len(group) == 1:
            self._doing = f"without coupling {group[0] + 1} of {len(self._terms)}"
        simplified = without(self._diagram, [self._terms[k] for k in group], self._groups)
        runs = self._full, self._run(simplified, self._outputs)
        shares = (np.arange(_POINTS_IN_A_STEP)[:, None] + 0.01) / _POINTS_IN_A_STEP
        times = [np.linspace(0, self.duration, _EVEN_POINTS)]
        for ends, lengths, _ in (run.solver_steps() for run in runs):
            times.append((ends - lengths * shares).ravel().clip(0, self.duration))
        at = np.concatenate(times)
        errors = np.array([abs(runs[0].at(n, at) - runs[1].at(n, at)).max() for n in self._outputs])
        return float((np.where(errors > self._noise, errors, 0.0) / self._scales).max())


def _reason(failure: NoAnswer) -> str:
    # A term's own block is named after the block that it is in.
    subject = f"block {failure.block.partition(' ')[0]} " if failure.block else ""
    return f"{subject}{failure}".rstrip(".")
