"""Eigenvalues, found loop by loop: those of a long cascade are ill-conditioned taken together."""

from __future__ import annotations

import numpy as np

from ..graphs import components
from .matrices import Matrix, dense, fastest_rate

ON_THE_AXIS = 1e-9
"""A pole whose real part is within this share of its size neither grows nor decays."""

_LARGEST_LOOP = 1500
_RANK_ROUNDING = 1e-13
_BALANCING_SWEEPS = 10


def poles(matrix: Matrix) -> np.ndarray | None:
    """Those at the origin are exactly 0. None if a loop is too large to be worth the wait."""
    needs: list[list[int]] = [[] for _ in range(matrix.shape[0])]
    for row, column in zip(*(part.tolist() for part in matrix.nonzero()), strict=True):
        needs[row].append(column)
    diagonal = matrix.diagonal()
    found: list[complex] = []
    for group in components(range(len(needs)), needs.__getitem__):
        if len(group) == 1:
            found.append(diagonal[group[0]])
            continue
        if len(group) > _LARGEST_LOOP:
            return None
        block = dense(matrix[group][:, group])
        if not np.isfinite(block).all():
            return None
        found.extend(_loop_poles(block))
    return np.array(found, complex)


def _loop_poles(block: np.ndarray) -> list[complex]:
    values = np.linalg.eigvals(block)
    if abs(values).min() > 1e-4 * max(abs(values).max(), fastest_rate(block)) or len(block) > 300:
        return values.tolist()
    # Rounding scatters a repeated zero widely, so zeros are counted by rank instead.
    rest = _balanced(block)
    size = np.linalg.norm(rest, 2)
    while len(rest):
        _, singular, rows = np.linalg.svd(rest)
        if singular[-1] > _RANK_ROUNDING * size:
            break
        rest = rows[:-1] @ rest @ rows[:-1].T
    values = values[np.argsort(abs(values))]
    values[: len(block) - len(rest)] = 0
    return values.tolist()


def _balanced(block: np.ndarray) -> np.ndarray:
    result = block.copy()
    for _ in range(_BALANCING_SWEEPS):
        for k in range(len(result)):
            column, row = (abs(np.delete(line, k)).sum() for line in (result[:, k], result[k]))
            factor = 2.0 ** np.round(np.log2(row / column) / 2)
            result[:, k] *= factor
            result[k] /= factor
    return result
