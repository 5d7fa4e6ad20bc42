"""Each nonlinear element as a straight line, plus a remainder that can be bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from ..blocks.elements import Branch, Mode, Operation, Switch
from ..blocks.form import Form
from ..blocks.operations import OPERATIONS
from .intervals import Range, enclose, plus, times
from .linear import NoAnswer

_SLICES, _MOST_MODES = 6, 60

Watch = Callable[[Form], int]
"""Gives a form a row in the box, and returns that row."""


class Remainder(Protocol):
    """`box` has the least and greatest value of each row. Both methods may raise NoAnswer."""

    line: Form
    rows: list[int]
    """Those that it follows within an instant."""

    def range(self, box: Sequence[Range]) -> Range: ...

    def change(self, box: Sequence[Range], errors: Sequence[float]) -> float:
        """The most by which it differs between two points of the box, `errors` apart."""
        ...


class Curved:
    """A smooth function, less its tangent at `values`."""

    def __init__(self, owner: str, operation: Operation, values: list[float], watch: Watch) -> None:
        self._owner, self._law, self._at = owner, OPERATIONS[operation.function], values
        self.rows = [watch(argument) for argument in operation.arguments]
        self._moving = [argument.constant is None for argument in operation.arguments]
        point = [(value, value) for value in values]
        self._slopes = [low for low, _ in self._partials(point)]
        self._value = self._enclose(self._law.value, point)[0]
        offsets = (argument - at for argument, at in zip(operation.arguments, values, strict=True))
        self.line = Form.weighted(zip(self._slopes, offsets, strict=True)) + self._value

    def _enclose(self, formula: str, ranges: Sequence[Range]) -> Range:
        try:
            return enclose(formula, dict(zip("ab", ranges, strict=False)))
        except (ArithmeticError, ValueError):
            message = "has no Lipschitz constant over the box that its input may reach"
            raise NoAnswer(message, self._owner) from None

    def _partials(self, ranges: Sequence[Range]) -> list[Range]:
        formulas = zip(self._law.partials, self._moving, strict=True)
        return [self._enclose(text, ranges) if moves else (0.0, 0.0) for text, moves in formulas]

    def _bends(self, ranges: Sequence[Range]) -> list[Range]:
        """The slopes of the remainder."""
        # The value comes first, as a jump of atan2 does not show in its slopes.
        self._enclose(self._law.value, ranges)
        return [
            plus(p, (-k, -k)) for p, k in zip(self._partials(ranges), self._slopes, strict=True)
        ]

    def range(self, box: Sequence[Range]) -> Range:
        ranges = [box[row] for row in self.rows]
        if self._law.value == "a*b":
            a, b = (plus(r, (-at, -at)) for r, at in zip(ranges, self._at, strict=True))
            return times(a, b)
        first, last = ranges[0]
        cuts = [first + (last - first) * k / _SLICES for k in range(_SLICES)] + [last]
        found = [self._over([piece, *ranges[1:]]) for piece in pairwise(cuts)]
        return min(low for low, _ in found), max(high for _, high in found)

    def _over(self, ranges: Sequence[Range]) -> Range:
        """By the mean value theorem, from the middle of the ranges."""
        middles = [(low + high) / 2 for low, high in ranges]
        centre = self._enclose(self._law.value, [(m, m) for m in middles])[0] - self._value
        centre -= sum(
            k * (m - at) for k, m, at in zip(self._slopes, middles, self._at, strict=True)
        )
        widths = zip(self._bends(ranges), ranges, strict=True)
        spread = sum(_size(bend) * (high - low) / 2 for bend, (low, high) in widths)
        return centre - spread, centre + spread

    def change(self, box: Sequence[Range], errors: Sequence[float]) -> float:
        if not any(errors[row] for row in self.rows):
            return 0.0
        bends = self._bends([box[row] for row in self.rows])
        return sum(_size(bend) * errors[row] for bend, row in zip(bends, self.rows, strict=True))


class Late:
    """A dead time gives out only what went in, so all of it is remainder."""

    line = Form()

    def __init__(self, row: int, initial: float) -> None:
        self._row, self._initial, self.rows = row, initial, list[int]()

    def range(self, box: Sequence[Range]) -> Range:
        low, high = box[self._row]
        return min(low, self._initial), max(high, self._initial)

    def change(self, box: Sequence[Range], errors: Sequence[float]) -> float:
        return errors[self._row]


@dataclass(frozen=True)
class _Piece:
    """One mode. `excess` is `factor` times the margin of a guard, where a factor is given."""

    excess: int
    margins: list[int]
    factors: list[float | None]


class Switched:
    """A switch, less its law in one mode."""

    def __init__(self, switch: Switch, present: Mode, watch: Watch) -> None:
        self._owner = switch.owner
        if len(switch.outputs) > 1 or any(g.jumps_only for g in switch.branch(present).guards):
            raise NoAnswer("has a memory of its own", switch.owner)
        branches = None if switch.remembers else _branches(switch)
        self._whole = branches is not None
        """Whether all its modes are known. If not, it must stay in the present one."""
        branches = branches or {present: switch.branch(present)}
        self._continuous = self._whole and all(
            _factor(_law(branches[guard.target]) - _law(branch), guard.margin) is not None
            for branch in branches.values()
            for guard in branch.guards
        )
        usual = self._continuous and _law(branches[switch.initial]).constant is None
        self.line = _law(branches[switch.initial if usual else present])
        self._pieces = [
            _Piece(
                watch(excess := _law(branch) - self.line),
                [watch(guard.margin) for guard in branch.guards],
                [_factor(excess, guard.margin) for guard in branch.guards],
            )
            for branch in branches.values()
        ]
        self.rows = [row for piece in self._pieces for row in (piece.excess, *piece.margins)]

    def _possible(self, box: Sequence[Range]) -> list[_Piece]:
        if self._whole:
            return [p for p in self._pieces if all(box[row][1] >= 0 for row in p.margins)]
        if any(box[row][0] < 0 for row in self._pieces[0].margins):
            raise self._jumps()
        return self._pieces

    def _jumps(self) -> NoAnswer:
        return NoAnswer("may switch, and has no Lipschitz constant across that", self._owner)

    def range(self, box: Sequence[Range]) -> Range:
        ends = []
        for piece in self._possible(box):
            found = box[piece.excess]
            for row, factor in zip(piece.margins, piece.factors, strict=True):
                if factor is not None:
                    found = times((factor, factor), (max(box[row][0], 0.0), box[row][1]))
            ends += found
        return min(ends, default=0.0), max(ends, default=0.0)

    def change(self, box: Sequence[Range], errors: Sequence[float]) -> float:
        possible = self._possible(box)
        swayed = any(errors[row] for piece in possible for row in piece.margins)
        if swayed and len(possible) > 1 and not self._continuous:
            raise self._jumps()
        return max((errors[piece.excess] for piece in possible), default=0.0)


def _size(values: Range) -> float:
    return max(-values[0], values[1])


def _law(branch: Branch) -> Form:
    (form,) = branch.outputs
    assert isinstance(form, Form)
    return form


def _branches(switch: Switch) -> dict[Mode, Branch] | None:
    """Every mode, if they are few."""
    found, waiting = {}, [switch.initial]
    while waiting and len(found) <= _MOST_MODES:
        if (mode := waiting.pop()) not in found:
            found[mode] = switch.branch(mode)
            waiting += [guard.target for guard in found[mode].guards]
    return None if waiting else found


def _factor(form: Form, margin: Form) -> float | None:
    """What `margin` must be multiplied by to give `form`, if anything will."""
    if not (form and margin):
        return None if form else 0.0
    variables = list(form.keys() | margin.keys())
    a, b = (np.array([f.get(variable, 0.0) for variable in variables]) for f in (form, margin))
    factor = float(a @ b / (b @ b))
    return factor if math.isfinite(factor) and np.allclose(a, factor * b, 1e-11, 0) else None
