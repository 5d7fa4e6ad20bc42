"""Blocks that act at the ticks of a clock and hold their output in between."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from ..problems import BadValue
from .declaration import Parameter, Values, block, check_either, required
from .elements import Branch, Edge, Mode, Sample, Schedule
from .form import ZERO, Form
from .network import Network
from .sections import sections

FAMILY = "sampled"

_CLOCK = (
    required("period", "The time between samples.", bound="positive"),
    Parameter("start", "When the first sample is taken.", 0.0, bound="not negative"),
    Parameter("y0", "The output until the first sample.", 0.0),
)

_Updates = list[tuple[int, Form]]


def _clocked(net: Network, p: Values, u: Form, value: Form, updates: _Updates) -> Form:
    """Holds `value` from each tick. During the tick it passes straight through, so that blocks
    which sample together see each other's new values."""
    output, held = net.variable(), net.memory(p.y0)
    sample = Sample(((held.variable, value), *updates), then=False, period=p.period)
    branches: dict[Mode, Branch] = {False: Branch((held,)), True: Branch((value,), sample=sample)}
    switch = net.switch((u,), (output,), branches, False, remembers=True)
    net.samplers.add(switch)
    start, period = p.start, p.period
    net.schedules.append(
        Schedule(
            net.owner,
            lambda: (Edge(start + k * period, mode=(switch, True)) for k in count()),
            start,
            start + len(updates) * period,
            period,
            source=False,
        )
    )
    return output


def _difference_equation(
    net: Network, num: Sequence[float], den: Sequence[float], u: Form, updates: _Updates
) -> Form:
    """The transposed direct form of num/den, in rising powers of 1/z."""
    length = max(len(num), len(den))
    b, a = ([c / den[0] for c in part] + [0.0] * (length - len(part)) for part in (num, den))
    memories = [*(net.memory() for _ in range(length - 1)), ZERO]
    y = net.variable()
    net.definitions[y.variable] = b[0] * u + memories[0]
    for k in range(1, length):
        updates.append((memories[k - 1].variable, b[k] * u - a[k] * y + memories[k]))
    return y


@block("sample_hold", FAMILY, "Samples the input and holds it.", "hold for {period}", *_CLOCK)
def sample_hold(net: Network, p: Values, u: Form) -> Form:
    return _clocked(net, p, u, u, [])


def _check_discrete(p: Values, _inputs: int) -> None:
    check_either(p, "D", "num", "den")
    if p.den and not p.den[0]:
        raise BadValue("begins with 0. The first coefficient belongs to the new output.", "den")
    if any(term.relative_degree < 0 for term in p.D or ()):
        raise BadValue("needs samples from the future. Multiply it by a power of 1/z.", "D")


@block(
    "discrete",
    FAMILY,
    "A difference equation of any order, with its output held between samples.",
    "{D}(z) every {period}",
    Parameter("D", "The function of z, such as (z - 0.9)/(z - 1). Or give num and den.", kind="z"),
    Parameter("num", "In rising powers of 1/z: [1, -0.9] is 1 - 0.9/z.", kind="numbers"),
    Parameter("den", "In rising powers of 1/z: [1, -1] is 1 - 1/z.", kind="numbers"),
    *_CLOCK,
    check=_check_discrete,
    law_with=lambda p: ("{D}" if p.D else "{num}/{den}") + " every {period}",
)
def discrete(net: Network, p: Values, u: Form) -> Form:
    updates: _Updates = []
    total = ZERO if p.D else _difference_equation(net, p.num, p.den, u, updates)
    for term in p.D or ():
        y = u
        for numerator, denominator in sections(term):
            waits = [0.0] * (len(denominator) - len(numerator))
            y = _difference_equation(net, [*waits, *numerator], denominator, y, updates)
        total += term.gain * y
    return _clocked(net, p, u, total, updates)
