"""An entry as it was understood: its law as a fraction, or a nonlinear block's curve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from rich.text import Text

from ...engine import Model, ModelError, SimulationError, editing, simulate
from ...engine.editing import Outline, Place
from ..render.fractions import law_lines
from ..render.numbers import number
from ..render.plot import Curve, Plot, plot_lines
from ..render.scales import Axis
from ..render.terminal import spelled
from ..render.text import QUIET, fitted, line, widest, wrapped

_WITHOUT_A_CURVE = ("expression", "rate_limit")
_CORNERS = ("limit", "lower", "upper", "threshold", "on", "interval")
_CURVE_POINTS = 600
_LONGEST_TABLE = 100
"""Each point of a table is an event to locate, while the user waits."""
_LEAST_CURVE_HEIGHT, _MOST_CURVE_SIZE = 4, (50, 11)


def entry_lines(
    model: Model, outline: Outline, entry: Place, width: int, height: int, ascii_only: bool
) -> list[Text]:
    section, name = entry
    written = model.value(entry)
    if section == "matrices":
        return _matrix_lines(outline, written, width)[:height]
    if section != "blocks":
        value = outline.number(written) if section == "parameters" else None
        shown = editing.format_value(written) if value is None else number(value, 10)
        return wrapped((f"{name} = {shown}", "bold"), width)[:height]
    law = spelled(outline.transfer(name) or outline.law(name) or "", ascii_only)
    lines = law_within(law[: width * height], width, height)
    declared, values = outline.declared(name), outline.values(name)
    room = min(width, _MOST_CURVE_SIZE[0]), min(height - len(lines), _MOST_CURVE_SIZE[1])
    if declared and values and _has_curve(declared, values) and room[1] >= _LEAST_CURVE_HEIGHT:
        given = {key: value for key, value in values.items() if value is not None}
        block = Model({"y": {"type": declared.name, "in": "u", **given}})
        lines += _curve_lines(block, *room, ascii_only)
    return lines


def law_within(law: str, width: int, height: int) -> list[Text]:
    """Running text if there is no room for the fraction, whose top alone would mislead."""
    lines = law_lines(law, width)
    if len(lines) > height:
        lines = wrapped((law, "bold"), width)
    if len(lines) > height > 0:
        lines[height - 1] = fitted(line(lines[height - 1], " ", lines[height], " " * width), width)
    return lines[: max(height, 0)]


def _matrix_lines(outline: Outline, written: Any, width: int) -> list[Text]:
    rows = [[outline.understood(cell) or "?" for cell in row[:20]] for row in as_rows(written)[:20]]
    sizes = [widest(row[k] for row in rows if k < len(row)) for k in range(max(map(len, rows)))]
    cells = [
        [fitted(cell, size + 2) for cell, size in zip(row, sizes, strict=False)] for row in rows
    ]
    return [fitted(line(("│ ", QUIET), *row), width) for row in cells]


def as_rows(written: Any) -> list[tuple[Any, ...]]:
    """A matrix as it is written: rows, one row, or one value."""
    items = written if isinstance(written, tuple) and written else (written,)
    if not any(isinstance(item, tuple) for item in items):
        return [items]
    return [item if isinstance(item, tuple) else (item,) for item in items]


def _has_curve(declared: editing.BlockType, values: Mapping[str, Any]) -> bool:
    one_input = declared.inputs.least == 1 and values.get("z") is None
    if len(values.get("x", ())) > _LONGEST_TABLE:
        return False
    return declared.family == "nonlinear" and one_input and declared.name not in _WITHOUT_A_CURVE


@lru_cache(maxsize=64)
def _curve_lines(block: Model, width: int, height: int, ascii_only: bool) -> list[Text]:
    """The block itself is run, with its input swept up, down and up, so memory shows as a loop."""
    low, high = _input_range(block.blocks["y"])
    sweep = {"type": "data", "times": [0, 1, 2, 3], "values": [low, high, low, high]}
    try:
        swept = block.with_value(("blocks", "u"), sweep)
        result = simulate(swept, duration=3, step=1, tolerance=1e-3, outputs=["u", "y"])
    except (ModelError, SimulationError):
        return []
    times = np.linspace(1, 3, _CURVE_POINTS)
    curve = Curve("", result.at("u", times), result.at("y", times))
    return plot_lines(Plot([curve], Axis("u")), width, height, ascii_only)


def _input_range(fields: Mapping[str, Any]) -> tuple[float, float]:
    """Wide enough to show every corner."""
    if points := fields.get("x"):
        margin = (points[-1] - points[0]) / 5
        return points[0] - margin, points[-1] + margin
    if fields["type"] == "power" and (fields["A"] < 0 or fields["A"] % 1):
        return 0.1, 2.0
    if fields["type"] == "sin":
        reach = math.pi / (abs(fields["A"]) or 1)
    else:
        reach = 2.5 * (max(abs(fields.get(key, 0)) for key in _CORNERS) or 0.8)
    return -reach, reach
