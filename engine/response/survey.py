"""Puts the fate and the transient of each output together."""

from __future__ import annotations

import math

import numpy as np

from ..solvers.driver import Run
from .features import Features, Transient, describe
from .outlook import Outlook, channel_curve

_SEARCH_EFFORT = 200_000
_LEAST_EFFORT_PAST_THE_END, _SHARE_PAST_THE_END = 20_000, 3
_GROWTH_FROM_ROUNDING, _ROUNDING_SEED = 20, 1e-13


class Survey:
    """Looks past the end of a run, if it must, to learn where the outputs are going."""

    def __init__(self, run: Run, start: float, open_ended: bool) -> None:
        effort = max(_LEAST_EFFORT_PAST_THE_END, _SHARE_PAST_THE_END * run.effort)
        self.outlook = outlook = Outlook(
            run, start, _SEARCH_EFFORT if open_ended else effort, patient=open_ended
        )
        self.transients: dict[str, Transient] = {}
        for name, channel in run.system.outputs.items():
            fate, whole = outlook.fates[channel], channel_curve(run, channel)
            curve = whole.between(min(start, whole.end), fate.seen_at)
            initial = outlook.initial(channel, whole)
            with np.errstate(all="ignore"):
                self.transients[name] = Transient(curve, initial, fate, run.settings)

    def features(self, begin: float, end: float) -> dict[str, Features]:
        """For a run that is shown from `begin` to `end`."""
        outlook, run = self.outlook, self.outlook.run
        run.advance(end)
        end, found = min(end, run.time), {}
        for name, channel in run.system.outputs.items():
            fate, whole = outlook.fates[channel], channel_curve(run, channel)
            error, error_fate = None, None
            if name in run.system.errors:
                error = channel_curve(run, run.system.errors[name])
                error_fate = outlook.fates[run.system.errors[name]]
            elif fate.final is not None:
                error = whole.shifted(-fate.final)
            error = error.between(outlook.start, end) if error and outlook.start < end else None
            shown = whole.between(min(begin, end), end)
            with np.errstate(all="ignore"):
                found[name] = describe(self.transients[name], fate, shown, error, error_fate)
        return found

    def warnings(self) -> list[str]:
        outlook, outputs = self.outlook, self.outlook.run.system.outputs
        fates = {name: outlook.fates[channel] for name, channel in outputs.items()}
        found = [
            f"{name} is small beside the signals that it is made of, so it may be mostly "
            "integration error. Tighten the tolerance to see whether it changes."
            for name, fate in fates.items()
            if fate.blurred
        ]
        if outlook.coming_switch and not outlook.run.halt:
            block, time = outlook.coming_switch
            found.append(
                f"block {block}: its input is creeping towards a switch, near t = {time:.2g}. "
                "The response may change again then."
            )
        if (pole := outlook.unstable_pole) is None:
            return found
        where = f"s = {pole.real:.4g}" + (f" ± {abs(pole.imag):.4g}j" if pole.imag else "")
        if all(fate.verdict == "settled" for fate in fates.values()):
            found.append(
                f"the model has an unstable pole at {where} that the outputs do not show. "
                "The least disturbance would make it diverge."
            )
        return found + [
            f"{name} diverges from rounding error alone, because the unstable pole at {where} is "
            "cancelled. Any real disturbance would do the same, sooner."
            for name, fate in fates.items()
            if fate.verdict == "diverging"
            and self._grows_from_nothing(name, fate.seen_at, pole.real)
        ]

    def _grows_from_nothing(self, name: str, end: float, rate: float) -> bool:
        """Traces the growth back to the start, and compares it with the response there."""
        start, run = self.outlook.timetable.quiet, self.outlook.run
        if rate * (end - start) < _GROWTH_FROM_ROUNDING:
            return False
        times, values = channel_curve(run, run.system.outputs[name]).between(start, end).probes()
        sizes = abs(values - self.transients[name].values["initial"])
        seed = sizes.max() * math.exp(-rate * (end - start))
        early = sizes[times <= start + 3 / rate].max()
        return self.outlook.linear and bool(seed < _ROUNDING_SEED * early)
