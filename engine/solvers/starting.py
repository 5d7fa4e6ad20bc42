"""Nordsieck arrays from one point, so that no restart has to climb up from order 1."""

from __future__ import annotations

from functools import cache

import numpy as np

from .method import Equations
from .polynomials import POWERS

TAYLOR_DEGREE = 6
PICARD_ORDER = 4
_NODE_SPACING = 1 / 6


def taylor_series(equations: Equations, y: np.ndarray, step: float) -> np.ndarray:
    """For an affine regime, whose derivatives are all known."""
    dynamics = equations.regime.dynamics
    rows = [y]
    for power in range(1, TAYLOR_DEGREE + 1):
        rows.append(dynamics.dot(rows[-1]) * (step / power))
    equations.work.evaluations += TAYLOR_DEGREE
    return np.array(rows)


def picard_series(equations: Equations, y: np.ndarray, rate: np.ndarray, step: float) -> np.ndarray:
    """Each sweep integrates the rates along the last polynomial, and gains an order."""
    series = np.array([y, step * rate])
    for nodes in range(1, PICARD_ORDER):
        evaluate, integrate = _sweep(nodes)
        # Differences, so that a steady rate gives higher terms of exactly zero.
        changes = np.array([equations.rate(point) for point in evaluate.dot(series)]) - rate
        series = np.concatenate([series[:2], integrate.dot(changes) * step])
    return series


@cache
def _sweep(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    at_nodes = (_NODE_SPACING * POWERS[nodes + 1][1:]) ** POWERS[nodes + 1].T
    return at_nodes, np.linalg.inv(at_nodes[:, 1:]) / POWERS[nodes + 2][2:]
