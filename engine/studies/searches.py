"""Three ways down a hill within the unit cube. They know nothing of models."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

WALL = 1e3
"""The height where a trial has no value: above every true one, yet finite."""

_ITERATIONS, _PATIENCE = 60, 8
_FLAT = 1e-7


class _NoHeadway(Exception):
    pass


class Round(NamedTuple):
    """`height` changes by about 1 when the objective doubles, and remembers its lowest point."""

    height: Callable[[np.ndarray], float]
    start: np.ndarray
    reach: float
    """The length of the first move."""
    resolution: float
    """Moves shorter than this end the round."""
    difference: float
    """The shortest move whose effect stands clear of the integration error."""


def simplex(task: Round) -> None:
    from scipy.optimize import minimize

    # A simplex that is clipped to the bounds goes flat against them, so the cube is mirrored.
    inward = np.where(task.start + task.reach <= 1, task.reach, -task.reach)
    options = {
        "initial_simplex": np.vstack([task.start, task.start + np.diag(inward)]),
        "xatol": task.resolution,
        "fatol": math.inf,
        "adaptive": len(task.start) > 2,
        "maxfev": 300 * len(task.start),
    }
    minimize(lambda u: task.height(_mirrored(u)), task.start, method="Nelder-Mead", options=options)


def steepest_descent(task: Round) -> None:
    here, stride = task.start, task.reach
    for _ in range(_ITERATIONS * len(here)):
        downhill = -_slope(task, here)
        downhill[((here <= 0) & (downhill < 0)) | ((here >= 1) & (downhill > 0))] = 0.0
        if not downhill.any():
            return
        direction = downhill / abs(downhill).max()
        stride = _line_minimum(task, here, direction, stride)
        there = (here + stride * direction).clip(0, 1)
        # Down a narrow valley the moves are short long before the end.
        gain = task.height(here) - task.height(there)
        if not stride or (
            abs(there - here).max() < task.resolution and gain < task.resolution / 20
        ):
            return
        here = there


def conjugate_gradient(task: Round) -> None:
    from scipy.optimize import minimize

    # SciPy's method knows no bounds, so it moves an angle whose cosine spans them. Its first move
    # has a length of 1, which `unit` makes the round's reach.
    inside = task.start.clip(task.resolution, 1 - task.resolution)
    origin, unit = np.arccos(1 - 2 * inside), 2 * task.reach
    visited, heights = [inside], []

    def point(z: np.ndarray) -> np.ndarray:
        return (1 - np.cos(origin + unit * z)) / 2

    def slope(z: np.ndarray) -> np.ndarray:
        return _slope(task, point(z)) * np.sin(origin + unit * z) * unit / 2

    def watch(intermediate_result: Any) -> None:
        visited.append(point(intermediate_result.x))
        recent = np.array(visited[-1 - min(len(origin), 2) :])
        if np.ptp(recent, axis=0).max() < task.resolution:
            raise StopIteration

    def height(z: np.ndarray) -> float:
        heights.append(task.height(point(z)))
        # The line search asks for more than integration error allows, and is slow to give up.
        earlier = min(heights[:-_PATIENCE], default=math.inf)
        if min(heights) > earlier - task.resolution**2:
            raise _NoHeadway
        return heights[-1]

    options = {"gtol": max(task.resolution * task.reach / 10, _FLAT), "maxiter": _ITERATIONS}
    with suppress(_NoHeadway):
        minimize(height, 0 * origin, method="CG", jac=slope, callback=watch, options=options)


def _mirrored(point: np.ndarray) -> np.ndarray:
    return np.where((point < 0) | (point > 1), abs((point + 1) % 2 - 1), point)


def _slope(task: Round, here: np.ndarray) -> np.ndarray:
    """By central differences, or one-sided ones beside a bound or a wall."""
    slope = np.zeros(len(here))
    if task.height(here) >= WALL:
        return slope
    for k, move in enumerate(task.difference * np.eye(len(here))):
        sides = [(here + sign * move).clip(0, 1) for sign in (-1, 1)]
        low, high = (side if task.height(side) < WALL else here for side in sides)
        if high[k] > low[k]:
            slope[k] = (task.height(high) - task.height(low)) / (high[k] - low[k])
    return slope


def _line_minimum(task: Round, here: np.ndarray, direction: np.ndarray, stride: float) -> float:
    """How far along `direction` the lowest point lies; 0 if every move leads up."""

    def height(length: float) -> float:
        return task.height((here + length * direction).clip(0, 1))

    while height(stride) >= height(0.0):
        stride /= 3
        if stride < task.resolution / 10:
            return 0.0
    near = 0.0
    while stride < 1 and height(2 * stride) < height(stride):
        near, stride = stride, 2 * stride
    lengths = near, stride, 2 * stride
    bend, tilt, _ = np.polyfit(np.array(lengths) / stride, [*map(height, lengths)], 2)
    vertex = stride * float(np.clip(-tilt / (2 * bend), 0, 2)) if bend > 0 else stride
    return min(stride, vertex, key=height)


SEARCHES: Mapping[str, Callable[[Round], None]] = MappingProxyType(
    {
        "simplex": simplex,
        "steepest_descent": steepest_descent,
        "conjugate_gradient": conjugate_gradient,
    }
)
