"""What the equations of a run say about its future, before any signal shows it."""

from __future__ import annotations

import math

import numpy as np

from ..compiler import matrices
from ..compiler.poles import ON_THE_AXIS
from ..solvers.driver import Run

SLOW_TIMES, TIMES_IN_A_CHAIN, _GROWTH_TIMES, _DECAY_TIMES = 10, 3, 12, 5
_SOURCE_PERIODS, _DELAYS = 8, 2
_WITH_NO_TIME_SCALE = 10.0


class Timetable:
    """When the sources, clocks and delays of a run have had their say."""

    def __init__(self, run: Run, start: float) -> None:
        net, until = run.system.net, run.sources_until
        ends = [min(s.last, until) if s.source else s.last for s in net.schedules]
        delays = [line.time for line in net.lines]
        self.quiet = max([start, *ends]) + sum(delays)
        changes = [min(s.last, until) for s in net.schedules if s.source or not s.period]
        self.delivered = max([start, *changes]) + max(delays, default=0.0)
        """No automatic run ends before this."""
        self.periods = [
            s.period for s in net.schedules if s.period and not (s.source and until < math.inf)
        ]
        self.memory = max(_SOURCE_PERIODS * max(self.periods, default=0.0), _DELAYS * sum(delays))
        """How long a signal may lie still and yet have more to come."""


class Theory:
    """Holds for the regime that the run is in now."""

    def __init__(self, run: Run, timetable: Timetable) -> None:
        self._run, self._timetable = run, timetable
        regime, net = run.regime, run.system.net
        self.closed = not (net.lines or any(s.period and not s.source for s in net.schedules))
        """No loop runs through a delay or a sampler, so that the poles are those of the model."""
        self.linear = regime.linear and not regime.watches
        self.autonomous = regime.affine and not (regime.timed or timetable.periods)
        found = run.poles()
        poles = np.zeros(0, complex) if found is None else found
        self.certain = self.linear and self.closed and found is not None
        """The poles tell the whole story."""
        self.lasting = self.certain and (regime.affine or regime.slowest_wave > 0)
        """The inputs, too, go on as they are, so that a trend once seen will hold."""
        self._sizes = abs(poles[poles != 0])
        rates, axis = np.real(poles), ON_THE_AXIS * abs(poles)
        self._decays, growing = -rates[rates < -axis], poles[rates > axis]
        self._undamped = bool(np.any((abs(rates) <= axis) & (poles != 0)))
        trusted = self.closed and regime.linear and len(growing) > 0
        self.unstable_pole = complex(growing[np.real(growing).argmax()]) if trusted else None
        self.stable = self.closed and found is not None and len(self._decays) == len(poles)

    @property
    def slow_span(self) -> float:
        """A time in which every mode has shown itself; 0 if there is none."""
        if not len(self._sizes):
            return 0.0
        times = 1 / self._sizes
        span = float(max(SLOW_TIMES * times.max(), TIMES_IN_A_CHAIN * times.sum()))
        return min(span, _GROWTH_TIMES / self.unstable_pole.real) if self.unstable_pole else span

    @property
    def least_span(self) -> float:
        """No verdict is sound sooner after the sources fall quiet."""
        wave = self._run.regime.slowest_wave
        waves = _SOURCE_PERIODS * 2 * math.pi / wave if wave else 0.0
        return max(self._timetable.memory, waves, self.slow_span if self.certain else 0.0)

    @property
    def first_span(self) -> float:
        pace = self._run.regime.paces[1]
        fast = SLOW_TIMES / max(pace, self._sizes.max(initial=0.0), 1e-300)
        guess = fast if pace or len(self._sizes) else self._timetable.quiet or _WITH_NO_TIME_SCALE
        return self.least_span or float(guess)

    @property
    def may_oscillate(self) -> bool:
        return not (self.certain and self.autonomous) or self._undamped

    @property
    def may_diverge(self) -> bool:
        return not (self.certain and self._run.regime.affine) or self.unstable_pole is not None

    def may_drift(self, span: float) -> bool:
        """A lightly damped resonance builds up like a ramp, for a while."""
        return not self.certain or span * self._decays.min(initial=math.inf) >= _DECAY_TIMES

    def limits(self) -> list[float] | None:
        """The channels at the equilibrium, if there is one that attracts."""
        run, regime = self._run, self._run.regime
        if not (self.stable and self.autonomous):
            return None
        y, states = run.y.copy(), regime.states
        try:
            if states:
                rates = regime.dynamics.dot(y)[:states]
                y[:states] -= matrices.solve(regime.dynamics[:states, :states], rates)
        except ArithmeticError:
            return None
        watched = regime.watched.dot(y)
        if not np.isfinite(watched).all() or np.any(watched[: regime.continuous] < 0):
            return None
        return watched[regime.continuous :].tolist()
