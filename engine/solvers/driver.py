"""A run: steps a method, and handles edges, samples, switches and delays for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import limits
from ..blocks.elements import Edge, Mode
from ..compiler.regime import Regime
from ..compiler.system import System
from ..model.settings import Settings
from .accuracy import Accuracy
from .agenda import SAME_INSTANT, Agenda, Arrival, Entry
from .crossings import Crossing, Lookout
from .doubt import ROUNDING, frame_doubt
from .failure import LARGEST_VALUE, Halt, limit_halt, overflow_halt, stall_halt
from .fitting import Fitter
from .method import Equations, Stalled, Work
from .methods import METHODS
from .polynomials import head
from .steady import find_steady_state
from .surroundings import Surroundings
from .switching import Switching
from .trajectory import Event, Trajectory

Progress = Callable[[float, int], object]
"""Called now and then with the time reached and the steps taken. It may raise, to cancel."""

_RADIANS_IN_A_STEP = 1.5
_EFFORT_OF_A_PIECE = 3
_STEPS_PER_CHECK, _STEPS_PER_REPORT = 4, 128


class Run:
    def __init__(
        self,
        system: System,
        settings: Settings,
        progress: Progress | None = None,
        sources_until: float = math.inf,
    ) -> None:
        """From `sources_until` on, the sources make no further change."""
        self.system, self.settings, self.progress = system, settings, progress
        self.sources_until = sources_until
        self.time, self.y, self.work = 0.0, system.initial.copy(), Work()
        self.trajectory = Trajectory(system.first_line_channel)
        self.halt: Halt | None = None
        """Why the run cannot go past `time`."""
        self.before_start: list[float] | None = None
        """The channels just before t = 0, if they have values then."""
        self.longest_stretch = 0
        """The most steps taken between two restarts."""
        tolerance = settings.tolerance
        self.accuracy = Accuracy(self.y, system.states, tolerance, settings.absolute_tolerance)
        self._surroundings = surroundings = Surroundings(system, tolerance)
        self._agenda = Agenda(system.net.schedules, sources_until)
        self._fitter = Fitter(system, tolerance, surroundings.noise)
        self.method = METHODS[settings.method].make(system, settings, self.accuracy)
        self._turns, self._restarted_at, self._opening = 0, 0, False
        self.switching: Switching | None = None
        self._pieces = 0
        self._entered: Regime | None = None

    @property
    def regime(self) -> Regime:
        assert self.switching
        return self.switching.regime

    @property
    def effort(self) -> int:
        """The work so far, in plain steps. Unlike the clock, it is the same on every machine."""
        loops = self._surroundings.solve.count
        return self._turns + _EFFORT_OF_A_PIECE * self._pieces + loops

    def advance(self, until: float, most_effort: float = math.inf) -> bool:
        """Returns whether it got there. If it cannot, `halt` says why."""
        if self.halt:
            return False
        self._most_effort = most_effort
        with np.errstate(all="ignore"):
            try:
                if not self.switching:
                    self._start()
                return self._advance(until)
            except Stalled as stalled:
                self.halt = stall_halt(self.system, self._equations, self.y, stalled)
            except Halt as halt:
                self.halt = halt
        return False

    def _start(self) -> None:
        self._switching = switching = Switching(self.system, self.accuracy, self._surroundings)
        self.switching = switching
        self._lookout = Lookout(self.accuracy, self._surroundings, switching)
        if self.settings.initial == "steady":
            find_steady_state(self.system, switching, self._surroundings, self.y)
            self.accuracy.start_from(self.y)
            self._surroundings.start_from(self.y)
        try:
            switching.prepare(self.y)
            self.before_start = self.channels().tolist()
        except Halt:
            # Such as log(r) before r has stepped: the run itself never meets that.
            switching.impose(dict(enumerate(self.system.initial_modes)))
        self._act(self._agenda.take_due(0.0), at_start=True)

    def _advance(self, until: float) -> bool:
        agenda, most_effort = self._agenda, self._most_effort
        while True:
            if agenda.next <= self.time * SAME_INSTANT:
                self._act(agenda.take_due(self.time))
            elif self.time * SAME_INSTANT >= until:
                return True
            elif most_effort < math.inf and self.effort >= most_effort:
                return False
            else:
                self._step(min(agenda.next, until))
            self._turns += 1
            if not self._turns % _STEPS_PER_CHECK:
                self._check()

    def _check(self) -> None:
        if not self.y.dot(self.y) < LARGEST_VALUE**2:
            raise overflow_halt(self.system, int(abs(self.y).argmax()))
        if not self._turns % _STEPS_PER_REPORT:
            self._report()

    def _report(self) -> None:
        self.longest_stretch = max(self.longest_stretch, self.work.steps - self._restarted_at)
        if max(self.work.steps, self._pieces, self._turns / 10) > limits.SOLVER_STEPS:
            raise limit_halt(self._switching.events())
        if self.effort > 2 * self._most_effort:
            raise Halt("patience", None, "the outputs change too fast to follow any further.")
        if self.progress:
            self.progress(self.time, self.work.steps)

    def _step(self, stop: float) -> None:
        method, start, longest = self.method, self.time, self._longest
        if self._surroundings.lines:
            longest = min(longest, self._surroundings.longest_step(start))
        polynomial = method.step(stop, longest)
        if self._curved:
            for piece in self._fitter.pieces(start, method.time, polynomial):
                if not self._pass(*piece):
                    break
                self._pieces += 1
                if not self._pieces % _STEPS_PER_REPORT:
                    self._report()
            else:
                self.y = method.y
        elif self._pass(start, method.time, polynomial, self._watch(polynomial)):
            self.y = method.y
        if self.time > start:
            self.work.steps += 1
            self.trajectory.step_ends.append(self.time)
            self.trajectory.step_orders.append(method.order)

    def _pass(self, start: float, end: float, y: np.ndarray, watched: np.ndarray) -> bool:
        """Records a piece. Returns False if a switch cut it short."""
        margins = self._margins
        if margins and (
            crossing := self._lookout.first_crossing(watched[:, :margins], y, self._opening)
        ):
            self._cut_short(start, end, y, watched, crossing)
            return False
        self._record(start, end, watched)
        self._opening = False
        return True

    def _record(self, start: float, end: float, watched: np.ndarray) -> None:
        self.trajectory.record(start, watched[:, self._recorded])
        if self._surroundings.lines:
            self._surroundings.record(start, end, watched[:, self._margins :])
        self.time = end

    def _cut_short(
        self, start: float, end: float, y: np.ndarray, watched: np.ndarray, crossing: Crossing
    ) -> None:
        time = min(start + crossing.share * (end - start), end)
        if time > start:
            self._record(start, time, head(watched, crossing.share))
        self.y = head(y, crossing.share).sum(axis=0)
        self.y[self.system.time_column] = time
        switching = self._switching
        forced = switching.undecided and self._opening
        switching.begin(time)
        switching.latch(self.y)
        switching.cross(
            self.y, crossing.watch, crossing.slope / (end - start), crossing.tie, forced
        )
        self._restart(switching.settle(self.y), None)

    def _act(self, entries: Sequence[Entry], at_start: bool = False) -> None:
        """Makes the changes that are due now."""
        switching, columns = self._switching, self.system.columns
        self.y = y = self.y.copy()
        switching.begin(self.time)
        switching.latch(y)
        arrivals: list[Arrival] = []
        ticks = 0
        modes: dict[int, Mode] = {}
        impulses: list[tuple[int, float]] = []
        for entry in entries:
            if isinstance(entry, Edge):
                if entry.process is not None:
                    self._agenda.add(self._surroundings.tick(entry.process, y))
                    ticks += 1
                for variable, value in entry.values:
                    y[columns[variable]] = value
                modes.update([entry.mode] if entry.mode else ())
                impulses += entry.impulses
            else:
                line = self.system.net.lines[entry.line]
                level = self._surroundings.lines[entry.line].pass_cut()
                modes[line.switch], y[columns[line.level]] = level is not None, level or 0.0
                arrivals.append(entry)
        switching.impose(modes)
        if impulses:
            self._strike(impulses)
        frame = switching.settle(y)
        regime = switching.regime
        if regime.updates:
            y[regime.updates.columns] = regime.updates.rows.dot(frame)
            samples = ((switch, regime.branches[switch].sample) for switch in modes)
            switching.impose({switch: sample.then for switch, sample in samples if sample})
            frame = switching.settle(y)
        gentle = len(arrivals) + ticks == len(entries) and not at_start
        self._restart(frame, arrivals if gentle else None)

    def _strike(self, impulses: list[tuple[int, float]]) -> None:
        regime, areas = self.regime, np.zeros(len(self.y))
        for variable, area in impulses:
            areas[self.system.columns[variable]] += area
        self.y += regime.dynamics[:, : regime.size].dot(areas)
        for edge in self._surroundings.delayed_impulses(self.time, regime, areas):
            self._agenda.add(edge)

    def _restart(self, frame: np.ndarray, causes: list[Arrival] | None) -> None:
        regime = self._switching.regime
        if self._surroundings.lines:
            for arrival in self._surroundings.departures(self.time, regime, frame, causes):
                self._agenda.add(arrival)
        if regime is not self._entered:
            self._enter(regime)
        self.method.restart(self._equations, self.time, self.y)
        self._opening, self._restarted_at = True, self.work.steps
        if self._curved:
            self._fitter.restart(self._equations)

    def _enter(self, regime: Regime) -> None:
        self._entered, self._equations = regime, Equations(regime, self._surroundings, self.work)
        self._margins, self._curved = regime.continuous, len(regime.curved) > 0
        self._recorded = slice(self._margins, self._margins + self.system.first_line_channel)
        rows, columns = regime.watched_by_y, regime.watched_by_y.T
        self._watch = (lambda y: rows.dot(y.T).T) if regime.sparse else (lambda y: y.dot(columns))
        wave = regime.paces[0]
        self._longest = min(
            _RADIANS_IN_A_STEP / wave if wave else math.inf,
            self.settings.integration_step or math.inf,
        )

    def events(self) -> list[Event]:
        return self.switching.events() if self.switching else []

    def closing(self, channel: int) -> float | None:
        """A channel's value now, if something has just made it jump."""
        return float(self.channels()[channel]) if self._opening and not self.halt else None

    def frame(self) -> np.ndarray:
        return self.regime.frame(self.y, self._surroundings, [])

    def channels(self) -> np.ndarray:
        """The outputs and their errors now."""
        first = self.regime.continuous
        return self.regime.watched.dot(self.frame())[first : first + self.system.first_line_channel]

    def channel_doubts(self) -> list[tuple[float, float]]:
        """The error that one step may put into each of `channels`, and that of rounding."""
        regime, frame = self.regime, self.frame()
        error, sizes = frame_doubt(self.accuracy, regime, frame, present=False), abs(frame)
        sizes[: regime.states] += self.accuracy.reach[: regime.states]
        first = regime.continuous
        rows = abs(regime.watched)[first : first + self.system.first_line_channel]
        return list(
            zip(rows.dot(error).tolist(), rows.dot(20 * ROUNDING * sizes).tolist(), strict=True)
        )

    def poles(self) -> np.ndarray | None:
        """Those here and now. Finding them is not counted as work of the run."""
        return Equations(self.regime, self._surroundings, Work()).poles(self.y)
