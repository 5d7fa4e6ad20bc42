"""Blocks that pick their output by where an input lies: tables, levels and two-way switches."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import cast

from ..problems import BadValue
from .declaration import Inputs, Parameter, Values, block, check_length, check_limits, required
from .elements import Branch, Guard, Mode
from .form import Form
from .network import Network
from .nonlinear import FAMILY
from .piecewise import Slide, slider, slides


def _check_lookup(p: Values, inputs: int) -> None:
    if (inputs == 2) != (p.z is not None):
        raise BadValue("goes with two inputs. Give x, y for one input; x, y, z for two.", "z")
    for key in ("x", "y")[:inputs]:
        if len(p[key]) < 2 or any(a >= b for a, b in pairwise(p[key])):
            raise BadValue("needs two values or more, each above the one before.", key)
    if inputs == 1:
        check_length(p, "y", len(p.x), "x")
    elif (len(p.z), len(p.z[0])) != (len(p.x), len(p.y)):
        raise BadValue(
            f"is {len(p.z)}×{len(p.z[0])} but must be {len(p.x)}×{len(p.y)}: "
            "a row for each x, a column for each y.",
            "z",
        )


def _weights(points: Sequence[float], cell: int) -> list[tuple[int, float, float]]:
    """For each point that bounds the cell: its index, and its weight as constant + slope·u."""
    if cell in (0, len(points)):
        return [(max(cell - 1, 0), 1.0, 0.0)]
    low, high = points[cell - 1], points[cell]
    width = high - low
    return [(cell - 1, high / width, -1 / width), (cell, -low / width, 1 / width)]


def _walls(u: Form, points: Sequence[float], cells: tuple[int, ...], axis: int) -> list[Guard]:
    cell = cells[axis]

    def moved(to: int) -> Mode:
        return (*cells[:axis], to, *cells[axis + 1 :])

    def wall(side: int, point: float) -> Guard:
        def far(margin: float) -> Mode:
            found = bisect_right(points, point - side * margin)
            return moved(cell + side * max(1, side * (found - cell)))

        return Guard(side * (point - u), moved(cell + side), far)

    return [
        wall(side, points[k]) for side, k in ((-1, cell - 1), (1, cell)) if 0 <= k < len(points)
    ]


@block(
    "lookup",
    FAMILY,
    "A table with straight lines between its points, held at its ends.",
    "{x} → {y}",
    required("x", "The input at each point, rising: [0, 1, 2].", "numbers"),
    required("y", "The output at each x. With two inputs: the second input's points.", "numbers"),
    Parameter("z", "With two inputs: a row for each x, a column for each y.", kind="matrix"),
    Parameter(
        "outside",
        "Past the ends the table is held; warn also says so.",
        "hold",
        kind="text",
        choices=("hold", "warn"),
    ),
    inputs=Inputs(1, 2, "The input, or two such as [gate, speed] for a table z."),
    check=_check_lookup,
    law_with=lambda p: "table of {x} by {y}" if p.z else "{x} → {y}",
)
def lookup(net: Network, p: Values, *inputs: Form) -> Form:
    output = net.variable()
    u, v = inputs[0], inputs[-1]
    product = net.operate("*", u, v) if p.z else Form()

    def branch(mode: Mode) -> Branch:
        cells = cast(tuple[int, ...], mode)
        guards = _walls(u, p.x, cells, 0) + (_walls(v, p.y, cells, 1) if p.z else [])
        terms: list[tuple[float, Form]] = []
        for i, a, b in _weights(p.x, cells[0]):
            for j, c, d in _weights(p.y, cells[1]) if p.z else [(0, 1.0, 0.0)]:
                value = p.z[i][j] if p.z else p.y[i]
                parts = (a * c, Form.of(1.0)), (b * c, u), (a * d, v), (b * d, product)
                terms += [(value * weight, form) for weight, form in parts]
        return Branch((Form.weighted(terms),), tuple(guards), "passes a point of its table")

    net.switch(inputs, (output,), branch, (1,) * len(inputs))
    for number, (u_k, points) in enumerate(
        zip(inputs, (p.x, p.y), strict=False) if p.outside == "warn" else (), 1
    ):
        fault = (
            f"input {number} is outside the table, which runs from {points[0]:g} to {points[-1]:g}"
        )
        _alarm(net, u_k, points[0], points[-1], f"{fault}. Its edge is used; extend the table")
    return output


@block(
    "quantizer",
    FAMILY,
    "Rounds to the nearest multiple, as a converter or an encoder does.",
    "steps of {interval}",
    required("interval", "The distance between levels.", bound="positive"),
)
def quantizer(net: Network, p: Values, u: Form) -> Form:
    output = net.variable()
    slide = slider(net, output)

    def leave(level: int, side: int) -> Guard:
        def far(margin: float) -> Mode:
            return level + side * max(1, math.ceil(-margin / p.interval))

        margin = side * ((level + side / 2) * p.interval - u)
        # A half rounds away from zero.
        tie = level + side if side * level >= 0 else None
        return Guard(
            margin,
            level + side,
            far,
            slides(min(level, level + side), max(level, level + side)),
            tie,
        )

    def branch(mode: Mode) -> Branch:
        if isinstance(mode, Slide):
            below = cast(int, mode.below) * p.interval
            surface = u - (below + p.interval / 2)
            return slide(mode, surface, Form.of(below), Form.of(below + p.interval))
        level = cast(int, mode)
        value = level * p.interval
        return Branch((Form.of(value),), (leave(level, 1), leave(level, -1)), f"steps to {value:g}")

    net.switch((u,), (output,), branch, 0)
    return output


@block(
    "switch",
    FAMILY,
    "Passes one of two signals, as a third decides.",
    "u2 if u1 > {threshold}, else u3",
    Parameter("threshold", "The second input passes while the first is above this.", 0.0),
    inputs=Inputs(3, 3, "[control, above, below]: the deciding signal, then the two choices."),
)
def switch(net: Network, p: Values, control: Form, above: Form, below: Form) -> Form:
    output = net.variable()
    slide = slider(net, output)
    excess = control - p.threshold
    options = slides(False, True) + slides(False, True, rising=False)

    def branch(mode: Mode) -> Branch:
        if isinstance(mode, Slide):
            return slide(mode, excess, below, above)
        if mode:
            leave = Guard(excess, False, slides=options, tie=False)
            return Branch((above,), (leave,), "passes its second input")
        return Branch((below,), (Guard(-excess, True, slides=options),), "passes its third input")

    net.switch((control, above, below), (output,), branch, False)
    return output


def _check_alarm(p: Values, _inputs: int) -> None:
    if p.lower is None and p.upper is None:
        raise BadValue("is missing. Give lower, upper or both.", "lower")
    check_limits(p)


@block(
    "alarm",
    FAMILY,
    "Warns when a signal leaves a range. Its output is 1 outside the range, and 0 inside.",
    "warns outside {lower} to {upper}",
    Parameter("lower", "It warns below this."),
    Parameter("upper", "It warns above this."),
    Parameter("message", "What the warning says.", "its input leaves the range", kind="text"),
    check=_check_alarm,
)
def alarm(net: Network, p: Values, u: Form) -> Form:
    return _alarm(net, u, p.lower, p.upper, p.message)


def _alarm(net: Network, u: Form, lower: float | None, upper: float | None, message: str) -> Form:
    output = net.variable()
    edges = {side: edge for side, edge in ((-1, lower), (1, upper)) if edge is not None}
    exits = tuple(Guard(side * (edge - u), side) for side, edge in edges.items())
    branches: dict[Mode, Branch] = {0: Branch((Form(),), exits, "")}
    event = f"warns: {message.rstrip('.')}"
    for side, edge in edges.items():
        branches[side] = Branch((Form.of(1.0),), (Guard(side * (u - edge), 0),), event)
    net.alarms[net.switch((u,), (output,), branches, 0, remembers=True)] = event
    return output
