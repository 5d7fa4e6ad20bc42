"""Finds the unknowns with which a run ends on its targets, by damped Newton iteration."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.diagram import Diagram
from ..model.fields import Scope
from ..model.model import Model
from ..model.settings import Settings
from ..problems import listing
from ..response.preparation import configured, prepare
from ..response.result import Result
from ..response.simulation import SimulationError
from .checking import Reader, ShootPlan
from .running import FAILURES, Stop, Stopped, never, reason, run

_MOST_ITERATIONS, _HALVINGS, _RESIZINGS = 60, 24, 8
_TIGHTENING, _FINEST_TOLERANCE = 100, 1e-12
"""The runs are finer than the model asks, so that their error is no part of the residual."""
_CLEAR_OF_NOISE, _STILL_LINEAR = 30, 0.05
_SINGULAR = 1e-9
_MARKS = 101


@dataclass(frozen=True)
class Shot:
    """One iteration. A residual is the value at the end less its target."""

    parameters: dict[str, float]
    residuals: dict[str, float]
    targets: dict[str, float]
    damping: float
    """The share of Newton's step that led here."""
    result: Result


@dataclass(repr=False)
class Shooting:
    """`shots` begins with the first guess. `model` has the values of the `best` one."""

    model: Model
    start: dict[str, float]
    shots: list[Shot] = field(default_factory=list)
    best: Shot | None = None
    converged: bool = False
    stopped: bool = False
    message: str = ""

    def __repr__(self) -> str:
        return f"<Shooting: residuals {self.residuals} at {self.parameters}>"

    @property
    def parameters(self) -> dict[str, float]:
        return self.best.parameters if self.best else self.start

    @property
    def residuals(self) -> dict[str, float]:
        return self.best.residuals if self.best else {}

    @property
    def iterations(self) -> int:
        return max(len(self.shots) - 1, 0)

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "residuals": self.residuals,
            "iterations": self.iterations,
            "converged": self.converged,
            "message": self.message,
            "history": [
                {"parameters": s.parameters, "residuals": s.residuals, "damping": s.damping}
                for s in self.shots
            ],
        }


class _Stuck(Exception):
    """Newton's method has no step to take. The message says why."""


def shoot(
    model: Model, *, progress: Callable[[Shooting], object] | None = None, stop: Stop = never
) -> Shooting:
    """Runs the model's [shoot], from the model's own values.

    `progress` gets the study after each iteration. Once `stop()` is true, the best so far is
    returned. Raises ModelError for bad input, and SimulationError if the first guess cannot run.
    """
    settings, reader = prepare(model)[1], Reader(model)
    plan = reader.shoot()
    reader.finish()
    assert plan
    found, newton = Shooting(model, plan.start), _Newton(model, plan, settings, stop)
    try:
        shot = newton.first_shot()
        while True:
            found.shots.append(shot)
            found.converged = newton.hits(shot)
            found.best = shot if found.converged else newton.nearest(found.shots)
            found.model = configured(model, found.parameters)
            if progress:
                progress(found)
            if found.converged:
                break
            if found.iterations == _MOST_ITERATIONS:
                raise _Stuck(f"{_MOST_ITERATIONS} iterations are not enough. Try a nearer guess.")
            shot = newton.improved(shot)
        plural = "" if found.iterations == 1 else "s"
        found.message = f"converged in {found.iterations} iteration{plural}."
    except Stopped:
        found.stopped, found.message = True, f"stopped.{_best_residual(found)}"
    except _Stuck as stuck:
        found.message = f"{stuck}{_best_residual(found)}"
    return found


def _best_residual(found: Shooting) -> str:
    misses = listing(f"{value:.4g} in {name}" for name, value in found.residuals.items())
    return f" The best residual is {misses}, at {_named(found.parameters)}." if misses else ""


def _named(values: Mapping[str, float]) -> str:
    return listing(f"{name} = {value:.6g}" for name, value in values.items())


def _vector(values: Mapping[str, float]) -> np.ndarray:
    return np.array(list(values.values()))


def _envelope(result: Result, name: str) -> np.ndarray:
    """The greatest size so far, at even shares of the run."""
    times, values = result.trace(name)
    marks = times.searchsorted(np.linspace(0, times[-1], _MARKS), "right") - 1
    return np.maximum.accumulate(abs(values))[marks]


class _Newton:
    def __init__(self, model: Model, plan: ShootPlan, settings: Settings, stop: Stop) -> None:
        self._plan, self._stop, self._allowed = plan, stop, settings.tolerance
        self._noise = min(max(self._allowed / _TIGHTENING, _FINEST_TOLERANCE), self._allowed)
        self._allowed = max(self._allowed, 10 * self._noise)
        outputs = [*plan.targets, *settings.outputs]
        self._model = configured(model, tolerance=self._noise, outputs=outputs)
        self._first: Shot | None = None
        self._latest: tuple[Shot, np.ndarray] | None = None
        self._leaps: list[Shot] = []

    def first_shot(self) -> Shot:
        try:
            shot = self._shot(_vector(self._plan.start), 0.0)
        except SimulationError as error:
            message = (
                f"the first guess, {_named(self._plan.start)}, cannot run; try another. {error}"
            )
            raise SimulationError(message, error.time, error.block, error.result) from None
        self._first = shot
        return shot

    def _shot(self, unknowns: np.ndarray, damping: float) -> Shot:
        """Raises one of FAILURES."""
        values = dict(zip(self._plan.start, unknowns.tolist(), strict=True))
        model = configured(self._model, values)
        result, diagram = run(model, self._stop), Diagram(model)
        end = result.solver.duration
        if diagram.settings and end != diagram.settings.duration:
            raise SimulationError(f"the response overflows at t = {end:.6g}.", end, None, result)
        scope = Scope(values=diagram.parameters)
        targets = {name: scope.number(written) for name, written in self._plan.targets.items()}
        residuals = {name: float(result[name][-1]) - value for name, value in targets.items()}
        return Shot(values, residuals, targets, damping, result)

    def _sizes(self, shot: Shot) -> np.ndarray:
        """What each residual is measured against: the size of its own signal.

        A signal that should be 0 throughout is never more than its own residual. So once it has
        vanished at every instant beside that of the first guess, the size of that one counts.
        """
        sizes = []
        for name, target in shot.targets.items():
            now, first = (_envelope(each.result, name) for each in (shot, self._first or shot))
            vanished = not target and np.all(now <= self._allowed * first)
            sizes.append(first[-1] if vanished else max(now[-1], abs(target)))
        return np.array(sizes)

    def _weights(self, shot: Shot) -> np.ndarray:
        sizes = self._sizes(shot)
        return 1 / np.where(sizes > 0, sizes, sizes.max() or 1.0)

    def hits(self, shot: Shot) -> bool:
        return bool(np.all(abs(_vector(shot.residuals)) <= self._allowed * self._sizes(shot)))

    def nearest(self, shots: list[Shot]) -> Shot:
        weights = self._weights(shots[-1])
        return min(shots, key=lambda shot: abs(weights * _vector(shot.residuals)).max())

    def improved(self, shot: Shot) -> Shot:
        """Raises _Stuck."""
        try:
            return self._step(shot)
        except _Stuck:
            # There is no solution on this side of the fold, so the way lies over it after all.
            leap, self._leaps = self.nearest([*self._leaps, shot]), []
            if leap is shot:
                raise
            return leap

    def _jacobian(self, shot: Shot) -> np.ndarray:
        if self._latest is None or self._latest[0] is not shot:
            weights = self._weights(shot)
            columns = [self._slope(shot, k, weights) / weights for k in range(len(weights))]
            self._latest = shot, np.column_stack(columns)
        return self._latest[1]

    def _is_past_a_fold(self, shot: Shot, slopes: np.ndarray) -> bool:
        """The determinant changes sign between neighbouring solutions, so a step that changes it
        is leading away from the one nearest the guess."""
        try:
            signs = [np.linalg.slogdet(matrix)[0] for matrix in (slopes, self._jacobian(shot))]
        except _Stuck:
            return True
        return bool(signs[0] and signs[0] != signs[1])

    def _step(self, shot: Shot) -> Shot:
        unknowns, weights = _vector(shot.parameters), self._weights(shot)
        slopes = weights[:, None] * self._jacobian(shot)
        units = abs(slopes).max(axis=0)
        if not units.all():
            idle = [name for name, unit in zip(shot.parameters, units, strict=True) if not unit]
            raise _Stuck(
                f"no target depends on {listing(idle)} here. Check the unknowns, or try "
                "another guess."
            )
        misses = weights * _vector(shot.residuals)
        move, _, rank, _ = np.linalg.lstsq(slopes / units, -misses, rcond=_SINGULAR)
        failure = None
        for damping in (0.5**k for k in range(_HALVINGS)):
            try:
                trial = self._shot(unknowns + damping * move / units, damping)
            except FAILURES as error:
                failure = error
                continue
            failure, left = None, weights * _vector(trial.residuals)
            if np.linalg.norm(left) < (1 - max(damping / 10, 1e-4)) * np.linalg.norm(misses):
                if self.hits(trial) or not self._is_past_a_fold(trial, slopes):
                    return trial
                self._leaps.append(trial)
        if failure:
            raise _Stuck(f"every step towards the targets fails: {reason(failure)}")
        if rank < len(unknowns):
            raise _Stuck("the unknowns cannot move the targets independently. Choose other ones.")
        if abs(misses).max() < _TIGHTENING * self._allowed:
            raise _Stuck("the integration error hides the last of the way. Tighten the tolerance.")
        raise _Stuck(
            "no step brings the targets nearer. They may be out of reach; if not, try "
            "another guess."
        )

    def _slope(self, shot: Shot, k: int, weights: np.ndarray) -> np.ndarray:
        """The difference's length is fitted, since an unknown's value may not tell its scale."""
        unknowns, residuals = _vector(shot.parameters), _vector(shot.residuals)
        wanted = self._noise**0.5
        length, slope, failure = wanted * (abs(unknowns[k]) or 1.0), None, None
        for _ in range(_RESIZINGS):
            moved = unknowns.copy()
            moved[k] += length
            try:
                change = weights * (_vector(self._shot(moved, 0.0).residuals) - residuals)
            except FAILURES as error:
                failure, length = error, -length if length > 0 else -length / 100
                continue
            size = abs(change).max()
            slope = change / length if size > self._noise else 0 * change
            if _CLEAR_OF_NOISE * self._noise < size < _STILL_LINEAR:
                break
            length *= min(wanted / size, 1e3) if size else 1e3
        if slope is None:
            assert failure
            raise _Stuck(f"the runs beside this guess fail: {reason(failure)}")
        return slope
