"""The equations of a model, as its blocks write them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache

from .elements import Branch, Delayed, Line, Mode, Operation, Process, Schedule, Switch
from .form import ONE, TIME, Form
from .operations import as_linear


class Network:
    """Hands out variables and collects their equations. `owner` is the block now writing."""

    def __init__(self) -> None:
        self.owner = ""
        self.owners = ["", ""]
        self.states: dict[int, float] = {}
        """Initial values of the variables that are integrated."""
        self.held: dict[int, float] = {ONE: 1.0, TIME: 0.0}
        """Initial values of the variables that the driver sets."""
        self.derivatives: dict[int, Form] = {}
        self.definitions: dict[int, Form | Operation | Delayed] = {}
        self.switches: list[Switch] = []
        self.switch_of: dict[int, int] = {}
        self.processes: list[Callable[[], Process]] = []
        self.alarms: dict[int, str] = {}
        """The switches whose events are warnings, each with its event."""
        self.balances: dict[int, Form] = {}
        """What a variable equals in a steady state, where its derivative does not say."""
        self.recorded: set[int] = set()
        """The states that play back a record, and so need not be at rest in a steady state."""
        self.samplers: set[int] = set()
        """The switches that hold their output between the ticks of a clock."""
        self.schedules: list[Schedule] = []
        self.lines: list[Line] = []
        self.impulses: list[int] = []
        self.signs: dict[frozenset[tuple[int, float]], Form] = {}
        """The outputs of sign() by argument. Shared, so that they stick together."""
        self.rate_of: dict[int, int] = {}
        """For each variable that is a time derivative, the variable it is taken of."""
        self.warnings: list[str] = []
        self._rates: dict[int, int] = {}

    def variable(self) -> Form:
        self.owners.append(self.owner)
        return Form({len(self.owners) - 1: 1.0})

    def state(self, initial: float = 0.0) -> Form:
        state = self.variable()
        self.states[state.variable] = initial
        return state

    def integrate(self, state: Form, derivative: Form) -> None:
        self.derivatives[state.variable] = derivative

    def memory(self, initial: float = 0.0) -> Form:
        """A variable that changes only at events."""
        memory = self.variable()
        self.held[memory.variable] = initial
        return memory

    def operate(self, function: str, *arguments: Form) -> Form:
        operation = Operation(function, arguments)
        if (linear := as_linear(operation)) is not None:
            return linear
        result = self.variable()
        self.definitions[result.variable] = operation
        return result

    def impulse(self) -> Form:
        """A variable that is zero but for the impulses that edges send through it."""
        impulse = self.memory()
        self.impulses.append(impulse.variable)
        return impulse

    def delay(self, u: Form, time: float, initial: float = 0.0) -> Form:
        if not time:
            return u
        output, moving = self.variable(), self.variable()
        level, impulse = self.memory(initial), self.memory()
        self.definitions[moving.variable] = Delayed(len(self.lines))
        branches: dict[Mode, Branch] = {False: Branch((moving,)), True: Branch((level,))}
        switch = self.switch((moving,), (output,), branches, True, remembers=True)
        line = Line(self.owner, u, time, initial, impulse.variable, switch, level.variable)
        self.lines.append(line)
        self.balances[level.variable] = u
        return output + impulse

    def switch(
        self,
        inputs: tuple[Form, ...],
        outputs: tuple[Form, ...],
        branches: Mapping[Mode, Branch] | Callable[[Mode], Branch],
        initial: Mode,
        remembers: bool = False,
    ) -> int:
        """Makes `outputs`, which are new variables, follow `branches`. Returns the switch."""
        index = len(self.switches)
        variables = tuple(output.variable for output in outputs)
        branch = cache(branches) if callable(branches) else branches.__getitem__
        self.switches.append(Switch(self.owner, inputs, variables, branch, initial, remembers))
        self.switch_of.update(dict.fromkeys(variables, index))
        return index

    def rate(self, form: Form) -> Form:
        """The time derivative of `form` between events."""
        rate = Form()
        for variable, coefficient in form.items():
            if variable == TIME:
                rate[ONE] = coefficient
            elif variable not in self.held:
                if variable not in self._rates:
                    self._rates[variable] = len(self.owners)
                    self.rate_of[len(self.owners)] = variable
                    self.owners.append(self.owners[variable])
                rate[self._rates[variable]] = coefficient
        return rate

    def warn(self, message: str) -> None:
        self.warnings.append(f"block {self.owner}: {message}")
