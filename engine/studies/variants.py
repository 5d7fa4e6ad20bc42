"""The work of a sweep, in pieces that any process can do."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..model.model import Model
from ..model.parameters import with_parameters
from .rows import Packed, Wording, pack
from .running import FAILURES, Stop, Stopped, reason, run
from .workers import recalled


def measure(model: Model, variants: Sequence[Mapping[str, Any]], stop: Stop) -> Iterator[Packed]:
    """A row for each variant, up to where `stop` cuts in."""
    for values in variants:
        try:
            result = run(with_parameters(model, values), stop)
            yield pack(result.features.values(), result.solver.duration, result.warnings)
        except FAILURES as failure:
            yield Packed((), Wording(error=reason(failure)))
        except Stopped:
            return


def task(model: Model, variants: Sequence[Mapping[str, Any]]) -> tuple[list[Packed], float]:
    """What a worker does. Returns the rows, and the seconds that they took."""
    began = time.perf_counter()
    return list(measure(model, variants, recalled)), time.perf_counter() - began
