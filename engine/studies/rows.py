"""What a sweep returns: a row for each combination, packed so that a large sweep stays small."""

from __future__ import annotations

import csv
import io
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..model.diagram import Diagram
from ..model.model import Model
from ..model.notation import format_value
from ..problems import BadValue, ModelError, Problem, listing
from ..response.criteria import Undefined
from ..response.fate import Verdict
from ..response.features import MEASURES, Features
from ..response.preparation import configured
from .quantities import Condition, Quantity

_Reading = TypeVar("_Reading", Quantity, Condition)
_VERDICTS = "settled", "unsettled", "oscillating", "drifting", "diverging"


class Wording(NamedTuple):
    """All of a row that is not a number. Most rows of a sweep share theirs."""

    verdicts: tuple[Verdict, ...] = ()
    notes: tuple[tuple[tuple[str, str], ...], ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None


class Packed(NamedTuple):
    """`numbers` is the duration, then each output's MEASURES, with NaN for what is missing."""

    numbers: Sequence[float]
    wording: Wording


def pack(features: Iterable[Features], duration: float, warnings: Iterable[str]) -> Packed:
    found = list(features)
    values = (getattr(one, name) for one in found for name in MEASURES)
    notes = tuple(tuple(one.notes.items()) for one in found)
    return Packed(
        [duration, *(math.nan if value is None else value for value in values)],
        Wording(tuple(one.verdict for one in found), notes, tuple(warnings)),
    )


def combination(axes: Mapping[str, Sequence[Any]], index: int) -> dict[str, Any]:
    """The first axis varies slowest."""
    values = {}
    for name in reversed(list(axes)):
        index, position = divmod(index, len(axes[name]))
        values[name] = axes[name][position]
    return {name: values[name] for name in axes}


@dataclass(frozen=True)
class Row:
    """One run. `index` counts the combinations. With an `error`, `features` is empty."""

    index: int
    parameters: dict[str, Any]
    features: dict[str, Features]
    duration: float | None
    warnings: tuple[str, ...]
    error: str | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "features": {name: dict(vars(found)) for name, found in self.features.items()},
            "duration": self.duration,
            "warnings": list(self.warnings),
            "error": self.error,
        }


class Sweep:
    """The rows so far, in order: `sweep[0].features["y"].overshoot`. Rows are only ever added."""

    def __init__(self, diagram: Diagram, axes: Mapping[str, Sequence[Any]]) -> None:
        assert diagram.settings
        self._diagram, self.model, self.axes = diagram, diagram.model, axes
        self.outputs = diagram.settings.outputs
        self.total = math.prod(map(len, axes.values()))
        self.failures = 0
        self.seconds_left: float | None = None
        self.warnings: list[str] = []
        self._width = 1 + len(MEASURES) * len(self.outputs)
        self._numbers, self._indices = array("d"), array("l")
        self._wordings: list[Wording] = []
        self._shared: dict[Wording, Wording] = {}

    def __repr__(self) -> str:
        return f"<Sweep of {listing(self.axes)}: {len(self):,} of {self.total:,} runs>"

    def __len__(self) -> int:
        return len(self._wordings)

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, position: int) -> Row:
        position = range(len(self))[position]
        verdicts, notes, warnings, error = self._wordings[position]
        packed = self._numbers[position * self._width : (position + 1) * self._width]
        duration, *numbers = (None if math.isnan(number) else number for number in packed)
        features = {}
        for k, (name, verdict) in enumerate(zip(self.outputs, verdicts, strict=False)):
            values = dict(zip(MEASURES, numbers[k * len(MEASURES) :], strict=False))
            features[name] = Features(verdict, **values, notes=dict(notes[k]))
        index = self._indices[position]
        return Row(index, combination(self.axes, index), features, duration, warnings, error)

    def add(self, index: int, row: Packed) -> None:
        self._numbers.extend(row.numbers or [math.nan] * self._width)
        self._indices.append(index)
        self.failures += row.wording.error is not None
        # Last, since it sets the length that another thread may be reading by.
        self._wordings.append(self._shared.setdefault(row.wording, row.wording))

    @property
    def stopped(self) -> bool:
        """Whether some combinations have no row."""
        return len(self) < self.total

    @property
    def has_one_span(self) -> bool:
        """Whether all runs are equally long, so that their integrals compare."""
        return len({span for span in self._numbers[:: self._width] if span > 0}) <= 1

    def _rows(self, positions: Iterable[int] | None) -> Iterator[Row]:
        return iter(self) if positions is None else map(self.__getitem__, positions)

    def index(self, position: int) -> int:
        """Which combination a row is. The two differ only after a stop has left gaps."""
        return self._indices[position]

    def warning_counts(self) -> Counter[str]:
        """In how many runs each warning arose."""
        return Counter(text for wording in self._wordings[:] for text in wording.warnings)

    def variant(self, position: int) -> Model:
        """The model with the values of a row, ready for `simulate`."""
        return configured(self.model, self[position].parameters)

    def values(self, expression: str, positions: Iterable[int] | None = None) -> np.ndarray:
        """Such as "overshoot(y)" or "iae/c.K", for each row; NaN where it has no value."""
        quantity = self._read(Quantity, expression)

        def value(row: Row) -> float:
            try:
                return quantity.value(row.features, row.parameters)
            except Undefined:
                return math.nan

        return np.fromiter(map(value, self._rows(positions)), float)

    def select(
        self, where: Sequence[str] | str = (), sort: str | None = None, descending: bool = False
    ) -> list[int]:
        """The positions of the rows that meet every condition. Those with no value sort last."""
        texts = [where] if isinstance(where, str) else where
        tests = [self._read(Condition, text) for text in texts]
        kept = list(range(len(self)))
        if tests:
            rows = ((position, self[position]) for position in kept)
            kept = [
                position
                for position, row in rows
                if all(test.judge(row.features, row.parameters).met for test in tests)
            ]
        if not sort:
            return kept[::-1] if descending else kept
        keys = self._sort_keys(sort.strip())[kept]
        return [kept[k] for k in np.argsort(-keys if descending else keys, kind="stable")]

    def _sort_keys(self, expression: str) -> np.ndarray:
        for k, name in enumerate(self.outputs):
            if expression in ("verdict", f"verdict({name})"):
                found = (wording.verdicts for wording in self._wordings[:])
                return np.array([_VERDICTS.index(each[k]) if each else math.nan for each in found])
        return self.values(expression)

    def _read(self, kind: Callable[..., _Reading], text: str) -> _Reading:
        try:
            reading = kind(text, self._diagram, self.axes)
            for signal in reading.signals:
                if signal not in self.outputs:
                    raise BadValue(f"{signal} is not measured. Add it to the outputs.")
        except BadValue as error:
            raise ModelError([Problem(f'"{text}": {error}')]) from None
        return reading

    def to_dict(self) -> dict[str, Any]:
        return {"runs": [row.to_dict() for row in self]}

    def to_csv(self, positions: Iterable[int] | None = None, heading: bool = True) -> str:
        """Every feature of the rows at `positions`; by default, of all."""
        text, names = io.StringIO(), ("verdict", *MEASURES)
        writer = csv.writer(text, lineterminator="\n")
        if heading:
            measured = (f"{name}({output})" for output in self.outputs for name in names)
            writer.writerow([*self.axes, *measured, "duration", "warnings", "error"])
        for row in self._rows(positions):
            found = (getattr(row.features.get(o), n, None) for o in self.outputs for n in names)
            cells = *row.parameters.values(), *found, row.duration, " ".join(row.warnings)
            writer.writerow(map(_cell, (*cells, row.error)))
        return text.getvalue()


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    text = "".join(c if c.isprintable() else " " for c in format_value(value)).strip()
    # A spreadsheet would run it as a formula.
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
