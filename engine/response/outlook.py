"""Carries a run on until the fate of each of its signals is plain."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from ..solvers.driver import Run
from .curve import Curve
from .fate import Evidence, Fate, Verdict, judge
from .theory import Theory, Timetable
from .trail import Trail

SEARCH_GROWTH, _CONFIRMING_GROWTH = 1.5, 4.0
_CONFIRMING_SPAN = 1e6
_CONFIRMING_EFFORT, _EFFORT_FOR_NONLINEAR_GROWTH = 1500, 30_000
_EFFORT_TO_A_SWITCH = 10_000
_HOP = 0.2
_NOISES_APART = 100
_LONGEST_SPAN = 1e100
_RESOLVED_SPAN = 1e-9


def channel_curve(run: Run, channel: int) -> Curve:
    return Curve(*run.trajectory.pieces(channel, run.time, run.closing(channel)))


class Outlook:
    """`fates` has one for each channel. `failed` is whether the run broke down before that."""

    def __init__(self, run: Run, start: float, most_effort: int, patient: bool) -> None:
        """A `patient` search does not count the effort spent while the sources still change."""
        self.run, self.start, self.timetable = run, start, Timetable(run, start)
        self.unstable_pole: complex | None = None
        self.linear = False
        self.coming_switch: tuple[str, float] | None = None
        """A block that is creeping towards a switch, and about when it gets there."""
        self._found: list[Fate | None] = [None] * run.system.first_line_channel
        self._trail = Trail(run)
        self._agreed: tuple[float, int] | None = None
        self._most_effort = run.effort + most_effort
        if run.advance(self.timetable.quiet, math.inf if patient else self._most_effort):
            self._most_effort = run.effort + most_effort
            with np.errstate(all="ignore"):
                self._search()
        halt = run.halt
        grew = bool(halt and halt.cause in ("overflow", "escape"))
        if grew and run.time > start and not all(self._found):
            with np.errstate(all="ignore"):
                self._judge_breakdown()
        harmless = (
            not halt or halt.cause == "patience" or (all(self._found) and halt.cause != "fault")
        )
        self.failed = not (grew or harmless)
        if self.failed:
            self._found = [None] * len(self._found)
        note = f"still changing at t = {run.time:.3g}"
        if halt:
            note = f"the run cannot pass t = {run.time:.3g}"
        self.fates = [fate or Fate("unsettled", run.time, note=note) for fate in self._found]

    def initial(self, channel: int, curve: Curve) -> float:
        if self.start > 0:
            return curve.before(self.start)
        before = self.run.before_start
        return before[channel] if before else float(curve(np.zeros(1))[0])

    def _search(self) -> None:
        run, quiet = self.run, self.timetable.quiet
        theory = Theory(run, self.timetable)
        span = max(theory.first_span, run.time - quiet, _RESOLVED_SPAN * quiet)
        while span < _LONGEST_SPAN:
            limit = min(self._most_effort, self._confirming_effort(theory))
            run.advance(quiet + span, limit if run.effort < limit else self._most_effort)
            if run.halt:
                return
            theory, span = Theory(run, self.timetable), run.time - quiet
            if span >= theory.least_span * (1 - 1e-6):
                self._judge(theory)
                if self._is_confirmed(theory):
                    return
            if run.effort >= self._most_effort:
                return
            growth = _CONFIRMING_GROWTH if self._agreed else SEARCH_GROWTH
            span = max(growth * span, theory.least_span)
        self._found = [None] * len(self._found)

    def _judge(self, theory: Theory) -> None:
        run, quiet = self.run, self.timetable.quiet
        ends = run.trajectory.step_ends
        evidence = Evidence(
            quiet,
            run.settings.tolerance,
            run.settings.band,
            len(ends) - bisect_left(ends, (quiet + run.time) / 2),
            theory.linear,
            theory.may_oscillate,
            theory.may_drift(run.time - quiet),
            theory.may_diverge,
            theory.certain and theory.unstable_pole is not None,
        )
        self.unstable_pole, self.linear = theory.unstable_pole, theory.linear
        before = list(self._found)
        for channel, fate in enumerate(self._verdicts(evidence, theory.limits())):
            self._found[channel] = _better(self._found[channel], fate, theory.lasting)
        if not all(map(_holds_still, before, self._found)):
            self._agreed = (run.time - quiet, run.effort) if all(self._found) else None
        self._trail.look()
        resting = any(fate and fate.verdict != "oscillating" for fate in self._found)
        self.coming_switch = self._trail.coming_switch() if resting else None

    def _verdicts(self, evidence: Evidence, limits: list[float] | None) -> list[Fate | None]:
        fates = []
        for channel, doubts in enumerate(self.run.channel_doubts()):
            whole = channel_curve(self.run, channel)
            curve = whole.between(self.start, whole.end) if self.start else whole
            limit = limits[channel] if limits else None
            fates.append(judge(curve, self.initial(channel, whole), doubts, limit, evidence))
        return fates

    def _judge_breakdown(self) -> None:
        settings = self.run.settings
        evidence = Evidence(
            self.start, settings.tolerance, settings.band, 0, False, broke_down=True
        )
        for channel, fate in enumerate(self._verdicts(evidence, None)):
            if fate and fate.verdict == "diverging":
                self._found[channel] = self._found[channel] or fate

    def _confirming_effort(self, theory: Theory) -> float:
        """A nonlinear model can change its mind, so a verdict is tested while that is cheap."""
        if not self._agreed:
            return math.inf
        growing = any(fate and fate.verdict == "diverging" for fate in self._found)
        least = (
            _EFFORT_FOR_NONLINEAR_GROWTH if growing and not theory.linear else _CONFIRMING_EFFORT
        )
        effort = self._agreed[1]
        return effort + max(effort, least) + (_EFFORT_TO_A_SWITCH if self.coming_switch else 0)

    def _is_confirmed(self, theory: Theory) -> bool:
        if not self._agreed:
            return False
        run, span = self.run, self.run.time - self.timetable.quiet
        # A signal that lies still may yet hide a slow drift, unless every mode decays.
        still = any(fate and fate.verdict == "settled" for fate in self._found)
        sure = theory.stable and (theory.autonomous or not run.regime.affine)
        sure = sure or not still or theory.unstable_pole is not None
        if theory.lasting and sure:
            return True
        if not theory.certain and self._all_are("settled") and self._trail.is_at_rest():
            return True
        far = span >= max(_CONFIRMING_SPAN * self._agreed[0], theory.slow_span)
        cycling = span >= 2 * self._agreed[0] and self._all_are("oscillating")
        tired = run.effort >= self._confirming_effort(theory)
        if tired and still and run.regime.watches and not self._trail.is_unbroken():
            self._look_for_a_creep()
        if self.coming_switch and run.effort < self._confirming_effort(theory):
            return False
        return far or cycling or tired

    def _all_are(self, verdict: Verdict) -> bool:
        return all(fate and fate.verdict == verdict for fate in self._found)

    def _look_for_a_creep(self) -> None:
        """A look that is soon after the last switch needs two more to show a trend."""
        run = self.run
        for _ in range(2):
            if run.advance(run.time + _HOP * (run.time - self.timetable.quiet), self._most_effort):
                self._trail.look()
        self.coming_switch = self._trail.coming_switch()


def _holds_still(old: Fate | None, new: Fate | None) -> bool:
    if not (old and new) or old.verdict != new.verdict:
        return False
    return old.final is None or abs(old.final - (new.final or 0.0)) <= _NOISES_APART * new.noise


def _better(old: Fate | None, new: Fate | None, certain: bool) -> Fate | None:
    """A later look is the better one, unless something has grown and drowns the signal."""
    if old is None:
        return new
    if new is None:
        irregular = old.oscillation is not None and old.oscillation.period is None
        return old if irregular or (certain and old.verdict != "settled") else None
    same = new.verdict == old.verdict
    if same and new.verdict in ("drifting", "diverging"):
        return old
    return old if new.noise > 2 * old.noise > 0 and same and _agree(old, new) else new


def _agree(old: Fate, new: Fate) -> bool:
    return old.final is None or new.final is None or abs(old.final - new.final) <= new.noise
