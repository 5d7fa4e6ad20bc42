"""A line that carries waves both ways, such as a pipe full of water.

The waves are two true dead times. What friction takes from each on its way is worked out on a
grid by the method of characteristics, and added at the far end.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ..problems import BadValue
from .declaration import Inputs, Parameter, Values, block, required
from .elements import Edge, Schedule
from .form import Form
from .network import Network

_MOST_REACHES = 100_000
_MOST_TICKS_IN_A_TRANSIT = 20


@dataclass(frozen=True)
class _Wave:
    """The line of one wave, and the variables of what friction has added to it."""

    line: int
    loss: int
    slope: int


class _Friction:
    """The grid holds H + BQ going down and H - BQ going up, from the upstream end.

    Past twenty reaches, it catches up several steps at a tick, and predicts that far ahead.
    """

    def __init__(self, p: Values, down: _Wave, up: _Wave) -> None:
        self._waves, self._reaches = (down, up), int(p.reaches)
        self._step = p.T / p.reaches
        self._factor = p.friction / p.reaches / (2 * p.B) ** 2
        self._ticks = 0

    def tick(
        self, value: Callable[[int], float], past: Callable[[int, float], float]
    ) -> list[tuple[int, float]]:
        done, now, following = (_steps_at(self._ticks + k, self._reaches) for k in (-1, 0, 1))
        if self._ticks:
            times = [k * self._step for k in range(done + 1, now + 1)]
            self._catch_up(*([past(wave.line, t) for t in times] for wave in self._waves))
        else:
            self._fill(*((past(wave.line, -self._step), value(wave.loss)) for wave in self._waves))
        self._ticks += 1
        ahead, difference = following - now, self._down - self._up
        drops = self._factor * difference * abs(difference)
        targets = (
            self._down[-1 - ahead] - self._sent_down[-1 - ahead] - drops[-1 - ahead : -1].sum(),
            self._up[ahead] - self._sent_up[ahead] + drops[1 : ahead + 1].sum(),
        )
        return [
            (wave.slope, float(target - value(wave.loss)) / (ahead * self._step))
            for wave, target in zip(self._waves, targets, strict=True)
        ]

    def _fill(self, down: tuple[float, float], up: tuple[float, float]) -> None:
        """From each wave's value when sent and its loss on arrival, in steady flow."""
        share = np.linspace(0, 1, self._reaches + 1)
        self._sent_down, self._sent_up = np.full_like(share, down[0]), np.full_like(share, up[0])
        self._down, self._up = down[0] + down[1] * share, up[0] + up[1] * share[::-1]

    def _catch_up(self, sent_down: list[float], sent_up: list[float]) -> None:
        steps, nodes, factor = len(sent_down), self._reaches + 1, self._factor
        # A wave keeps its place in these, and the grid slides along them.
        downs, ups = np.append(sent_down[::-1], self._down), np.append(self._up, sent_up)
        for k in range(steps):
            down, up = downs[steps - k : steps - k + nodes], ups[k : k + nodes]
            drop = down - up
            drop *= abs(drop)
            drop *= factor
            down -= drop
            up += drop
        self._down, self._up = downs[:nodes], ups[steps:]
        self._sent_down = np.append(sent_down[::-1], self._sent_down)[:nodes]
        self._sent_up = np.append(self._sent_up, sent_up)[steps:]


def _steps_at(tick: int, reaches: int) -> int:
    """The ticks repeat with each transit, so that their kinks arrive at later ticks."""
    return tick * reaches // min(reaches, _MOST_TICKS_IN_A_TRANSIT)


def _check(p: Values, _inputs: int) -> None:
    if p.reaches % 1 or p.reaches > _MOST_REACHES:
        raise BadValue(f"is {p.reaches:g}. Give a whole number up to {_MOST_REACHES:,}.", "reaches")
    if p.friction * abs(p.Q0) / p.reaches > p.B / 2:
        raise BadValue("are too few for so much friction. Give more.", "reaches")


@block(
    "wave_line",
    "nonlinear",
    "A line with waves both ways and square-law friction. [1] is H downstream, [2] is Q upstream.",
    "waves of impedance {B}, {T} each way",
    required("B", "The impedance: the jump in H for a unit jump in Q.", bound="positive"),
    required("T", "The time a wave takes from end to end.", bound="positive"),
    Parameter("friction", "In steady flow, H falls by this times Q|Q|.", 0.0, bound="not negative"),
    Parameter("reaches", "The grid on which friction is worked out.", 10.0, bound="positive"),
    Parameter("H0", "H upstream before t = 0.", 0.0),
    Parameter("Q0", "The steady Q before t = 0.", 0.0),
    inputs=Inputs(2, 2, "[H upstream, Q downstream]: an effort such as head, and a flow."),
    check=_check,
    output_count=lambda _: 2,
)
def wave_line(net: Network, p: Values, upstream: Form, outflow: Form) -> list[Form]:
    downstream, inflow, first = net.variable(), net.variable(), len(net.lines)
    loss = p.friction * p.Q0 * abs(p.Q0)
    down = net.delay(upstream + p.B * inflow, p.T, p.H0 + p.B * p.Q0)
    up = net.delay(downstream - p.B * outflow, p.T, p.H0 - loss - p.B * p.Q0)
    if p.friction:
        steady_loss = p.friction * net.operate("signed square", outflow)
        waves = []
        for line, sign in ((first, -1), (first + 1, 1)):
            added, slope = net.state(sign * loss), net.memory()
            net.integrate(added, slope)
            net.balances[added.variable] = sign * steady_loss
            waves.append(_Wave(line, added.variable, slope.variable))
        down, up = down + Form({waves[0].loss: 1.0}), up + Form({waves[1].loss: 1.0})
        _schedule(net, p, len(net.processes))
        net.processes.append(partial(_Friction, p, *waves))
    net.definitions[downstream.variable] = down - p.B * outflow
    net.definitions[inflow.variable] = (upstream - up) / p.B
    return [downstream, inflow]


def _schedule(net: Network, p: Values, process: int) -> None:
    reaches = int(p.reaches)

    def edges() -> Iterator[Edge]:
        return (Edge(_steps_at(k, reaches) * p.T / reaches, process=process) for k in count())

    period = p.T / min(reaches, _MOST_TICKS_IN_A_TRANSIT)
    net.schedules.append(Schedule(net.owner, edges, 0.0, 0.0, period, source=False))
