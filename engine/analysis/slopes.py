"""What takes the place of each nonlinear block, and whether anything can."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..blocks.elements import Operation
from ..blocks.form import ONE, TIME, Form
from ..blocks.formulas import formula
from ..blocks.network import Network
from ..blocks.operations import OPERATIONS
from ..expression.tree import Name, names_in
from ..expression.writing import write
from ..model.diagram import Block, Diagram
from ..problems import BadValue
from .linear import NoAnswer
from .operating import AT_A_SWITCH, refuse_sliding
from .probe import Point, Probe, port, rewired

_ON_THE_EDGE = 1e-9
_ELSEWHERE = "Move the operating point, or give another time, as in --at 1."


@dataclass(frozen=True)
class Slope:
    """Of a block's "law", of a formula in its "input", or of its "limit".

    `what` is the block's type or the formula. `by` holds the slope by each input or signal, and
    `at` their values. A limit has slope 1 while it is not reached, and 0 while it is.
    """

    block: str
    part: Literal["law", "input", "limit"]
    what: str
    by: Mapping[str, float]
    at: Mapping[str, float]


def check_slopes(probe: Probe, point: Point) -> None:
    """Raises NoAnswer if a block is at a jump, at a corner, or infinitely steep."""
    refuse_sliding(probe, point.modes)
    net = probe.net
    forms = [*probe.signals.values(), *(net.derivatives[state] for state in probe.states)]
    regime = probe.regime(point.modes, forms)
    _check_operations(probe, point, set(regime.operations).intersection(probe.bends()))
    guards = [
        (g, switch) for g, switch, _ in regime.watches if switch is not None and not g.jumps_only
    ]
    margins, moves, sizes = probe.read(point, [guard.margin for guard, _ in guards])
    here = probe.read(point, forms).slopes
    moving = [column for v, column in probe.columns.items() if v not in (ONE, TIME)]
    for (guard, switch), margin, size, move in zip(guards, margins, sizes, moves, strict=True):
        if margin > _ON_THE_EDGE * size or guard.margin.constant is not None:
            continue
        owner = net.switches[switch].owner
        modes = (*point.modes[:switch], guard.target, *point.modes[switch + 1 :])
        beyond, own = replace(point, modes=modes), [Form({net.switches[switch].outputs[0]: 1.0})]
        before, after = probe.read(point, own), probe.read(beyond, own)
        jumps = abs(after.values - before.values) > 1e-6 * (before.sizes + after.sizes + size)
        if (guard.slides or jumps.any()) and move[moving].any():
            raise NoAnswer(AT_A_SWITCH, owner)
        if not np.allclose(here[:, moving], probe.read(beyond, forms).slopes[:, moving], 1e-7, 0):
            raise NoAnswer(f"is at a corner, with another slope on each side. {_ELSEWHERE}", owner)


def _check_operations(probe: Probe, point: Point, variables: set[int]) -> None:
    found = {v: probe.net.definitions.get(v) for v in sorted(variables)}
    operations = {v: op for v, op in found.items() if isinstance(op, Operation)}
    arguments = [form for operation in operations.values() for form in operation.arguments]
    values = iter(probe.read(point, arguments).values.tolist())
    for variable, operation in operations.items():
        at = {name: next(values) for name, _ in zip("ab", operation.arguments, strict=False)}
        partials = zip(OPERATIONS[operation.function].partials, operation.arguments, strict=True)
        for partial in (text for text, argument in partials if argument.constant is None):
            try:
                formula(Network(), partial, **at)
            except (BadValue, ArithmeticError):
                name = {"root": "a root", "^": "a power", "/": "a quotient"}.get(operation.function)
                where = ", ".join(f"{value:.4g}" for value in at.values())
                message = f"{name or operation.function} has no finite slope at {where}."
                raise NoAnswer(f"{message} {_ELSEWHERE}", probe.net.owners[variable]) from None


def slopes(diagram: Diagram, point: Point) -> list[Slope]:
    ported = rewired(diagram, (part for b in diagram.blocks.values() for part in _with_ports(b)))
    whole = Probe(ported)
    names = list(whole.signals)
    values = dict(
        zip(names, whole.read(point, [*whole.signals.values()]).values.tolist(), strict=True)
    )
    # With every signal cut, what is left of each block is its own law.
    apart = Probe(ported, cut=names)
    bent = {apart.net.owners[variable] for variable in apart.bends()}
    shown = [block for block in ported.blocks.values() if block.name in bent]
    forms: list[Form] = [apart.returns[block.outputs[0]] for block in shown]
    found = []
    for block, row in zip(shown, apart.read(point, forms, values).slopes, strict=True):
        used = [name for tree in block.inputs for name in names_in(tree) if name in values]
        by = {name: float(row[apart.columns[apart.cut[name]]]) + 0.0 for name in used}
        if block.name not in diagram.blocks:
            owner, at = block.name.rpartition(" ")[0], {name: values[name] for name in by}
            found.append(Slope(owner, "input", write(block.inputs[0]), by, at))
            continue
        texts = dict(zip(used, map(write, diagram.blocks[block.name].inputs), strict=True))
        at = {texts[name]: values[name] for name in by}
        if block.type.family == "linear":
            switches = zip(apart.net.switches, point.modes, strict=True)
            free = all(mode == s.initial for s, mode in switches if s.owner == block.name)
            found.append(
                Slope(block.name, "limit", block.type.name, dict.fromkeys(at, 1.0 * free), at)
            )
        else:
            summed = {text: sum(by[n] for n in by if texts[n] == text) for text in at}
            found.append(Slope(block.name, "law", block.type.name, summed, at))
    return found


def _with_ports(block: Block) -> Iterator[Block]:
    names = [f"{block.name} {k}" for k in range(len(block.inputs))]
    yield from (port(name, tree, block) for name, tree in zip(names, block.inputs, strict=True))
    yield replace(block, inputs=tuple(map(Name, names)))
