"""How far a loop is from instability, at each crossover of its frequency response."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .frequencies import MOST_POINTS, RADIANS_APART, following_delay, refined, spread, turns
from .linear import Linear, NoAnswer
from .transfer import Transfer

_BEYOND_THE_CORNERS, _PAST_THE_CORNERS = 1e3, 30
_LARGEST_TURN = 0.25
_ON_THE_LEVEL = 1e-11
_LEAST_GAIN = 1e-12
_BISECTIONS = 44
_TURNS_LISTED = 3


class Crossover(NamedTuple):
    """`margin` is a ratio at a phase crossover, and in degrees at a gain crossover."""

    frequency: float
    margin: float


@dataclass(frozen=True)
class Margins:
    """Each margin is that of the crossover nearest to instability, or None if there is none."""

    gain_margin: float | None
    phase_crossover: float | None
    phase_margin: float | None
    gain_crossover: float | None
    delay_margin: float | None
    """The least added dead time that makes a stable loop unstable."""
    phase_crossovers: tuple[Crossover, ...]
    gain_crossovers: tuple[Crossover, ...]


def margins(path: Linear, loop: Transfer, closed_poles: np.ndarray, stable: bool) -> Margins:
    """`loop` is the transfer function of `path`, and `closed_poles` are in s."""
    with np.errstate(all="ignore"):
        grid, values = _survey(path, np.append(loop.corners, closed_poles[closed_poles != 0]))
        at_unity = _crossings(path, grid, values, _log_gain)
        at_half_turn = _crossings(path, grid, values, _past_half_turn)
    found = list(zip(at_half_turn.tolist(), path.response(at_half_turn).tolist(), strict=True))
    found.insert(0, (0.0, loop.dc_gain or 0.0))
    if path.period:
        found.append((math.pi / path.period, path.response(grid[-1:]).item()))
    else:
        found.append((math.inf, _far_gain(path)))
    gains = [
        Crossover(frequency, 1 / abs(value))
        for frequency, value in found
        if _LEAST_GAIN < -value.real < 1 / _LEAST_GAIN and abs(value.imag) < 1e-6 * abs(value)
    ]
    angles = np.degrees(np.angle(-path.response(at_unity)))
    phases = [*map(Crossover, at_unity.tolist(), angles.tolist())]
    gain = min(gains, key=lambda c: round(abs(math.log(c.margin)), 9), default=(None, None))
    phase = min(phases, key=lambda c: abs(c.margin), default=(None, None))
    delays = [math.radians(c.margin % 360) / c.frequency for c in phases]
    if not path.period and abs(_far_gain(path)) >= 1:
        delays.append(0.0)
    delay = min(delays, default=None) if stable else None
    return Margins(gain[1], gain[0], phase[1], phase[0], delay, tuple(gains), tuple(phases))


def _far_gain(path: Linear) -> float:
    """The real gain nearest to instability that the loop keeps at the highest frequencies."""
    direct = path.select(range(path.states, path.inner), [0], [0]).path()
    if not direct.delays:
        return float(direct.matrix[-1, -1])
    values = direct.response(np.linspace(0, 2 * np.pi / min(direct.delays), 721))
    on_axis = np.real(values[abs(np.imag(values)) <= 1e-9 * abs(values)])
    return float(on_axis.min(initial=0.0))


def _log_gain(values: np.ndarray) -> np.ndarray:
    return np.log(abs(values))


def _past_half_turn(values: np.ndarray) -> np.ndarray:
    return np.sin(np.angle(-values))


def _survey(path: Linear, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sizes = abs(roots) if len(roots) else np.ones(1)
    high = math.pi / path.period if path.period else sizes.max() * _BEYOND_THE_CORNERS
    grid = spread(roots, min(sizes.min(), high) / _BEYOND_THE_CORNERS, high)
    if path.period:
        grid = following_delay(grid, path.states * path.period, high)
    if not path.delays:
        return refined(path.response, grid, _coarse)
    # The phase turns for ever, so follow it only as far as a crossover could matter.
    delay, gains = sum(path.delays), abs(path.response(grid))
    far = max(abs(_far_gain(path)) * 1.001, _LEAST_GAIN)
    end = _last_above(grid, gains, max(0.5, far)) + _TURNS_LISTED * 2 * math.pi / delay
    while end * delay < MOST_POINTS * RADIANS_APART:
        found = refined(path.response, following_delay(grid, delay, end), _coarse)
        values = found[1]
        crossed = (np.real(values[1:]) < 0) & (np.imag(values[1:]) * np.imag(values[:-1]) <= 0)
        met = abs(values[1:][crossed])
        level = max(0.9 * np.minimum(met, 1 / met).max(initial=0.0), far)
        wanted = _last_above(grid, gains, level)
        # Past every corner the response only repeats itself, ever smaller.
        if wanted <= end or (not len(met) and end > _PAST_THE_CORNERS * sizes.max()):
            return found
        end = min(wanted, 4 * end)
    raise NoAnswer(
        "the loop's gain stays high over too many turns of its dead time to find every "
        "crossover. Lower the gain, or add the lag that limits its bandwidth."
    )


def _last_above(grid: np.ndarray, gains: np.ndarray, level: float) -> float:
    return float(grid[1:][gains[:-1] > level].max(initial=0.0))


def _coarse(values: np.ndarray) -> np.ndarray:
    """Marks the gaps that turn sharply, or may hide a pair of crossings."""
    gains = _log_gain(values)
    marks = (abs(turns(values)) > _LARGEST_TURN) | (abs(np.diff(gains)) > 1)
    for level in (gains, _past_half_turn(values)):
        before, after = level[:-2] - level[1:-1], level[2:] - level[1:-1]
        towards_zero = (before * level[1:-1] > 0) & (after * level[1:-1] > 0)
        near = (abs(level[1:-1]) < abs(before + after)) & (abs(level[1:-1]) > _ON_THE_LEVEL)
        marks[:-1] |= towards_zero & near
        marks[1:] |= towards_zero & near
    return marks & (abs(gains[1:]) < -math.log(_LEAST_GAIN))


def _crossings(
    path: Linear, grid: np.ndarray, values: np.ndarray, level: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The frequencies at which `level` of the response changes sign."""
    heights = level(values)
    clear = abs(heights) > _ON_THE_LEVEL
    grid, above = grid[clear], heights[clear] > 0
    gaps = np.flatnonzero(above[1:] != above[:-1])
    low, high = grid[gaps], grid[gaps + 1]
    for _ in range(_BISECTIONS if len(gaps) else 0):
        middle = (low + high) / 2
        same = (level(path.response(middle)) > 0) == above[gaps]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return (low + high) / 2
