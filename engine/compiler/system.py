"""A compiled model: its variables in order, and a regime for each mode of its switches."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..blocks.elements import Mode
from ..blocks.form import TIME
from ..model.diagram import Diagram
from ..problems import ModelError, Problem, listing
from .folding import Unsolvable
from .matrices import dense
from .regime import Regime
from .structure import echoes, impulse_problems, switch_depths
from .wiring import wire

_CACHED_ENTRIES = 4_000_000
_CACHED_REGIMES = 2000


class System:
    def __init__(self, diagram: Diagram) -> None:
        """Raises ModelError for a fault that shows only in the whole."""
        self.diagram = diagram
        self._wiring = wiring = wire(diagram)
        self.net = net = wiring.net
        if problems := impulse_problems(wiring):
            raise ModelError(problems)
        self.variables = [*net.states, *net.held]
        self.columns = {variable: column for column, variable in enumerate(self.variables)}
        self.states = len(net.states)
        self.time_column = self.columns[TIME]
        self.initial = np.array([*net.states.values(), *net.held.values()], float)
        self.initial_modes = tuple(switch.initial for switch in net.switches)
        self.outputs = {name: channel for channel, name in enumerate(wiring.outputs)}
        self.errors = {name: len(self.outputs) + k for k, name in enumerate(wiring.errors)}
        self.first_line_channel = len(self.outputs) + len(self.errors)
        self.channels = [*wiring.outputs.values(), *wiring.errors.values()]
        """What a run records: the outputs, their errors, then the inputs of the delays."""
        self.channels += [line.input for line in net.lines]
        steady = diagram.settings is not None and diagram.settings.initial == "steady"
        self.balanced = net.balances if steady else {}
        self._regimes: dict[tuple[Mode, ...], Regime] = {}
        # A dense regime holds several matrices of about this many entries.
        entries = 8 * min(len(self.variables), 150) * len(self.variables)
        self._capacity = max(8, min(_CACHED_REGIMES, _CACHED_ENTRIES // entries))

    def regime(self, modes: tuple[Mode, ...]) -> Regime:
        """Raises Unsolvable if an algebraic loop has no single solution in these modes."""
        regime = self._regimes.get(modes)
        if regime is None:
            if len(self._regimes) >= self._capacity:
                del self._regimes[next(iter(self._regimes))]
            regime = self._regimes[modes] = Regime(
                self.net, modes, self.columns, self.channels, [*self.balanced.values()]
            )
        return regime

    def check(self) -> None:
        """Raises ModelError for a loop that no switch can help, or a number past all range."""
        try:
            regime = self.regime(self.initial_modes)
        except Unsolvable as loop:
            if not any(variable in self.net.switch_of for variable in loop.variables):
                raise ModelError([self.loop_problem(loop.variables)]) from None
            return
        rows = np.asarray(abs(regime.dynamics).sum(axis=1)).ravel()
        if not np.isfinite(rows).all() or not np.isfinite(dense(regime.watched.sum(axis=1))).all():
            owner = self.owner(int(np.argmin(np.isfinite(rows))))
            message = "the gains multiply to more than 1e308. Rescale the units."
            raise ModelError([self._wiring.problem(owner, message)])

    def loop_problem(self, variables: Iterable[int]) -> Problem:
        owners = list(dict.fromkeys(self.net.owners[variable] for variable in sorted(variables)))
        message = (
            f"the algebraic loop through {listing(owners)} has no single solution. "
            "Check its signs and gains, or put a lag in it."
        )
        return self._wiring.problem(owners[0], message)

    def problem(self, block: str, message: str) -> Problem:
        return self._wiring.problem(block, message)

    def owner(self, column: int) -> str:
        return self.net.owners[self.variables[column]]

    @cached_property
    def depths(self) -> list[tuple[int, bool]]:
        return switch_depths(self.net)

    @cached_property
    def echoes(self) -> list[set[int]]:
        return echoes(self.net)

    @cached_property
    def start(self) -> float:
        """When the first source starts."""
        return min((s.first for s in self.net.schedules if s.source), default=0.0)
