"""A line that carries waves both ways, such as a pipe full of water.

With no friction, the waves are two true dead times. With it, they cross a grid by the method of
characteristics, and come out as straight lines between the grid's instants.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..problems import BadValue
from .declaration import Inputs, Parameter, Values, block, required
from .elements import Edge, Pipeline, Schedule
from .form import Form
from .network import Network

_MOST_REACHES = 100_000
_FEWEST_TICKS_IN_A_TRANSIT = 20
_ROUGH = 2e-5


class _Grid:
    """Holds H + BQ going down and H - BQ going up, from the upstream end.

    A fine grid is ticked only now and then. It catches up with what has entered it, and then
    predicts the friction on what is about to leave. Near a front, it is ticked at every step.
    """

    def __init__(self, p: Values, lines: tuple[int, int], start: tuple[int, int]) -> None:
        """`start` has the variables of the wave that arrives downstream, and of the flow."""
        self._p, self._lines, self._start, self._reaches = p, lines, start, int(p.reaches)
        self._step = p.T / p.reaches
        self._factor = p.friction / p.reaches / (2 * p.B) ** 2
        self._done = self._due = 0

    def tick(self, value: Callable[[int], float], pipelines: Callable[[int], Pipeline]) -> float:
        lines = [pipelines(line) for line in self._lines]
        if self._due:
            times = [k * self._step for k in range(self._done + 1, self._due + 1)]
            self._catch_up(*([line.input_at(time) for time in times] for line in lines))
        else:
            self._fill(*map(value, self._start))
        ahead, ripple = self._smooth_steps()
        ends = (self._down[::-1], self._up[::-1]), (self._up, self._down)
        for line, (leaving, other) in zip(lines, ends, strict=True):
            difference = leaving[1 : ahead + 1] - other[1 : ahead + 1]
            values = leaving[: ahead + 1].copy()
            values[1:] -= self._factor * np.cumsum(difference * abs(difference))
            line.supply(self._due * self._step, self._step, values.tolist(), ripple)
        self._done, self._due = self._due, self._due + ahead
        return self._due * self._step

    def _fill(self, arriving: float, flow: float) -> None:
        loss = self._p.friction * flow * abs(flow)
        self._down = arriving + loss * np.linspace(1, 0, self._reaches + 1)
        self._up = self._down - 2 * self._p.B * flow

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

    def _smooth_steps(self) -> tuple[int, float]:
        """The steps from either end to the nearest front, and the largest corner before it."""
        most = self._reaches // _FEWEST_TICKS_IN_A_TRANSIT
        if most < 2 or not self._due:
            return 1, 0.0
        waves = np.array([self._down, self._up])
        ends = np.concatenate([waves[:, : most + 1], waves[:, : -most - 2 : -1]])
        corners = abs(np.diff(ends, 2)).max(axis=0)
        rough = corners > _ROUGH * abs(ends).max()
        ahead = int(rough.argmax()) + 1 if rough.any() else most
        return ahead, float(corners[: ahead - 1].max(initial=0.0))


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
    down = net.delay(upstream + p.B * inflow, p.T, p.H0 - loss + p.B * p.Q0)
    up = net.delay(downstream - p.B * outflow, p.T, p.H0 - p.B * p.Q0)
    if p.friction:
        _add_grid(net, p, (first, first + 1), outflow)
    net.definitions[downstream.variable] = down - p.B * outflow
    net.definitions[inflow.variable] = (upstream - up) / p.B
    return [downstream, inflow]


def _add_grid(net: Network, p: Values, lines: tuple[int, int], outflow: Form) -> None:
    flow, loss = net.memory(p.Q0).variable, p.friction * net.operate("signed square", outflow)
    net.balances[flow] = outflow
    edges = [Edge(0.0, process=len(net.processes))]
    for index, sign in zip(lines, (-1, 1), strict=True):
        net.lines[index] = line = replace(net.lines[index], supplied=True)
        net.balances[line.level] += sign * loss
        edges.append(Edge(0.0, mode=(line.switch, False)))
    net.processes.append(partial(_Grid, p, lines, (net.lines[lines[0]].level, flow)))
    net.schedules.append(Schedule(net.owner, edges.copy, 0.0, 0.0, p.T / p.reaches, source=False))
