"""How far a linear system's outputs can go, within a time, under inputs of bounded size."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .linear import Linear

_STEPS_PER_DOUBLING, _FEWEST_DOUBLINGS = 12, 4
_NODES = 8
_ROUNDING = 1e-7


class Gains(NamedTuple):
    """For each output and input: how far an input between 0 and 1 can raise the output, and
    lower it; then the highest and lowest that the step response goes. All are upper bounds."""

    raising: np.ndarray
    lowering: np.ndarray
    highest: np.ndarray
    lowest: np.ndarray


def peak_gains(system: Linear, duration: float) -> Gains:
    """Entries are not finite where the system grows past all range.

    Over a step of length T, ∫|h| ≤ √(T·∫h²) for the impulse response h, and ∫h² is exact from
    a Gramian. So nothing between the steps is missed, however long they are.
    """
    from scipy.linalg import expm

    a, x, c, direct = system.balanced().parts
    up, down, level = np.maximum(direct, 0), np.maximum(-direct, 0), direct
    highest, lowest = level, level
    if not len(a):
        return Gains(up, down, highest, lowest)
    pace = np.linalg.norm(a, 1) * duration / _STEPS_PER_DOUBLING
    doublings = max(math.ceil(math.log2(4 * pace + 1)), _FEWEST_DOUBLINGS)
    step = duration / _STEPS_PER_DOUBLING / 2**doublings
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    joins = (a != 0) | np.eye(len(a), dtype=bool)
    for _ in range(len(a).bit_length()):
        joins = joins.astype(float) @ joins > 0
    *inside, advance = (
        np.asarray(expm(a * step * np.append((nodes + 1) / 2, 1)[:, None, None])) * joins
    )
    rows = c @ np.array(inside)
    area = np.einsum("k,kpi->pi", weights * step / 2, rows)
    energy = np.einsum("k,kpi,kpj->pij", weights * step / 2, rows, rows)
    with np.errstate(all="ignore"):
        for doubling in range(doublings):
            for _ in range(_STEPS_PER_DOUBLING * (1 if doubling else 2)):
                change = area @ x
                travel = np.sqrt(step * abs((energy @ x * x).sum(axis=1)))
                travel = np.maximum(travel, abs(change)) * (1 + _ROUNDING)
                rise, fall = (travel + change) / 2, (travel - change) / 2
                highest, lowest = (
                    np.maximum(highest, level + rise),
                    np.minimum(lowest, level - fall),
                )
                up, down, level, x = up + rise, down + fall, level + change, advance @ x
            area, energy = area + area @ advance, energy + advance.T @ energy @ advance
            advance, step = advance @ advance, 2 * step
    return Gains(up, down, highest, lowest)
