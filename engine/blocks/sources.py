"""Signals given in advance."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from ..problems import BadValue
from .declaration import NO_INPUT, Parameter, Values, block, required
from .elements import Branch, Edge, Schedule
from .form import ZERO, Form, T
from .formulas import formula
from .network import Network

FAMILY = "source"

START = Parameter(
    "start",
    "When it begins. Feature times count from the earliest start in the model.",
    0.0,
    bound="not negative",
)
_OFFSET = Parameter("offset", "A level added at all times, before the start too.", 0.0)


def once(net: Network, edge: Edge) -> None:
    net.schedules.append(Schedule(net.owner, lambda: [edge], edge.time, edge.time))


def _from_start(net: Network, p: Values, signal: Form) -> Form:
    output = net.variable()
    switch = net.switch((), (output,), {False: Branch((ZERO,)), True: Branch((signal,))}, False)
    once(net, Edge(p.start, mode=(switch, True)))
    return output + p.offset


def _with_offset(law: str, p: Values) -> str:
    return law + (", plus {offset}" if p.offset else "")


@block(
    "step",
    FAMILY,
    "A jump to a new level.",
    "{amplitude} from t = {start}",
    Parameter("amplitude", "The height of the jump.", 1.0),
    START,
    _OFFSET,
    inputs=NO_INPUT,
    law_with=lambda p: _with_offset("{amplitude} from t = {start}", p),
)
def step(net: Network, p: Values) -> Form:
    level = net.memory()
    once(net, Edge(p.start, ((level.variable, p.amplitude),)))
    return level + p.offset


@block(
    "ramp",
    FAMILY,
    "A steady rise.",
    "{slope}(t - {start})",
    Parameter("slope", "The rise in one unit of time.", 1.0),
    START,
    _OFFSET,
    inputs=NO_INPUT,
    law_with=lambda p: _with_offset("{slope}(t - {start})" if p.start else "{slope}t", p),
)
def ramp(net: Network, p: Values) -> Form:
    return _from_start(net, p, p.slope * (T - p.start))


def _sine_law(p: Values) -> str:
    time = "(t - {start})" if p.start else "t"
    return _with_offset("{amplitude} sin({omega}" + time + (" + {phase})" if p.phase else ")"), p)


@block(
    "sine",
    FAMILY,
    "A sine wave.",
    "{amplitude} sin({omega}(t - {start}) + {phase})",
    Parameter("amplitude", "Half the swing from peak to peak.", 1.0),
    Parameter("omega", "The frequency in radians per unit of time: 2*pi/period.", 1.0),
    Parameter("phase", "The angle at the start, in radians. pi/2 gives a cosine.", 0.0),
    START,
    _OFFSET,
    inputs=NO_INPUT,
    law_with=_sine_law,
)
def sine(net: Network, p: Values) -> Form:
    wave = formula(net, "sin(angle)", angle=p.omega * (T - p.start) + p.phase)
    return _from_start(net, p, p.amplitude * wave)


def _check_pulse(p: Values, _inputs: int) -> None:
    if p.period is not None and p.period <= p.width:
        raise BadValue(f"must be longer than the width, which is {p.width:g}.", "period")
    if p.width <= 1e-13 * p.start:
        raise BadValue("is lost in the rounding of so late a start. Start earlier.", "width")


@block(
    "pulse",
    FAMILY,
    "One rectangular pulse, or a train of them.",
    "{amplitude} for {width} from t = {start}",
    Parameter("amplitude", "The height of the pulse.", 1.0),
    required("width", "How long each pulse lasts.", bound="positive"),
    START,
    Parameter("period", "The time from one pulse to the next. Leave out for a single pulse."),
    _OFFSET,
    inputs=NO_INPUT,
    check=_check_pulse,
    law_with=lambda p: _with_offset(
        "{amplitude} for {width} from t = {start}" + (", every {period}" if p.period else ""), p
    ),
)
def pulse(net: Network, p: Values) -> Form:
    level = net.memory()

    def edges() -> Iterator[Edge]:
        # Counted, not accumulated, so that late pulses do not drift.
        for begin in (p.start + k * p.period for k in count()) if p.period else [p.start]:
            yield Edge(begin, ((level.variable, p.amplitude),))
            yield Edge(begin + p.width, ((level.variable, 0.0),))

    net.schedules.append(Schedule(net.owner, edges, p.start, p.start + p.width, p.period))
    return level + p.offset


@block(
    "constant",
    FAMILY,
    "A fixed level.",
    "{value}",
    required("value", "The level, at all times."),
    inputs=NO_INPUT,
)
def constant(_net: Network, p: Values) -> Form:
    return Form.of(p.value)
