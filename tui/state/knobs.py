"""The numbers in a model that can be tuned, wherever they are written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

from ...engine import Model, editing
from ...engine.editing import Outline, Place

_NOT_A_VALUE = r"[^\W\d]\w*(?:\[\d+\])?|(?:\^|\*\*)[ (-]*[0-9.]+"
"""A name with its element number, or an exponent."""
_SIGN = r"(?:(?:^|(?<=\[)|(?<=, ))-)?"
_NUMBER = re.compile(
    rf"{_NOT_A_VALUE}|({_SIGN}(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?)"
)
_LONGEST_TEXT = 2000
"""Anything longer is a record, which nobody tunes by hand."""


@dataclass(frozen=True)
class Knob:
    """The `index`-th number in what is written at `place`."""

    place: Place
    index: int = 0

    @property
    def label(self) -> str:
        return ".".join(self.place[1:])

    def parts(self, model: Model) -> tuple[str, str, str] | None:
        """The text before the number, the number, and the text after. None if it is gone."""
        text = _text(model, self.place)
        spans = _spans(text)
        if self.index >= len(spans):
            return None
        start, end = spans[self.index]
        return text[:start], text[start:end], text[end:]

    def turned(self, model: Model, direction: int, fine: bool = False) -> Model:
        if not (parts := self.parts(model)):
            return model
        before, value, after = parts
        text = editing.format_value(nudged(float(value), direction, fine))
        return model.with_value(self.place, editing.parse_value(before + text + after))


def nudged(value: float, direction: int, fine: bool = False) -> float:
    """The next round value, 4 to 10% away or a tenth of that. The sign never changes."""
    if not value:
        return direction * (0.01 if fine else 0.1)
    if not 1e-300 < abs(value) < 1e300:
        return value
    size = Decimal(repr(abs(value)))
    outward = (direction > 0) == (value > 0)
    # Going down from 2, the step is that of the values just under 2, so that - undoes +.
    inside = size if outward else size * (1 - Decimal("1e-20"))
    leading = inside.scaleb(-inside.adjusted())
    step = Decimal(1 if leading < 2 else 2 if leading < 5 else 5).scaleb(
        inside.adjusted() - 1 - fine
    )
    steps = size // step + 1 if outward else (size / step).to_integral_value(ROUND_CEILING) - 1
    return float(steps * step) * (1 if value > 0 else -1)


def knobs_of(model: Model, outline: Outline, entry: Place) -> list[Knob]:
    """An entry's own numbers, and those of the parameters that it uses."""
    places = [entry]
    if entry[0] == "blocks":
        declared = outline.declared(entry[1])
        keys = [
            p.name
            for p in (declared.parameters if declared else ())
            if p.kind not in ("text", "path")
        ]
        places = [(*entry, key) for key in (*keys, "in")]
    knobs: list[Knob] = []
    seen: set[Place] = set()
    for place in places:
        for source in _with_parameters(model, outline, place, seen):
            count = len(_spans(_text(model, source)))
            knobs += [Knob(source, index) for index in range(count)]
    return knobs


def _with_parameters(
    model: Model, outline: Outline, place: Place, seen: set[Place]
) -> Iterator[Place]:
    waiting = [place]
    for current in waiting:
        used = [("parameters", name) for name in outline.uses(current) if name in model.parameters]
        waiting += [other for other in used if other not in seen]
        seen.update(used)
    # In K = "2*Kp", Kp is the likelier one to tune.
    yield from (*waiting[1:], place)


def _text(model: Model, place: Place) -> str:
    written = model.value(place)
    if written is None and place[0] == "blocks":
        declared = Outline(model).declared(place[1])
        parameters = declared.parameters if declared else ()
        written = next((p.default for p in parameters if p.name == place[2]), None)
        # A component's default may be a formula of its own names, which mean nothing out here.
        written = None if isinstance(written, str) else written
    return editing.format_value(written)


def _spans(text: str) -> list[tuple[int, int]]:
    if len(text) > _LONGEST_TEXT:
        return []
    return [found.span(1) for found in _NUMBER.finditer(text) if found[1]]
