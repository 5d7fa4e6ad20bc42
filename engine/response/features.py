"""The numbers that describe a response, measured on the continuous solution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..model.settings import Settings
from .curve import Curve
from .fate import NO_NET_CHANGE, Fate, Verdict


@dataclass(frozen=True)
class Features:
    """A feature that does not apply is None, and `notes` holds the reason under its name."""

    verdict: Verdict
    initial: float | None = None
    final: float | None = None
    overshoot: float | None = None
    undershoot: float | None = None
    peak: float | None = None
    peak_time: float | None = None
    delay_time: float | None = None
    rise_time: float | None = None
    settling_time: float | None = None
    period: float | None = None
    amplitude: float | None = None
    steady_error: float | None = None
    iae: float | None = None
    ise: float | None = None
    itae: float | None = None
    itse: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    notes: Mapping[str, str] = field(default_factory=dict)


MEASURES = tuple(f.name for f in fields(Features) if f.name not in ("verdict", "notes"))

INTEGRALS = "iae", "ise", "itae", "itse"
_TOO_SHORT = "the run ends first"
_NO_FINAL = {
    "oscillating": "it keeps oscillating",
    "drifting": "it keeps drifting",
    "diverging": "it diverges",
}


class Transient:
    """The way from `initial` to the final value. Times count from the curve's start."""

    def __init__(self, curve: Curve, initial: float, fate: Fate, settings: Settings) -> None:
        self._curve, self._noise, self._settings = curve, fate.noise, settings
        self.values: dict[str, float] = {"initial": initial}
        self.notes: dict[str, str] = {}
        self.known_at: dict[str, float] = {}
        """For each value, the time by which a run has shown it."""
        self.band: tuple[float, float] | None = None
        if fate.final is not None:
            self._measure(initial, fate.final)

    def _measure(self, initial: float, final: float) -> None:
        curve, values = self._curve, self._curve.skeleton.values
        change, reach = final - initial, float(abs(values - initial).max())
        self.values["final"] = final
        self.notes["amplitude"] = "no sustained cycle"
        if abs(change) > NO_NET_CHANGE * reach and reach > self._noise:
            size, direction = abs(change), math.copysign(1.0, change)
            self._measure_change(initial, final, direction)
        else:
            furthest = float(values[abs(values - final).argmax()]) - final
            size, direction = abs(furthest), math.copysign(1.0, furthest)
            self._skip("no net change", "overshoot", "undershoot", "rise_time", "delay_time")
            self._measure_peaks(final, direction, "it never moves")
        margin = self._settings.band * size
        self.band = final - margin, final + margin
        if margin < self._noise < reach:
            self._skip("the band is finer than the tolerance", "settling_time")
        else:
            settled = curve.last_outside(*self.band) if reach > self._noise else curve.start
            self._put("settling_time", settled - curve.start, settled)

    def _measure_change(self, initial: float, final: float, direction: float) -> None:
        curve, change = self._curve, final - initial
        past = self._measure_peaks(final, direction, "no overshoot")
        self.values["overshoot"] = 100 * past / abs(change)
        self.known_at["overshoot"] = self.known_at.get("peak", curve.end)
        times, values, _, _ = curve.skeleton
        wrong_way = direction * (initial - values)
        deepest = int(wrong_way.argmax())
        depth = float(wrong_way[deepest]) if wrong_way[deepest] > self._noise else 0.0
        self._put("undershoot", 100 * depth / abs(change), times[deepest] if depth else curve.start)
        half, begin, end = (
            curve.first_reaching(initial + share * change, direction)
            for share in (0.5, *self._settings.rise)
        )
        if half is not None:
            self._put("delay_time", half - curve.start, half)
        if self._settings.rise[1] == 1 and not past:
            end = self._arrival(final)
        if begin is None or end is None:
            self._skip("it only nears its final value", "rise_time")
        else:
            self._put("rise_time", end - begin, end)

    def _arrival(self, final: float) -> float | None:
        """When the final value is reached outright, as at a limit; None if it is only neared."""
        near, nearer = (
            self._curve.last_outside(final - gap, final + gap)
            for gap in (10 * self._noise, self._noise)
        )
        return nearer if nearer - near <= 1e-2 * (nearer - self._curve.start) else None

    def _measure_peaks(self, final: float, direction: float, reason: str) -> float:
        """Returns how far the curve goes past `final`."""
        times, values, _, _ = self._curve.skeleton
        excess = direction * (values - final)
        highest = float(excess.max())
        if highest <= self._noise:
            self._skip(reason, "peak", "peak_time", "period")
            return 0.0
        # The first point of a flat top.
        top = int((excess >= highest * (1 - 1e-12)).argmax())
        self._put("peak", values[top], times[top])
        self._put("peak_time", times[top] - self._curve.start, times[top])
        first = _next_peak(excess, 0, self._noise)
        second = None if first is None else _next_peak(excess, first[1], self._noise)
        if first is None or second is None:
            self._skip("only one peak", "period")
        else:
            self._put("period", times[second[0]] - times[first[0]], times[second[0]])
        return highest

    def _put(self, name: str, value: float, known_at: float) -> None:
        self.values[name], self.known_at[name] = float(value), float(known_at)

    def _skip(self, reason: str, *names: str) -> None:
        self.notes.update(dict.fromkeys(names, reason))


def _next_peak(excess: np.ndarray, begin: int, noise: float) -> tuple[int, int] | None:
    """The next top that stands above zero and its valley, and where it has clearly been left."""
    rest = excess[begin:]
    valley = np.minimum.accumulate(rest) if begin else np.zeros(len(rest))
    risen = np.flatnonzero((rest > noise) & (rest > valley + noise))
    if not len(risen):
        return None
    hill = rest[risen[0] :]
    fallen = np.flatnonzero(hill < np.maximum.accumulate(hill) - noise)
    if not len(fallen):
        return None
    summit = hill[: fallen[0]]
    top = int((summit >= summit.max() * (1 - 1e-12)).argmax())
    return begin + int(risen[0]) + top, begin + int(risen[0] + fallen[0])


def describe(
    transient: Transient, fate: Fate, shown: Curve, error: Curve | None, error_fate: Fate | None
) -> Features:
    """`shown` is the part of the signal that the run covers; `error` is that of its error."""
    values: dict[str, Any] = dict(transient.values)
    notes, verdict = dict(transient.notes), fate.verdict
    if transient.known_at.get("settling_time", 0.0) > shown.end:
        verdict = "unsettled"
        notes["verdict"] = f"it settles only at t = {transient.known_at['settling_time']:.3g}"
        for name, time in transient.known_at.items():
            if time > shown.end:
                del values[name]
                notes[name] = _TOO_SHORT
    elif fate.note:
        notes["verdict"] = fate.note
    if fate.oscillation:
        values.update(period=fate.oscillation.period, amplitude=fate.oscillation.amplitude)
        notes["period"] = "it never repeats"
    if error_fate is None:
        notes["steady_error"] = "no reference"
    elif error_fate.final is not None:
        values["steady_error"] = error_fate.final
    elif fate.final is not None:
        notes["steady_error"] = "the reference does not settle"
    if error is not None:
        values.update(zip(INTEGRALS, error.error_integrals(), strict=True))
    else:
        reason = (
            _TOO_SHORT if error_fate or fate.final is not None else "no reference or final value"
        )
        notes.update(dict.fromkeys(INTEGRALS, reason))
    extremes = shown.skeleton.values
    values.update(minimum=float(extremes.min()), maximum=float(extremes.max()))
    for name, value in list(values.items()):
        if value is not None and not math.isfinite(value):
            values[name], notes[name] = None, "too large to compute"
    otherwise = _NO_FINAL.get(fate.verdict, fate.note)
    reasons = {name: notes.get(name, otherwise) for name in MEASURES if values.get(name) is None}
    if "verdict" in notes:
        reasons["verdict"] = notes["verdict"]
    return Features(verdict, **values, notes=reasons)
