"""Within one instant, brings every switch to a mode that agrees with its inputs."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np

from ..blocks.elements import Mode
from ..blocks.piecewise import Slide
from ..compiler.folding import Unsolvable
from ..compiler.regime import Regime, Surroundings, Watch
from ..compiler.system import System
from .accuracy import Accuracy
from .doubt import domain_doubt, frame_doubt, margin_doubts
from .failure import loop_halt, operation_halt
from .sliding import Sliding
from .trajectory import Event

_MOST_MOVES = 100_000
_MOST_NEIGHBOURS = 200
_NOTABLE_SWING = 100
_RECENT_MOVES = 12


class _Move(NamedTuple):
    watch: Watch
    by_motion: bool
    modes: tuple[Mode, ...]
    target: Mode

    @property
    def slides(self) -> tuple[Mode, ...]:
        """Between the two modes of this move. A relay may drop to 0, and not to its other side."""
        guard = self.watch.guard
        if self.target != guard.tie or guard.tie == guard.target:
            return guard.slides
        return tuple(
            slide._replace(**{"below" if slide.below == guard.target else "above": guard.tie})
            for slide in cast(tuple[Slide, ...], guard.slides)
        )


class Switching:
    """Its methods change the y that they are given."""

    def __init__(self, system: System, accuracy: Accuracy, surroundings: Surroundings) -> None:
        self.system, self._accuracy, self._surroundings = system, accuracy, surroundings
        self._sliding = Sliding(system, accuracy, surroundings)
        self._events: list[Event] = []
        self.warnings: dict[int, str] = {}
        self._time = self.last_moved = 0.0
        self._moves: dict[tuple[tuple[Mode, ...], int], _Move] = {}
        self._recent: deque[_Move] = deque(maxlen=_RECENT_MOVES)
        self._slid: set[tuple[tuple[Mode, ...], int]] = set()
        self.moved: dict[int, float] = {}
        """The switches moved in this instant, each with how far it was from its boundary."""
        self.undecided = False
        """No mode will hold for any time at all, so the next step has to force a way."""
        self.regime = self._solvable(system.initial_modes, None)
        self._before = self.regime

    def begin(self, time: float) -> None:
        if time != self._time:
            if self.moved:
                self._events += self._changes()
                self.moved.clear()
                self._forget()
            self._time, self._before, self.undecided = time, self.regime, False

    def _forget(self) -> None:
        self._moves.clear()
        self._slid.clear()

    def may_be_sent_back(self, switch: int) -> bool:
        """Whether it has just moved, and its boundary is not one that another is sliding along."""
        branches = self.regime.branches
        carried = not branches[switch].surface and any(branches[k].surface for k in self.moved)
        return switch in self.moved and not carried

    def events(self) -> list[Event]:
        return self._events + self._changes()

    def _changes(self) -> list[Event]:
        """What is left of this instant's moves, now that it is over."""
        before, now, switches = self._before, self.regime, self.system.net.switches
        return [
            Event(self._time, switches[k].owner, now.branches[k].event)
            for k in sorted(self.moved)
            if now.modes[k] != before.modes[k] and now.branches[k].event
        ]

    def prepare(self, y: np.ndarray) -> None:
        """Settles the time before the start, during which blocks with memory stand still."""
        self.settle(y, before_start=True)
        self._before = self.regime
        self.moved.clear()
        self._forget()

    def impose(self, modes: Mapping[int, Mode]) -> None:
        changed = list(self.regime.modes)
        for switch, mode in modes.items():
            changed[switch] = mode
        self.regime = self._solvable(tuple(changed), None)
        if self._moves:
            self._forget()

    def latch(self, y: np.ndarray, switch: int | None = None) -> bool:
        """Stores what blocks remember of the present. Returns whether a state changed."""
        regime = self.regime
        if regime.latches is None or (switch is not None and not regime.branches[switch].latches):
            return False
        columns, values = regime.latches.columns, regime.latches.rows.dot(self._frame(y))
        if switch is not None:
            own = [self.system.columns[variable] for variable, _ in regime.branches[switch].latches]
            chosen = [column in own for column in columns.tolist()]
            columns, values = columns[chosen], values[chosen]
        states = y[: regime.states].tolist()
        y[columns] = values
        return states != y[: regime.states].tolist()

    def _frame(self, y: np.ndarray) -> np.ndarray:
        return self.regime.frame(y, self._surroundings, [])

    def cross(self, y: np.ndarray, index: int, rate: float, tie: bool, forced: bool) -> None:
        """The solution has reached the boundary of a watch, at `rate`."""
        regime, frame = self.regime, self._frame(y)
        watch = regime.watches[index]
        if watch.switch is None:
            raise operation_halt(self.system, regime, watch.variable)
        # A forced crossing lies past its boundary on purpose, and that is no error to allow for.
        self.moved[watch.switch] = (
            0.0 if forced else 2 * abs(float(regime.margins.dot(frame)[index]))
        )
        if not (watch.guard.slides and self._slide_if_piling_up(y, frame, index, rate)):
            self._move(y, index, watch.guard.tie if tie else watch.guard.target, by_motion=True)

    def _slide_if_piling_up(
        self, y: np.ndarray, frame: np.ndarray, index: int, rate: float
    ) -> bool:
        regime = self.regime
        guard, switch, _ = regime.watches[index]
        assert switch is not None
        doubts = regime.margin_sizes.dot(frame_doubt(self._accuracy, regime, frame, present=False))
        swing = self._sliding.pile_up(switch, guard.slides, self._time, rate, float(doubts[index]))
        if not swing:
            return False
        companions = _companions(self._recent)
        sliding = self._sliding.start(regime.modes, switch, guard.slides, y, None, companions)
        if sliding is None:
            return False
        if swing > _NOTABLE_SWING:
            self.warnings[switch] = (
                f"block {self.system.net.switches[switch].owner}: its switchings pile up, so it "
                f"slides from t = {self._time:.6g}. That leaves out a dying ripple of "
                f"{swing * doubts[index]:.1g} in its input."
            )
        self._begin_slide(sliding, y)
        return True

    def _begin_slide(self, regime: Regime, y: np.ndarray) -> None:
        before, self.regime = self.regime.modes, regime
        for switch, mode in enumerate(regime.modes):
            if mode != before[switch]:
                self.moved.setdefault(switch, 0.0)
                self.latch(y, switch)

    def settle(self, y: np.ndarray, before_start: bool = False) -> np.ndarray:
        """Returns the frame. Raises Halt if no modes agree, or an operation has no value."""
        latched, regime = before_start, self.regime
        if regime.affine and not (regime.watches or regime.latches):
            return y
        for _ in range(_MOST_MOVES):
            regime = self.regime
            faults: list[tuple[int, Exception]] = []
            frame = regime.frame(y, self._surroundings, faults)
            if regime.watches and (found := self._first_violation(frame, before_start)):
                self._move(y, *found, by_motion=False)
                latched = before_start
            elif faults:
                raise operation_halt(self.system, regime, *faults[0])
            elif latched or not self.latch(y):
                return frame
            else:
                latched = True
        raise loop_halt(self.system, [move.watch.variable for move in self._moves.values()])

    def _first_violation(self, frame: np.ndarray, before_start: bool) -> tuple[int, Mode] | None:
        """The watch that gives way and its target. Switches go in the order of the signal flow."""
        regime, system = self.regime, self.system
        margins = regime.margins.dot(frame).tolist()
        if min(margins) > 0:
            return None
        errors, roundings = margin_doubts(self._accuracy, regime, frame)
        found: list[tuple[tuple[int, int, bool], int, Mode]] = []
        strayed = None
        for index, margin in enumerate(margins):
            if margin > 0:
                continue
            guard, switch, variable = regime.watches[index]
            if switch is None:
                slack = max(self.moved.values(), default=0.0)
                if margin < -domain_doubt(self._accuracy, regime, frame, index) - slack:
                    strayed = variable
                continue
            if before_start and system.net.switches[switch].remembers:
                continue
            depth, looped = system.depths[switch]
            doubt = errors[index] * (2.0 if guard.jumps_only else 0.5) + roundings[index]
            if margin < -doubt - self.moved.get(switch, 0.0):
                far = None if looped else guard.far_target
                target = far(margin) if far else guard.target
            elif guard.tie is not None and -margin <= roundings[index] and switch not in self.moved:
                target = guard.tie
            else:
                continue
            found.append(((depth, switch, not guard.jumps_only), index, target))
        if found:
            return min(found, key=lambda entry: entry[:2])[1:]
        if strayed is not None:
            raise operation_halt(system, regime, strayed)
        return None

    def _move(self, y: np.ndarray, index: int, target: Mode, by_motion: bool) -> None:
        regime = self.regime
        watch, key = regime.watches[index], (regime.modes, index)
        switch = watch.switch
        assert switch is not None
        self.moved.setdefault(switch, 0.0)
        self.last_moved = self._time
        if key in self._moves:
            cycle = list(self._moves.values())[list(self._moves).index(key) :]
            if self._slide_along(cycle, y):
                return
            if not any(move.by_motion for move in cycle) and not by_motion:
                raise loop_halt(self.system, [move.watch.variable for move in cycle])
            self.undecided = True
            if by_motion:
                return
        self._moves[key] = move = _Move(watch, by_motion, regime.modes, target)
        self._recent.append(move)
        if not watch.guard.jumps_only:
            self.latch(y, switch)
        modes = regime.modes
        self.regime = self._solvable((*modes[:switch], target, *modes[switch + 1 :]), modes)

    def _slide_along(self, cycle: list[_Move], y: np.ndarray) -> bool:
        modes, companions = self.regime.modes, _companions(cycle)
        for move in cycle:
            switch, slides = move.watch.switch, move.slides
            if switch is None or not slides:
                continue
            attempt = (*modes[:switch], slides, *modes[switch + 1 :]), switch
            if attempt in self._slid:
                continue
            self._slid.add(attempt)
            if regime := self._sliding.start(
                modes, switch, slides, y, self.moved[switch], companions
            ):
                self._begin_slide(regime, y)
                return True
        return False

    def _solvable(self, modes: tuple[Mode, ...], left: tuple[Mode, ...] | None) -> Regime:
        """The regime of `modes` or, if a loop is singular there, of the nearest other modes."""
        try:
            return self.system.regime(modes)
        except Unsolvable as loop:
            variables = list(loop.variables)
        net, waiting, seen = self.system.net, deque([modes]), {modes, left}
        switches = sorted({net.switch_of[v] for v in variables if v in net.switch_of})
        while waiting and len(seen) < _MOST_NEIGHBOURS:
            modes = waiting.popleft()
            for switch in switches:
                for guard in net.switches[switch].branch(modes[switch]).guards:
                    other = (*modes[:switch], guard.target, *modes[switch + 1 :])
                    if other not in seen:
                        seen.add(other)
                        self.moved.setdefault(switch, 0.0)
                        try:
                            return self.system.regime(other)
                        except Unsolvable:
                            waiting.append(other)
        raise loop_halt(self.system, variables)


def _companions(moves: Iterable[_Move]) -> dict[int, list[Mode]]:
    """The modes that each switch has left or entered."""
    visited: dict[int, list[Mode]] = {}
    for move in moves:
        if (switch := move.watch.switch) is not None:
            visited.setdefault(switch, []).extend((move.modes[switch], move.target))
    return visited
