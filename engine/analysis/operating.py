"""The point about which a model is made linear: its steady state, or its state at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..blocks.elements import Mode
from ..blocks.form import TIME, Form
from ..blocks.piecewise import Slide
from ..compiler.matrices import fastest_rate
from ..compiler.system import System
from ..model.diagram import Diagram
from ..response.outlook import Outlook
from ..response.simulation import SimulationError
from ..solvers.driver import Progress, Run
from .linear import NoAnswer
from .probe import Point, Probe, rewired

_SEARCH_STEPS = 6000
_NEWTON_STEPS, _HALVINGS, _MOST_MODES = 150, 12, 40
_AT_REST, _NEGLIGIBLE, _NEAR = 1e-10, 1e-13, 0.05
_LEAST_SIZE = 1e-7
_LATER, _SAME_SLOPE = 1.618034, 1e-6
_AT_A_TIME = "Give a time to linearise at, as in --at 10."
AT_A_SWITCH = (
    "is at its switch, where it has no slope. Put a gain in its place, or give a time at which "
    "it is clear of the switch, as in --at 1."
)


class Steady(NamedTuple):
    """`reached` is whether the model's own response comes to rest there."""

    point: Point
    reached: bool


def point_at(diagram: Diagram, time: float, progress: Progress | None) -> Point:
    run = _run(diagram, progress)
    if not run.advance(time):
        assert run.halt
        block = f"block {run.halt.block}, " if run.halt.block else ""
        message = f"{block}at t = {run.time:.6g}: {run.halt.message}"
        raise SimulationError(message, run.time, run.halt.block, None)
    return _point_of(run)


def steady_state(diagram: Diagram, probe: Probe, progress: Progress | None) -> Steady:
    """Where the response settles; failing that, an equilibrium that it does not reach."""
    net = probe.net
    for schedule in net.schedules:
        if schedule.source and schedule.period:
            raise NoAnswer(
                f"repeats for ever, so there is no steady state. {_AT_A_TIME}", schedule.owner
            )
    run = _run(diagram, progress)
    start = _point_of(run) if run.advance(0.0) else probe.start()
    outlook = Outlook(run, run.system.start, _SEARCH_STEPS, patient=True)
    if (
        run.time < max((s.last for s in net.schedules if s.source), default=0.0)
        or not run.switching
    ):
        point_at(diagram, outlook.timetable.quiet, progress)
    refuse_sliding(probe, run.regime.modes)
    end = _with_least_sizes(probe, _point_of(run))
    fates = dict(zip(run.system.outputs, outlook.fates, strict=False))
    restless = {name: fate.verdict for name, fate in fates.items() if fate.verdict != "settled"}
    balance = _Balance(probe)
    if not restless and (found := balance.solve(end)) and balance.is_near(found, end):
        _refuse_changing(probe, found)
        return Steady(found, True)
    if not run.regime.timed:
        for guess in _guesses(probe, start, end, balance.unknowns):
            if (found := balance.solve(guess)) and (restless or balance.is_near(found, end)):
                return Steady(found, balance.is_near(found, end))
    reasons = [f"{name} is {verdict}" for name, verdict in restless.items()]
    reason = reasons[0] if reasons else f"{balance.busiest(end)} keeps moving"
    raise NoAnswer(f"no steady state is found: {reason}. {_AT_A_TIME}")


def followed(probe: Probe, neighbour: Point) -> Point | None:
    """The equilibrium near that of a model with slightly other values, found with no run."""
    net, start = probe.net, probe.start()
    alike = (len(start.y), len(start.modes)) == (len(neighbour.y), len(neighbour.modes))
    if not alike or len(probe.states) < len(net.states):
        return None
    y = neighbour.y.copy()
    for schedule in (s for s in net.schedules if s.source and not s.period):
        for variable, value in (pair for edge in schedule.edges() for pair in edge.values):
            y[probe.columns[variable]] = value
    found = _Balance(probe).solve(replace(neighbour, y=y))
    if found:
        _refuse_changing(probe, found)
    return found


def _refuse_changing(probe: Probe, point: Point) -> None:
    """A state may rest while its coefficients go on changing, as in x' = (sin(t) - 1)x."""
    forms = [*(probe.net.derivatives[state] for state in probe.states), *probe.signals.values()]
    if not probe.regime(point.modes, forms).timed:
        return
    states = [probe.columns[state] for state in probe.states]
    y = point.y.copy()
    y[probe.columns[TIME]] *= _LATER
    now, later = (probe.read(p, forms).slopes[:, states] for p in (point, replace(point, y=y)))
    if not np.allclose(now, later, _SAME_SLOPE, 0):
        raise NoAnswer(f"the slopes change with time, so no one set is steady. {_AT_A_TIME}")


def refuse_sliding(probe: Probe, modes: tuple[Mode, ...]) -> None:
    for switch, mode in zip(probe.net.switches, modes, strict=True):
        if isinstance(mode, Slide):
            raise NoAnswer(AT_A_SWITCH, switch.owner)


def _run(diagram: Diagram, progress: Progress | None) -> Run:
    assert diagram.settings
    diagram = rewired(diagram, diagram.blocks.values(), diagram.settings.outputs)
    assert diagram.settings
    settings = replace(diagram.settings, method="gear", integration_step=None)
    return Run(System(diagram), settings, progress)


def _point_of(run: Run) -> Point:
    system, regime = run.system, run.regime
    delayed = [run.y[system.columns[line.level]] for line in system.net.lines]
    with np.errstate(all="ignore"):
        frame = run.frame()
    for column, line, order in regime.delay_columns:
        if not order and not regime.modes[system.net.lines[line].switch]:
            delayed[line] = frame[column]
    y = np.append(run.y, delayed)
    sizes = abs(y)
    sizes[: system.states] += run.accuracy.reach[: system.states]
    return Point(y, sizes, regime.modes)


def _with_least_sizes(probe: Probe, point: Point) -> Point:
    """A state that never moves holds only rounding, so its size comes from what drives it."""
    columns = [probe.columns[state] for state in probe.states]
    _, slopes, terms = probe.read(point, [probe.net.derivatives[state] for state in probe.states])
    sizes = point.sizes.copy()
    if (rate := fastest_rate(slopes[:, columns])) and np.isfinite(terms / rate).all():
        sizes[columns] = np.maximum(sizes[columns], _LEAST_SIZE * terms / rate)
    return replace(point, sizes=sizes)


def _guesses(probe: Probe, start: Point, end: Point, unknowns: list[int]) -> Iterator[Point]:
    """The initial state under the sources' last values comes first: a model is often started
    at the equilibrium that is meant."""
    y = end.y.copy()
    y[unknowns] = start.y[unknowns]
    modes = tuple(
        switch.initial if switch.branch(mode).guards else mode
        for switch, mode in zip(probe.net.switches, end.modes, strict=True)
    )
    yield _with_least_sizes(probe, Point(y, abs(y), modes))
    yield replace(end, modes=modes)
    yield end


class _Balance:
    """At rest every rate is zero, and each dead time and sampler gives out what it takes in."""

    def __init__(self, probe: Probe) -> None:
        self._probe, net = probe, probe.net
        copies = [(v, line.input) for v, line in zip(probe.delayed, net.lines, strict=True)]
        copies += [update for sampler in probe.samplers for update in sampler.updates]
        self._residuals = {state: net.derivatives[state] for state in net.states}
        self._residuals.update((v, form - Form({v: 1.0})) for v, form in copies)
        self._moved = [*probe.states, *(variable for variable, _ in copies)]
        self.unknowns = [probe.columns[variable] for variable in self._moved]

    def is_near(self, found: Point, end: Point) -> bool:
        latched = self._probe.latched(found.modes)
        states = [self._probe.columns[v] for v in self._probe.states if v not in latched]
        return bool(np.all(abs(found.y - end.y)[states] <= _NEAR * end.sizes[states]))

    def busiest(self, point: Point) -> str:
        """The block that is furthest from rest."""
        values, _, sizes = self._probe.read(point, list(self._residuals.values()))
        if not len(values):
            return "a source"
        times = abs(values) / np.where(sizes > 0, sizes, 1.0)
        return self._probe.net.owners[list(self._residuals)[int(times.argmax())]]

    def solve(self, point: Point) -> Point | None:
        tried = set()
        while point.modes not in tried and len(tried) < _MOST_MODES:
            tried.add(point.modes)
            with np.errstate(all="ignore"):
                point, balanced = self._newton(point)
            if (modes := self._next_modes(point)) is None:
                return point if balanced else None
            point = replace(point, modes=modes)
        return None

    def _newton(self, point: Point) -> tuple[Point, bool]:
        probe, columns = self._probe, self.unknowns
        residuals, switches = (
            dict(self._residuals),
            zip(probe.net.switches, point.modes, strict=True),
        )
        for switch, mode in switches:
            latches = switch.branch(mode).latches
            residuals.update((v, form - Form({v: 1.0})) for v, form in latches if v in residuals)
        regime = probe.regime(point.modes, list(residuals.values()))
        now, faults = probe.reading(regime, point)
        for _ in range(_NEWTON_STEPS):
            if not (np.isfinite(now.slopes).all() and np.isfinite(now.values).all()):
                return point, False
            step, weights = _least_step(now.slopes[:, columns], now.values, point.sizes[columns])
            if np.all(abs(step) <= _NEGLIGIBLE / 10 * point.sizes[columns]):
                break
            for halving in range(_HALVINGS):
                y = point.y.copy()
                y[columns] += step / 2**halving
                trial = Point(y, np.maximum(point.sizes, abs(y)), point.modes)
                then, failed = probe.reading(regime, trial)
                before, after = (np.linalg.norm(weights * r.values) for r in (now, then))
                if len(failed) <= len(faults) and after < before:
                    point, now, faults = trial, then, failed
                    break
            else:
                break
        y = np.where(abs(point.y) < 10 * _NEGLIGIBLE * point.sizes, 0.0, point.y)
        point = replace(point, y=y)
        faults += probe.reading(regime, point)[1]
        return point, not faults and bool(np.all(abs(now.values) <= _AT_REST * now.sizes))

    def _next_modes(self, point: Point) -> tuple[Mode, ...] | None:
        """With the first switch moved that disagrees with its input; None if all agree."""
        watches = [
            watch for watch in self._probe.regime(point.modes).watches if not watch.guard.jumps_only
        ]
        switched = [(guard, switch) for guard, switch, _ in watches if switch is not None]
        margins, _, sizes = self._probe.read(point, [guard.margin for guard, _ in switched])
        for (guard, switch), margin, size in zip(switched, margins, sizes, strict=True):
            if margin < -_AT_REST * size:
                target = guard.far_target(margin) if guard.far_target else guard.target
                return (*point.modes[:switch], target, *point.modes[switch + 1 :])
        return None


def _least_step(
    slopes: np.ndarray, values: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's step, which moves least where the equilibrium is not alone; and row weights."""
    if not slopes.size:
        return np.zeros(len(sizes)), np.ones(len(values))
    scales = np.where(sizes > 0, sizes, 1.0)
    rows = abs(slopes * scales).max(axis=1)
    weights = 1 / np.where(rows > 0, rows, np.inf)
    columns = abs(slopes * weights[:, None]).max(axis=0)
    scales = 1 / np.where(columns > 0, columns, np.inf)
    scaled = slopes * scales * weights[:, None]
    # LAPACK may never return from an infinity.
    if not (np.isfinite(scaled).all() and np.isfinite(values * weights).all()):
        return np.zeros(len(sizes)), weights
    return -scales * np.linalg.lstsq(scaled, values * weights, rcond=1e-14)[0], weights
