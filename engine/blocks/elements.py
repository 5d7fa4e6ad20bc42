"""The parts that blocks are made of, beyond linear equations."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Protocol

from .form import Form

Mode = Hashable


@dataclass(frozen=True, slots=True)
class Operation:
    """A smooth function of forms. `function` is a key of `operations.OPERATIONS`."""

    function: str
    arguments: tuple[Form, ...]


@dataclass(frozen=True, slots=True)
class Line:
    """A dead time. `impulse` is the variable through which it hands on impulses.

    While a constant is coming out, `switch` is in mode True and the output is the variable
    `level`. That keeps a regime affine behind a relay or a sampler.
    """

    owner: str
    input: Form
    time: float
    initial: float
    impulse: int
    switch: int
    level: int
    supplied: bool = False
    """Whether a process gives the output."""


@dataclass(frozen=True, slots=True)
class Delayed:
    """What comes out of a line, or its time derivative of the given order."""

    line: int
    order: int = 0


@dataclass(frozen=True, slots=True)
class Constraint:
    """Defines a variable as whatever value keeps `residual` at zero."""

    residual: Form


@dataclass(frozen=True, slots=True)
class Guard:
    """A mode lasts while `margin` is not negative, then gives way to `target`."""

    margin: Form
    target: Mode
    far_target: Callable[[float], Mode] | None = None
    """Picks the target from the margin, where a jump may pass many modes."""
    slides: tuple[Mode, ...] = ()
    """Modes to try, in order, when this mode and the target each lead straight to the other."""
    tie: Mode | None = None
    """The mode that owns the boundary, taken when the margin lands exactly on it."""
    jumps_only: bool = False
    """The margin is zero but for drift, so it is read only when something has jumped."""


@dataclass(frozen=True, slots=True)
class Sample:
    """Makes a mode last one instant: `updates` are stored all at once, and `then` follows."""

    updates: tuple[tuple[int, Form], ...]
    then: Mode
    period: float


@dataclass(frozen=True, slots=True)
class Branch:
    """A switch's law in one mode. `event` says in words that the mode has begun."""

    outputs: tuple[Form | Constraint, ...]
    guards: tuple[Guard, ...] = ()
    event: str = ""
    latches: tuple[tuple[int, Form], ...] = ()
    """Variables that remember a form's value from just before each event."""
    surface: tuple[Form, ...] = ()
    """In a sliding mode, the switching function and those of its rates that stay zero."""
    sample: Sample | None = None


@dataclass(frozen=True, slots=True)
class Switch:
    """An element that is linear in each of its modes."""

    owner: str
    inputs: tuple[Form, ...]
    outputs: tuple[int, ...]
    branch: Callable[[Mode], Branch]
    initial: Mode
    remembers: bool
    """Whether the mode depends on the past, and not on the inputs alone."""


@dataclass(frozen=True, slots=True)
class Edge:
    """A change at a known time: new values of variables, a new mode of a switch, impulses, or
    the tick of a process."""

    time: float
    values: tuple[tuple[int, float], ...] = ()
    mode: tuple[int, Mode] | None = None
    impulses: tuple[tuple[int, float], ...] = ()
    process: int | None = None


class Pipeline(Protocol):
    """A line whose output a process works out from its input."""

    def input_at(self, time: float) -> float: ...

    def supply(self, start: float, step: float, values: list[float], ripple: float) -> None:
        """The output until the next tick. Corners up to `ripple` are not worth following."""
        ...


class Process(Protocol):
    """The part of a block that is too large for equations. Each run makes its own."""

    def tick(self, value: Callable[[int], float], pipelines: Callable[[int], Pipeline]) -> float:
        """Given the values of variables, supplies its lines. Returns the time of its next tick."""
        ...


@dataclass(frozen=True, slots=True)
class Schedule:
    """The edges of one block, in order. With a `period` they go on for ever after `last`."""

    owner: str
    edges: Callable[[], Iterable[Edge]]
    first: float
    last: float
    period: float | None = None
    source: bool = True
    """False for a clock, from which no feature is timed."""
