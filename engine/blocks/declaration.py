"""How a block type is declared. The form, the checks and the reference all follow from this."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..problems import BadValue
from .form import Form
from .network import Network

Kind = Literal["number", "numbers", "matrix", "s", "z", "text", "path"]
Bound = Literal["", "positive", "not negative"]


class Values(dict[str, Any]):
    """A block's evaluated parameters, by attribute. One that was left out is None."""

    __getattr__ = dict.__getitem__


@dataclass(frozen=True)
class Parameter:
    """A field of a block. `kind` "s" or "z" is a transfer function typed as text."""

    name: str
    hint: str
    default: Any = None
    required: bool = False
    kind: Kind = "number"
    bound: Bound = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inputs:
    """How many signals a block takes; `most` is None for any number."""

    least: int
    most: int | None
    hint: str


NO_INPUT = Inputs(0, 0, "")
ONE_INPUT = Inputs(1, 1, "The input u: a signal, or any expression of signals such as r - y.")

Equations = Callable[..., Form | Sequence[Form]]
"""Called with the network, the values and each input. Returns the output or outputs."""


@dataclass(frozen=True)
class BlockType:
    """One type of block. `law` names its parameters in braces."""

    name: str
    family: str
    summary: str
    law: str
    parameters: tuple[Parameter, ...]
    inputs: Inputs
    equations: Equations | None = None
    """None for a component, whose blocks take its place."""
    check: Callable[[Values, int], None] | None = None
    """Given the values and the number of inputs, raises BadValue if they do not fit together."""
    law_with: Callable[[Values], str] | None = None
    """The law for given values, where it depends on which parameters are in use."""
    output_count: Callable[[Mapping[str, Any]], int] | None = None
    """Read from the fields as typed, so that it is known before they are valid."""

    def write_law(self, texts: Mapping[str, str] | None = None, law: str | None = None) -> str:
        """The law with `texts` in place of the parameters that they name."""
        law = law or self.law
        return re.sub(r"\{(\w+)\}", lambda field: (texts or {}).get(field[1], field[1]), law)


def block(
    name: str,
    family: str,
    summary: str,
    law: str,
    *parameters: Parameter,
    inputs: Inputs = ONE_INPUT,
    check: Callable[[Values, int], None] | None = None,
    law_with: Callable[[Values], str] | None = None,
    output_count: Callable[[Mapping[str, Any]], int] | None = None,
) -> Callable[[Equations], BlockType]:
    """Declares the decorated function as the equations of a block type."""
    return lambda equations: BlockType(
        name, family, summary, law, parameters, inputs, equations, check, law_with, output_count
    )


def required(name: str, hint: str, kind: Kind = "number", bound: Bound = "") -> Parameter:
    return Parameter(name, hint, required=True, kind=kind, bound=bound)


def gain(hint: str = "The gain.") -> Parameter:
    return Parameter("K", hint, 1.0)


def initial_states(net: Network, values: Sequence[float] | None, count: int) -> list[Form]:
    return [net.state(value) for value in values or [0.0] * count]


def check_length(values: Values, key: str, count: int, each: str) -> None:
    if values[key] is not None and len(values[key]) != count:
        raise BadValue(f"needs one number for each {each}: {count}, not {len(values[key])}.", key)


def check_limits(values: Values, _inputs: int = 1) -> None:
    if None not in (values.lower, values.upper) and values.lower >= values.upper:
        raise BadValue(f"must be above lower, which is {values.lower:g}.", "upper")


def check_either(values: Values, single: str, *pair: str) -> None:
    """The block needs `single`, or else all of `pair`."""
    given = [key for key in pair if values[key] is not None]
    choice = f"Give {single}, or {' and '.join(pair)}."
    if values[single] is not None and given:
        raise BadValue(f"cannot be used with {single}. {choice}", given[0])
    if values[single] is None and len(given) < len(pair):
        missing = next(key for key in pair if key not in given) if given else single
        raise BadValue(f"is missing. {choice}", missing)
