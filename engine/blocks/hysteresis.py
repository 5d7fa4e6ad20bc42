"""Nonlinear blocks that remember their past."""

from __future__ import annotations

from ..problems import BadValue
from .declaration import Parameter, Values, block, check_either, gain, required
from .elements import Branch, Guard, Mode
from .form import ZERO, Form
from .network import Network
from .nonlinear import FAMILY, LEVEL
from .piecewise import three_level


@block(
    "backlash",
    FAMILY,
    "Play in a gear: the output holds until the input takes up the slack.",
    "play ±{threshold}, slope {K}",
    gain("The ratio while the gear is driving."),
    required("threshold", "Half the width of the play, in input units.", bound="not negative"),
    Parameter("y0", "The output at t = 0.", 0.0),
)
def backlash(net: Network, p: Values, u: Form) -> Form:
    if not (p.threshold and p.K):
        return p.K * u
    position, rest = net.variable(), net.memory(p.y0 / p.K)
    net.balances[rest.variable] = u
    contacts = tuple(Guard(p.threshold - side * (u - rest), side) for side in (1, -1))
    branches: dict[Mode, Branch] = {0: Branch((rest,), contacts, "loses contact")}
    for side, direction in ((1, "upward"), (-1, "downward")):
        driven = u - side * p.threshold
        guards = Guard(side * (driven - rest), 0, jumps_only=True), Guard(side * net.rate(u), 0)
        branches[side] = Branch(
            (driven,), guards, f"drives {direction}", ((rest.variable, driven),)
        )
    net.switch((u,), (position,), branches, 0, remembers=True)
    return p.K * position


def _relay(net: Network, p: Values, u: Form, guards: dict[int, list[Guard]], initial: int) -> Form:
    output = net.variable()
    branches: dict[Mode, Branch] = {
        side: Branch((Form.of(side * p.level),), tuple(exits), f"switches to {side * p.level:g}")
        for side, exits in guards.items()
    }
    if p.y0 is not None and p.level:
        initial = round(p.y0 / p.level)
    net.switch((u,), (output,), branches, initial, remembers=True)
    return output


def _check_y0(p: Values, *allowed: float) -> None:
    if p.y0 is not None and p.y0 not in allowed:
        choices = " or ".join(f"{value:g}" for value in allowed)
        raise BadValue(f"is not a value that this relay takes. Give {choices}.", "y0")


@block(
    "relay_hysteresis",
    FAMILY,
    "A relay that switches late each way, like a thermostat.",
    "±{level}, switching at ±{threshold}",
    LEVEL,
    required(
        "threshold",
        "It goes up once u > threshold, down once u < -threshold.",
        bound="not negative",
    ),
    Parameter("y0", "The output at t = 0: level or -level. Leave out for -level."),
    check=lambda p, _: _check_y0(p, p.level, -p.level),
)
def relay_hysteresis(net: Network, p: Values, u: Form) -> Form:
    if not p.threshold:
        return three_level(net, u, p.level)
    return _relay(net, p, u, {side: [Guard(side * u + p.threshold, -side)] for side in (1, -1)}, -1)


def _check_on_off(p: Values, _inputs: int) -> None:
    if p.off > p.on:
        raise BadValue(f"must not be above on, which is {p.on:g}.", "off")
    _check_y0(p, 0.0, p.level, -p.level)


@block(
    "relay_dead_zone_hysteresis",
    FAMILY,
    "A three-position relay that switches late each way.",
    "±{level} past ±{on}, 0 inside ±{off}",
    LEVEL,
    required("on", "It turns on once |u| is above this.", bound="not negative"),
    required("off", "It turns off once |u| is below this. At most on.", bound="not negative"),
    Parameter("y0", "The output at t = 0: 0, level or -level.", 0.0),
    check=_check_on_off,
)
def relay_dead_zone_hysteresis(net: Network, p: Values, u: Form) -> Form:
    if p.on == p.off:
        return three_level(net, u, p.level, p.on)
    guards = {side: [Guard(side * u - p.off, 0)] for side in (1, -1)}
    guards[0] = [Guard(p.on - side * u, side) for side in (1, -1)]
    return _relay(net, p, u, guards, 0)


def _check_rates(p: Values, _inputs: int) -> None:
    check_either(p, "rate", "rise", "fall")


@block(
    "rate_limit",
    FAMILY,
    "Follows the input, no faster than a given rate.",
    "rate within ±{rate}",
    Parameter("rate", "The fastest change either way, per unit of time.", bound="positive"),
    Parameter("rise", "In place of rate: the fastest change upward.", bound="positive"),
    Parameter("fall", "In place of rate: the fastest change downward.", bound="positive"),
    Parameter("y0", "The output at t = 0. Leave out for the input just before then."),
    check=_check_rates,
    law_with=lambda p: "rate within ±{rate}" if p.rate else "up at {rise}, down at {fall}",
)
def rate_limit(net: Network, p: Values, u: Form) -> Form:
    output, slope, y = net.variable(), net.variable(), net.state(p.y0 or 0.0)
    net.integrate(y, slope)
    net.balances[y.variable] = u
    rates = {1: p.rate or p.rise, -1: p.rate or p.fall}
    exits = [Guard(side * (y - u), side, jumps_only=True) for side in rates]
    exits += [Guard(rate - side * net.rate(u), side) for side, rate in rates.items()]
    following = Branch((u, ZERO), tuple(exits), "catches up with its input", ((y.variable, u),))
    branches: dict[Mode, Branch] = {0: following}
    for side, verb in ((1, "rises"), (-1, "falls")):
        outputs = y, Form.of(side * rates[side])
        branches[side] = Branch(outputs, (Guard(side * (u - y), 0),), f"{verb} at its limit")
    # Starting as a follower would overwrite y0 with the input.
    net.switch((u,), (output, slope), branches, 0 if p.y0 is None else 1, remembers=True)
    return output
