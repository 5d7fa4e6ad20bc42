"""A continuous system with samplers of one period, as an exact system in z."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..graphs import components
from .linear import Linear, NoAnswer, joined
from .stability import eigenvalues

_MOST_PAST_SAMPLES = 600

_Node = tuple[int, float]
"""A column of the continuous system, and how long ago its value is wanted."""


class Sampled(NamedTuple):
    """`surplus` are poles of `system` that only repeat a state which is wanted at two ages."""

    system: Linear
    surplus: np.ndarray


def sampled(plant: Linear, memories: int, holds: int, period: float) -> Sampled:
    """The first inputs of `plant` are the samplers' memories and then their held outputs.

    Its first outputs are their next values. Every other input is held between samples too.
    """
    n, width = plant.states, plant.matrix.shape[1] - plant.inner
    rows, nodes = _without_delays(plant)
    states = sorted(node for node in nodes if node[0] < n)
    a = _block(rows, states, states)
    ports = [(row, 0.0) for row in range(plant.inner, len(plant.matrix))]
    inputs = sorted(node for node in nodes if node[0] >= plant.inner)
    b, d = _block(rows, states, inputs), _block(rows, ports, inputs)
    ages = [_in_samples(age, period) for _, age in inputs]
    past = sorted(
        {
            (column - plant.inner, back)
            for (column, _), (whole, part) in zip(inputs, ages, strict=True)
            for back in range(1, whole + (part > 0) + 1)
        }
    )
    if len(past) > _MOST_PAST_SAMPLES:
        raise NoAnswer(
            f"the dead times span more than {_MOST_PAST_SAMPLES} samples. "
            "Lengthen the period, or analyse the loop without its samplers."
        )
    size, order = len(states), len(states) + len(past)
    place = {sample: size + k for k, sample in enumerate(past)}
    place.update({(k, 0): order + k for k in range(width)})
    m = np.zeros((order + len(ports), order + width))
    m[:size, :size], whole_step = _transition(a, b, period)
    m[order:, :size] = _block(rows, ports, states)
    for k, ((column, _), (whole, part)) in enumerate(zip(inputs, ages, strict=True)):
        newer = place[column - plant.inner, whole]
        older = place[column - plant.inner, whole + (part > 0)]
        late = _transition(a, b, (1 - part) * period)[1][:, k] if part else whole_step[:, k]
        m[:size, newer] += late
        m[:size, older] += whole_step[:, k] - late
        m[order:, older] += d[:, k]
    for column, back in past:
        m[place[column, back], place[column, back - 1]] = 1.0
    held = order + memories + np.arange(holds)
    try:
        system = Linear(joined(m, held, held), order + memories, (), period)
    except np.linalg.LinAlgError:
        raise NoAnswer("the samplers feed each other at once. Put a lag in the loop.") from None
    repeats = [node for k, node in enumerate(states) if k and states[k - 1][0] == node[0]]
    return Sampled(system, np.exp(period * eigenvalues(_block(rows, repeats, repeats))))


def _without_delays(plant: Linear) -> tuple[dict[_Node, dict[_Node, float]], set[_Node]]:
    """Moves every dead time back to the inputs, by taking states as they were earlier."""
    n, inner, m = plant.states, plant.inner, plant.matrix
    if any(loop.delays and loop.matrix.any() for loop in plant.loops()):
        raise NoAnswer(
            "a dead time lies in a continuous loop beside the samplers, which has no finite "
            "form in z. Sample that loop too, or analyse it alone."
        )
    rows: dict[_Node, dict[_Node, float]] = {}

    def row(node: _Node) -> dict[_Node, float]:
        if node not in rows:
            index, age = node
            rows[node] = found = {}
            for column in np.flatnonzero(m[index]).tolist():
                terms = {(column, age): 1.0}
                if n <= column < inner:
                    terms = row((column, float(f"{age + plant.delays[column - n]:.13g}")))
                for other, weight in terms.items():
                    found[other] = found.get(other, 0.0) + m[index, column] * weight
        return rows[node]

    def reached(roots: list[_Node]) -> set[_Node]:
        groups = components(roots, lambda node: row(node) if node[0] < n else ())
        return {node for group in groups for node in group}

    nodes = reached([node for port in range(inner, len(m)) for node in row((port, 0.0))])
    for state in range(n - 1, -1, -1):
        if all(column != state for column, _ in nodes):
            nodes |= reached([(state, 0.0)])
    return rows, nodes


def _block(
    rows: dict[_Node, dict[_Node, float]], wanted: list[_Node], columns: list[_Node]
) -> np.ndarray:
    entries = [[rows[node].get(column, 0.0) for column in columns] for node in wanted]
    return np.array(entries, float).reshape(len(wanted), len(columns))


def _in_samples(age: float, period: float) -> tuple[int, float]:
    whole = math.floor(age / period + 1e-9)
    part = age / period - whole
    return whole, part if part > 1e-9 else 0.0


def _transition(a: np.ndarray, b: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
    """exp(a·time), and what constant inputs add in that time."""
    n = len(a)
    if not n:
        return a, b
    from scipy.linalg import expm

    whole = np.vstack([np.hstack([a, b]), np.zeros((b.shape[1], n + b.shape[1]))])
    # Rounding must not connect states that no path joins.
    joins = (whole != 0) | np.eye(len(whole), dtype=bool)
    for _ in range(len(whole).bit_length()):
        joins = joins.astype(float) @ joins > 0
    with np.errstate(all="ignore"):
        result = np.where(joins, expm(whole * time), 0.0)
    if not np.isfinite(result).all():
        raise NoAnswer("the plant grows past all range within one sample. Shorten the period.")
    return result[:n, :n], result[:n, n:]
