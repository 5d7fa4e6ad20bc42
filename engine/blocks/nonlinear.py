"""Nonlinear blocks whose output depends on the present input alone."""

from __future__ import annotations

from ..problems import BadValue
from .declaration import Inputs, Parameter, Values, block, check_limits, gain, required
from .form import ZERO, Form
from .formulas import formula
from .linear import with_limits
from .network import Network
from .piecewise import clip, polyline, three_level

FAMILY = "nonlinear"

LEVEL = Parameter("level", "The size of the output when it is on.", 1.0)


def _check_saturation(p: Values, _inputs: int) -> None:
    one_sided = [key for key in ("lower", "upper") if p[key] is not None]
    if p.limit is None and not one_sided:
        raise BadValue("is missing. Give limit, or lower and upper.", "limit")
    if p.limit is not None and one_sided:
        raise BadValue("cannot be used with limit. Give limit, or lower and upper.", one_sided[0])
    check_limits(p)


def _saturation_law(p: Values) -> str:
    limits = "±{limit}" if p.limit else with_limits("", p).removeprefix(", ")
    return limits if p.K == 1 else limits + ", times {K}"


@block(
    "saturation",
    FAMILY,
    "Follows the input up to a limit.",
    "{K} clip(u, -{limit}, {limit})",
    gain("The slope between the limits. The output reaches K*limit."),
    Parameter("limit", "The input is cut off at ±limit.", bound="positive"),
    Parameter("lower", "In place of limit: the input is cut off below this."),
    Parameter("upper", "In place of limit: the input is cut off above this."),
    check=_check_saturation,
    law_with=_saturation_law,
)
def saturation(net: Network, p: Values, u: Form) -> Form:
    return p.K * (clip(net, u, -p.limit, p.limit) if p.limit else clip(net, u, p.lower, p.upper))


@block(
    "dead_zone",
    FAMILY,
    "Ignores small inputs.",
    "0 within ±{threshold}, then slope {K}",
    gain("The slope outside the zone."),
    required("threshold", "Half the zone's width.", bound="not negative"),
)
def dead_zone(net: Network, p: Values, u: Form) -> Form:
    if not p.threshold:
        return p.K * u
    pieces = [u + p.threshold, ZERO, u - p.threshold]
    events = [
        "leaves its dead zone downward",
        "enters its dead zone",
        "leaves its dead zone upward",
    ]
    return p.K * polyline(net, u, [-p.threshold, p.threshold], pieces, events, initial=1)


@block("relay", FAMILY, "An ideal two-way switch.", "{level} sign(u)", LEVEL)
def relay(net: Network, p: Values, u: Form) -> Form:
    return three_level(net, u, p.level)


@block(
    "relay_dead_zone",
    FAMILY,
    "A relay that is off for small inputs.",
    "0 within ±{threshold}, else ±{level}",
    LEVEL,
    required("threshold", "The relay is on while |u| is above this.", bound="not negative"),
)
def relay_dead_zone(net: Network, p: Values, u: Form) -> Form:
    return three_level(net, u, p.level, p.threshold)


@block(
    "multiply",
    FAMILY,
    "The product of two signals.",
    "{K} u1·u2",
    gain(),
    inputs=Inputs(2, 2, "The two signals to multiply, such as [a, b]."),
)
def multiply(net: Network, p: Values, a: Form, b: Form) -> Form:
    return p.K * net.operate("*", a, b)


@block(
    "sin",
    FAMILY,
    "The sine of the input.",
    "{K} sin({A}u + {B})",
    gain("The amplitude of the output."),
    Parameter("A", "Radians for each unit of input.", 1.0),
    Parameter("B", "The phase in radians. pi/2 gives a cosine.", 0.0),
)
def sin(net: Network, p: Values, u: Form) -> Form:
    return p.K * formula(net, "sin(angle)", angle=p.A * u + p.B)


@block(
    "power",
    FAMILY,
    "A power of the input.",
    "{K}u^{A}",
    gain(),
    required("A", "The exponent. Unless it is whole, the input must not go negative."),
)
def power(net: Network, p: Values, u: Form) -> Form:
    return p.K * formula(net, "u^A", u=u, A=p.A)


@block(
    "expression",
    FAMILY,
    "The value of any formula.",
    "u",
    inputs=Inputs(1, 1, "A formula of signals, parameters and t, such as a*sqrt(abs(b))."),
    law_with=lambda _: "its input",
)
def expression(_net: Network, _p: Values, u: Form) -> Form:
    return u
