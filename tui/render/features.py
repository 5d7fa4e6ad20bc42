"""The feature table: a row for each feature, a column for each response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rich.text import Text

from .numbers import number
from .text import QUIET, fitted, line, widest, wrapped

if TYPE_CHECKING:
    from ...engine import Features


class Feature(NamedTuple):
    label: str
    meaning: str
    unit: str = ""


FEATURES: Mapping[str, Feature] = {
    "verdict": Feature("verdict", "settled, oscillating, drifting, diverging or unsettled"),
    "final": Feature("final", "the limit as time goes on"),
    "overshoot": Feature("overshoot", "furthest past the final value, in % of the change", " %"),
    "undershoot": Feature("undershoot", "furthest the wrong way, in % of the change", " %"),
    "peak": Feature("peak", "the value at the overshoot"),
    "peak_time": Feature("peak time", "when the overshoot is greatest"),
    "delay_time": Feature("delay time", "when half the change is first reached"),
    "rise_time": Feature("rise time", "from 10% to 90% of the change, unless set otherwise"),
    "settling_time": Feature("settling time", "when the settling band is last left"),
    "period": Feature("period", "between the first two peaks, or of a sustained cycle"),
    "amplitude": Feature("amplitude", "half the swing of a sustained cycle"),
    "steady_error": Feature("steady error", "the reference less the final value"),
    "iae": Feature("IAE", "the integral of |e|"),
    "ise": Feature("ISE", "the integral of e^2"),
    "itae": Feature("ITAE", "the integral of t|e|"),
    "itse": Feature("ITSE", "the integral of t e^2"),
    "minimum": Feature("minimum", "the least value in the run"),
    "maximum": Feature("maximum", "the greatest value in the run"),
}

Column = tuple[str, "Features"]
"""A heading and what stands under it."""

_WIDEST_HEADING = 16
_GAP = 2


def feature_lines(columns: Sequence[Column], names: Sequence[str], width: int) -> list[Text]:
    """A feature that does not apply gives its reason: in its place, or in a note below."""
    label_width = widest(FEATURES[name].label for name in names)
    labels = [fitted(FEATURES[name].label, label_width) for name in names]
    if len(columns) == 1:
        cells = [
            _value(columns[0][1], name) or (_reason(columns[0][1], name), QUIET) for name in names
        ]
        if all(line(cell).cell_len <= width - label_width - _GAP for cell in cells):
            return [
                line(label, " " * _GAP, cell) for label, cell in zip(labels, cells, strict=True)
            ]
    notes: dict[str, str] = {}
    lines: list[Text] = []
    band: list[Text] = []
    for heading, features in columns:
        cells = [_value(features, name) or _note(_reason(features, name), notes) for name in names]
        texts = [
            fitted((heading, "bold"), min(widest([heading]), _WIDEST_HEADING)),
            *map(line, cells),
        ]
        size = max(text.cell_len for text in texts)
        if not band or band[0].cell_len + _GAP + size > width:
            lines += [*band, Text()] if band else []
            band = [fitted("", label_width), *labels]
        band = [
            line(row, " " * _GAP, fitted(text, size)) for row, text in zip(band, texts, strict=True)
        ]
    lines += band[1:] if len(columns) == 1 else band
    for reason, sign in notes.items():
        lines += wrapped((reason, QUIET), width, (f"{sign} ", QUIET))
    return lines


def _value(features: Features, name: str) -> str | None:
    value = getattr(features, name)
    if value is None or isinstance(value, str):
        return value
    return number(value) + FEATURES[name].unit


def _reason(features: Features, name: str) -> str:
    return features.notes.get(name, "does not apply")


def _note(reason: str, notes: dict[str, str]) -> tuple[str, str]:
    count = len(notes)
    return notes.setdefault(reason, f"({chr(ord('a') + count % 26) * (count // 26 + 1)})"), QUIET
