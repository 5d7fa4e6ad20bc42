"""Piecewise-linear laws that blocks and expressions share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

from .elements import Branch, Constraint, Guard, Mode
from .form import Form
from .network import Network

_HIGHEST_SLIDING_ORDER = 2


class Slide(NamedTuple):
    """Motion along the boundary between two modes.

    `order` is how often the switching function must be differentiated to meet the output.
    """

    below: Mode
    above: Mode
    order: int
    rising: bool = True
    """Whether the output is greater on the upper side."""


def slides(below: Mode, above: Mode, rising: bool = True) -> tuple[Slide, ...]:
    return tuple(Slide(below, above, order, rising) for order in range(_HIGHEST_SLIDING_ORDER + 1))


def slider(net: Network, output: Form) -> Callable[[Slide, Form, Form, Form], Branch]:
    """Makes the sliding branches of a discontinuous `output`, after Filippov."""
    memories = [net.memory() for _ in range(_HIGHEST_SLIDING_ORDER)]

    def branch(mode: Slide, surface: Form, below: Form, above: Form) -> Branch:
        rates = [surface]
        for _ in range(mode.order):
            rates.append(net.rate(rates[-1]))
        guards: list[Guard] = []
        for rate, before in zip(rates[:-1], memories, strict=False):
            guards.append(Guard(before - rate, mode.above, jumps_only=True))
            guards.append(Guard(rate - before, mode.below, jumps_only=True))
        direction = 1.0 if mode.rising else -1.0
        guards.append(Guard(direction * (above - output), mode.above))
        guards.append(Guard(direction * (output - below), mode.below))
        latches = tuple((m.variable, rate) for m, rate in zip(memories, rates[:-1], strict=False))
        return Branch((Constraint(rates[-1]),), tuple(guards), "slides", latches, tuple(rates[:-1]))

    return branch


def polyline(
    net: Network,
    u: Form,
    corners: Sequence[float],
    pieces: Sequence[Form],
    events: Sequence[str],
    initial: int = 0,
) -> Form:
    """A continuous function of `u` that is `pieces[k]` between corners k - 1 and k."""
    output = net.variable()

    def branch(mode: Mode) -> Branch:
        k = cast(int, mode)
        guards = [Guard(u - corners[k - 1], k - 1)] if k > 0 else []
        guards += [Guard(corners[k] - u, k + 1)] if k < len(corners) else []
        return Branch((pieces[k],), tuple(guards), events[k])

    net.switch((u, *pieces), (output,), branch, initial)
    return output


def clip(net: Network, u: Form, lower: float | None, upper: float | None) -> Form:
    corners, pieces, events = [], [u], ["leaves its limit"]
    if lower is not None:
        corners, pieces = [lower], [Form.of(lower), u]
        events.insert(0, "reaches its lower limit")
    if upper is not None:
        corners.append(upper)
        pieces.append(Form.of(upper))
        events.append("reaches its upper limit")
    return polyline(net, u, corners, pieces, events, int(lower is not None)) if corners else u


def larger(net: Network, a: Form, b: Form, function: str) -> Form:
    return polyline(net, a - b, [0.0], [b, a], [f"{function}() changes branch"] * 2, initial=1)


def three_level(net: Network, u: Form, level: float, threshold: float = 0.0) -> Form:
    """0 for |u| ≤ threshold, else ±level."""
    output = net.variable()
    slide = slider(net, output)

    def leave(side: int, target: int) -> Guard:
        below, above = sorted((side, target))
        return Guard(side * u - threshold, target, slides=slides(below, above, level > 0), tie=0)

    def enter(side: int) -> Guard:
        below, above = sorted((0, side))
        options = slides(below, above, level > 0) if threshold else ()
        return Guard(threshold - side * u, side, slides=options)

    def branch(mode: Mode) -> Branch:
        if isinstance(mode, Slide):
            below, above = cast(int, mode.below), cast(int, mode.above)
            surface = u - (below + above) * threshold
            return slide(mode, surface, Form.of(below * level), Form.of(above * level))
        side = cast(int, mode)
        if not side:
            return Branch((Form(),), (enter(1), enter(-1)), "switches to 0")
        guard = leave(side, 0 if threshold else -side)
        return Branch((Form.of(side * level),), (guard,), f"switches to {side * level:g}")

    net.switch((u,), (output,), branch, 0)
    return output
