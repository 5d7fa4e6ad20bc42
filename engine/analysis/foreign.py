"""Blocks from the linear systems of SciPy and python-control, neither of which is imported."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..problems import ModelError, Problem


def linear_block(system: Any, input: str | Sequence[str], **fields: Any) -> dict[str, Any]:
    """The block for a system of SciPy or python-control, to go in a `Model`.

    `input` is its `in`, a list if it has several. `fields` are added, such as `x0`.
    Raises ModelError if no block can stand for the system.
    """
    period = getattr(system, "dt", None)
    if period is True and "period" not in fields:
        raise _refusal("has no sampling period. Give it one, as in period=0.1.")
    if hasattr(system, "to_tf") and not hasattr(system, "A") and not hasattr(system, "num"):
        system = system.to_tf()
    if all(hasattr(system, name) for name in "ABCD"):
        block = _from_matrices([np.atleast_2d(getattr(system, name)) for name in "ABCD"], period)
    elif hasattr(system, "num") and hasattr(system, "den"):
        block = _from_fractions(_table(system.num, system.den), period)
    else:
        kinds = "a transfer function, a state-space or a zero-pole-gain system"
        raise _refusal(f"is a {type(system).__name__}. Give {kinds}.")
    written = input if isinstance(input, str) else list(input)
    return {"type": block.pop("type"), "in": written, **block, **fields}


_Fraction = tuple[np.ndarray, np.ndarray]


def _table(num: Any, den: Any) -> list[list[_Fraction]]:
    """A row for each output. SciPy gives all of them one denominator."""
    if np.ndim(den[0]) == 0:
        return [[(row, np.asarray(den))] for row in np.atleast_2d(num)]
    return [list(zip(*rows, strict=True)) for rows in zip(num, den, strict=True)]


def _from_fractions(table: list[list[_Fraction]], period: Any) -> dict[str, Any]:
    trimmed = [[[np.trim_zeros(_real(p), "f") or [0.0] for p in f] for f in row] for row in table]
    if any(len(num) > len(den) for row in trimmed for num, den in row):
        raise _refusal("is improper. Add a fast pole to it, or merge it with the next block.")
    if len(table) * len(table[0]) > 1:
        return _from_matrices(_side_by_side(trimmed), period)
    num, den = trimmed[0][0]
    if not period:
        return {"type": "tf", "num": num, "den": den}
    waits = [0.0] * (len(den) - len(num))
    return {"type": "discrete", "period": float(period), "num": waits + num, "den": den}


def _side_by_side(table: list[list[list[list[float]]]]) -> list[np.ndarray]:
    """Each entry in companion form."""
    order = sum(len(den) - 1 for row in table for _, den in row)
    whole, first = np.zeros((order + len(table), order + len(table[0]))), 0
    for i, row in enumerate(table, order):
        for j, (num, den) in enumerate(row, order):
            top, bottom = np.pad(num, (len(den) - len(num), 0)) / den[0], np.array(den) / den[0]
            own = slice(first, first + len(den) - 1)
            if len(den) > 1:
                whole[own, own] = np.eye(len(den) - 1, k=-1)
                whole[first, own], whole[first, j] = -bottom[1:], 1.0
            whole[i, own], whole[i, j] = top[1:] - top[0] * bottom[1:], top[0]
            first = own.stop
    return [part for half in np.vsplit(whole, [order]) for part in np.hsplit(half, [order])]


def _from_matrices(matrices: list[np.ndarray], period: Any) -> dict[str, Any]:
    a, b, c, d = matrices
    if period and d.size > 1:
        raise _refusal("is sampled, with several inputs or outputs. Make a block of each entry.")
    if not a.size and len(d) == 1:
        return (
            _from_fractions([[(d[0], np.ones(1))]], period)
            if period
            else {
                "type": "sum",
                "weights": _real(d[0]),
            }
        )
    if period:
        den = np.poly(a)
        return _from_fractions([[(np.poly(a - b @ c) + (d.item() - 1) * den, den)]], period)
    if not a.size:
        raise _refusal("is a plain matrix of gains. Put it under [matrices].")
    return {"type": "state_space", **dict(zip("ABCD", map(_real, matrices), strict=True))}


def _real(values: Any) -> Any:
    if np.any(np.imag(values)):
        raise _refusal("has complex coefficients. Give each complex root its conjugate.")
    return np.real(values).astype(float).tolist()


def _refusal(reason: str) -> ModelError:
    return ModelError([Problem(f"the system {reason}")])
