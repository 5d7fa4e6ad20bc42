"""Solves many variants of a linear model together, in closed form.

One run costs thousands of small array operations, and a batch little more. It serves the method
`exact` alone, and takes only variants that are stable, well conditioned and settled within the
run. The rest are left to ordinary runs.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..model.model import Model
from ..model.settings import Settings
from ..response.features import MEASURES
from ..response.outlook import SEARCH_GROWTH
from ..response.span import LATEST_PEAK_SHOWN, SETTLING_TIMES, in_whole_steps, roundest
from ..response.theory import SLOW_TIMES, TIMES_IN_A_CHAIN
from ..solvers.methods import METHODS
from . import modes
from .linear_forms import LinearForm, Variants
from .modal_features import Levels, Output
from .rows import Packed, Wording

BATCH = 128

_MOST_CELLS, _MOST_STIFFNESS = 800, 1e7
_MOST_OUTPUT_VALUES = 1e6
_MOST_LOOKS = 16


def suits(model: Model, values: Mapping[str, Any]) -> bool:
    """Whether a sweep that begins with these values is worth doing in batches."""
    exact = model.simulation.get("method") == "exact"
    return exact and Variants(model, list(values)).form(values) is not None


def solve(model: Model, variants: Sequence[Mapping[str, Any]]) -> dict[int, Packed]:
    """The rows that it is sure of, by their places in `variants`."""
    reader, rows = Variants(model, list(variants[0])), {}
    alike: dict[tuple[Any, ...], dict[int, LinearForm]] = defaultdict(dict)
    for place, form in enumerate(map(reader.form, variants)):
        if form and not (s := form.settings).window and 0 < s.rise[0] < s.rise[1] < 1:
            alike[form.rows.shape, form.states, s.duration, s.step, s.band, s.rise][place] = form
    for forms in alike.values():
        with np.errstate(all="ignore"):
            found = _solve_alike(list(forms.values()))
        places = list(forms)
        rows.update((places[k], row) for k, row in found.items())
    return rows


def _solve_alike(forms: list[LinearForm]) -> dict[int, Packed]:
    states, settings = forms[0].states, forms[0].settings
    settings = replace(settings, tolerance=METHODS["exact"].tolerance or settings.tolerance)
    matrices = np.array([form.rows for form in forms])
    kept = np.flatnonzero(np.isfinite(matrices).all(axis=(1, 2)))
    try:
        poles, vectors = np.linalg.eig(matrices[kept, :states, :states])
    except np.linalg.LinAlgError:
        return {}
    poles = poles.astype(complex)
    # An error must mirror its output, as it does where the reference is a step or a constant.
    seen, missed = np.split(matrices[kept, states:, :states], 2, axis=1)
    sound = (
        (abs(poles).max(axis=1) < -_MOST_STIFFNESS * np.real(poles).max(axis=1))
        & (modes.cells_needed(poles) < _MOST_CELLS)
        & (abs(np.linalg.det(vectors)) > 1e-200)
        & (np.linalg.slogdet(matrices[kept, :states, :states])[0] != 0)
        & (seen == -missed).all(axis=(1, 2))
    )
    if not sound.any():
        return {}
    kept, poles = kept[sound], poles[sound]
    forms = [forms[k] for k in kept]
    outputs = _outputs(forms, matrices[kept], poles, vectors[sound], settings)
    starts = np.array([form.start for form in forms])
    spans = _horizons(outputs, poles, (settings.duration or 0.0) - starts)
    for output in outputs:
        output.measure_transient(spans)
    durations = np.full(len(forms), settings.duration or math.nan)
    if not settings.duration:
        durations = _durations(outputs, starts, settings.step)
    for output in outputs:
        output.measure_run(durations - starts, starts)
    rows = _packed(forms, outputs, durations)
    unsure = np.any([np.isnan(spans), *(output.unsure for output in outputs)], axis=0)
    if settings.step:
        unsure |= durations > _MOST_OUTPUT_VALUES * settings.step
    return {
        int(k): row for k, row, left in zip(kept, rows, unsure, strict=True) if row and not left
    }


def _outputs(
    forms: list[LinearForm],
    matrices: np.ndarray,
    poles: np.ndarray,
    vectors: np.ndarray,
    settings: Settings,
) -> list[Output]:
    states, count = forms[0].states, len(settings.outputs)
    before, after = np.array([(form.before, form.after) for form in forms]).swapaxes(0, 1)[
        ..., None
    ]
    rates, signals = matrices[:, :states], matrices[:, states:]
    away, rest = np.linalg.solve(rates[..., :states], rates @ after), after.copy()
    rest[:, :states] -= away
    shapes = vectors * np.linalg.solve(vectors, away).swapaxes(1, 2)
    weights = signals[..., :states] @ shapes
    bulk = abs(signals[..., :states]) @ abs(shapes).sum(axis=2, keepdims=True)
    levels = np.array([signals @ frame for frame in (before, after, rest)])[..., 0]
    times = modes.grid(poles)
    return [
        Output(
            modes.Modes(poles, weights[:, k], times),
            Levels(*levels[..., k]),
            Levels(*levels[..., count + k]) if name in settings.references else None,
            bulk[:, k, 0],
            settings,
        )
        for k, name in enumerate(settings.outputs)
    ]


def _horizons(outputs: list[Output], poles: np.ndarray, least: np.ndarray) -> np.ndarray:
    """How far an ordinary run would look, which decides whether it sees a faint late peak."""
    times = 1 / abs(poles)
    spans = np.max([SLOW_TIMES * times.max(axis=1), TIMES_IN_A_CHAIN * times.sum(axis=1), least], 0)
    plain = np.zeros(len(spans), bool)
    for _ in range(_MOST_LOOKS):
        plain = np.all([output.is_plain_by(spans) | output.unsure for output in outputs], axis=0)
        if plain.all():
            break
        spans = np.where(plain, spans, SEARCH_GROWTH * spans)
    return np.where(plain, spans, np.nan)


def _durations(outputs: list[Output], starts: np.ndarray, step: float | None) -> np.ndarray:
    settling, peak = (
        np.array([output.values[name] for output in outputs])
        for name in ("settling_time", "peak_time")
    )
    least, most = (share * settling for share in SETTLING_TIMES)
    late = (least < 1.1 * peak) & (1.1 * peak < LATEST_PEAK_SHOWN * settling)
    least = starts + np.where(late, 1.1 * peak, least).max(axis=0)
    most = starts + np.where(late, np.maximum(most, 1.3 * peak), most).max(axis=0)
    durations = np.full(len(starts), np.nan)
    for k in np.flatnonzero((starts < least) & np.isfinite(most)):
        duration = roundest(float(least[k]), float(most[k]))
        durations[k] = in_whole_steps(duration, step) if step else duration
    return durations


def _packed(
    forms: list[LinearForm], outputs: list[Output], durations: np.ndarray
) -> list[Packed | None]:
    """None for a row with a number that overflowed."""
    absent = np.full(len(forms), np.nan)
    table = np.array([[output.values.get(name, absent) for name in MEASURES] for output in outputs])
    table = table.transpose(2, 0, 1)
    numbers = np.hstack([durations[:, None], table.reshape(len(forms), -1)])
    rows: list[Packed | None] = []
    for form, row, gaps in zip(
        forms, numbers.tolist(), (~np.isfinite(table)).tolist(), strict=True
    ):
        notes = tuple(_notes(tuple(missing)) for missing in gaps)
        wording = Wording(("settled",) * len(outputs), notes, form.warnings)
        rows.append(Packed(row, wording) if all(notes) else None)
    return rows


@cache
def _notes(gaps: tuple[bool, ...]) -> tuple[tuple[str, str], ...]:
    """The reason for each missing feature; none at all if one is missing without a reason."""
    missing = [name for name, gap in zip(MEASURES, gaps, strict=True) if gap]
    reasons = {
        **dict.fromkeys(("overshoot", "undershoot", "rise_time", "delay_time"), "no net change"),
        **dict.fromkeys(("peak", "peak_time"), "no overshoot"),
        "period": "no overshoot" if "peak" in missing else "only one peak",
        "amplitude": "no sustained cycle",
        "steady_error": "no reference",
    }
    return tuple((name, reasons[name]) for name in missing) if {*missing} <= {*reasons} else ()
