"""The work of a sweep, in pieces that any process can do."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..model.model import Model
from ..model.parameters import with_parameters
from . import batches
from .rows import Packed, Wording, pack
from .running import FAILURES, Stop, Stopped, reason, run
from .workers import recalled

Variants = Sequence[Mapping[str, Any]]


def measure(model: Model, variants: Variants, batched: bool, stop: Stop) -> Iterator[Packed]:
    """A row for each variant, up to where `stop` cuts in."""
    solved = batches.solve(model, variants) if batched and not stop() else {}
    for place, values in enumerate(variants):
        if place in solved:
            yield solved[place]
            continue
        try:
            result = run(with_parameters(model, values), stop)
            yield pack(result.features.values(), result.solver.duration, result.warnings)
        except FAILURES as failure:
            yield Packed((), Wording(error=reason(failure)))
        except Stopped:
            return


def task(model: Model, variants: Variants, batched: bool) -> tuple[list[Packed], float]:
    """What a worker does. Returns the rows, and the seconds that they took."""
    began = time.perf_counter()
    return list(measure(model, variants, batched, recalled)), time.perf_counter() - began
