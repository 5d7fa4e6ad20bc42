"""A model made linear about a point, between any inputs and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..blocks.form import Form
from ..model.diagram import Diagram
from ..problems import listing
from ..solvers.driver import Progress
from .linear import Linear, NoAnswer
from .operating import followed, point_at, steady_state
from .probe import Point, Probe, Sampler
from .sampling import Sampled, sampled
from .slopes import check_slopes
from .stability import Spectrum, spectrum, verdict_of

About = Literal["linear", "steady state", "equilibrium", "time"]

MOST_STATES = 1500


class Tangent:
    """Raises NoAnswer where there is no such point, or no slope at it.

    With `near`, it is the equilibrium near that point, whether the response goes there or not.
    """

    def __init__(
        self,
        diagram: Diagram,
        at: float | None,
        progress: Progress | None,
        near: Point | None = None,
    ) -> None:
        self.diagram = diagram
        self._probe = probe = Probe(diagram)
        if len(probe.states) > MOST_STATES:
            raise NoAnswer(f"the model is past the limit of {MOST_STATES:,} states for analysis.")
        self.period = _common_period(probe.samplers)
        self.warnings = probe.net.warnings
        self.about: About = "linear"
        self.point = probe.start()
        if probe.bends():
            if at is None and near and (found := followed(probe, near)):
                self.point, self.about = found, "equilibrium"
            elif at is None:
                self.point, reached = steady_state(diagram, probe, progress)
                self.about = "steady state" if reached else "equilibrium"
            else:
                self.point, self.about = point_at(diagram, at, progress), "time"
            check_slopes(probe, self.point)

    def signals(self) -> dict[str, float]:
        values = self._probe.read(self.point, list(self._probe.signals.values())).values
        return dict(zip(self._probe.signals, (values + 0.0).tolist(), strict=True))

    def spectrum(self) -> Spectrum:
        system, surplus = self._system(self._probe, [], [])
        found = spectrum(system)
        if not len(surplus):
            return found
        poles = found.poles
        for pole in surplus:
            poles = np.delete(poles, abs(poles - pole).argmin())
        return Spectrum(poles, verdict_of(poles, self.period))

    def between(self, inputs: Sequence[str], outputs: Sequence[str]) -> Linear:
        """Each input is added to its signal."""
        probe = Probe(self.diagram, added=inputs)
        forms = [probe.signals[name] for name in outputs]
        return self._system(probe, list(probe.added.values()), forms).system

    def opened(self, signal: str) -> Linear:
        """The loop's gain, with the sign that makes 1 + L = 0 the closed loop."""
        probe = Probe(self.diagram, cut=[signal])
        return self._system(probe, [probe.cut[signal]], [-probe.returns[signal]], signal).system

    def _system(
        self, probe: Probe, inputs: list[int], outputs: list[Form], cut: str | None = None
    ) -> Sampled:
        net, latched = probe.net, probe.latched(self.point.modes)
        states = [state for state in probe.states if state not in latched]
        memories = [update for sampler in probe.samplers for update in sampler.updates[1:]]
        updates = dict(memories + [sampler.updates[0] for sampler in probe.samplers])
        rows = [net.derivatives[state] for state in states] + [line.input for line in net.lines]
        columns = [probe.columns[v] for v in (*states, *probe.delayed, *updates, *inputs)]
        held = {cut: self.signals()[cut]} if cut else None
        matrix = probe.read(self.point, [*rows, *updates.values(), *outputs], held).slopes
        system = Linear(matrix[:, columns], len(states), tuple(line.time for line in net.lines))
        if not np.isfinite(system.matrix).all():
            raise NoAnswer("the slopes multiply to more than 1e308. Rescale the units.")
        if not self.period:
            return Sampled(system, np.zeros(0))
        inner = system.inner
        if cut and system.matrix[:inner, -1].any() and system.matrix[-1, :inner].any():
            raise NoAnswer(
                f"the loop has no form in z at {cut}, which lies between continuous parts. "
                f"Open it at a sampler, such as {probe.samplers[0].owner}."
            )
        return sampled(system, len(memories), len(probe.samplers), self.period)


def _common_period(samplers: Sequence[Sampler]) -> float | None:
    for other in samplers[1:]:
        first = samplers[0]
        ticks = (other.start - first.start) / first.period
        if abs(other.period / first.period - 1) > 1e-12 or abs(ticks - round(ticks)) > 1e-9:
            raise NoAnswer(
                f"{listing([first.owner, other.owner])} sample at different times, and analysis "
                "in z needs one clock. Give them the same period and start.",
                other.owner,
            )
    return samplers[0].period if samplers else None
