"""The [simulation] and [features] sections."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .. import limits
from ..blocks.declaration import Parameter, Values
from ..expression.tree import Name, Node
from ..problems import BadValue
from .fields import AlreadyReported, Scope, as_list
from .table import Table

SETTINGS: Mapping[str, tuple[Parameter, ...]] = MappingProxyType(
    {
        "simulation": (
            Parameter(
                "outputs", "The signals to show, such as [y, u]. Default: the last.", kind="text"
            ),
            Parameter("duration", "When the run ends.", "auto", bound="positive"),
            Parameter("step", "The time between output values.", "auto", bound="positive"),
            Parameter(
                "initial",
                "given: each block starts from its x0. steady: from the model's steady state.",
                "given",
                kind="text",
                choices=("given", "steady"),
            ),
            Parameter("method", "How the equations are integrated.", "gear", kind="text"),
            Parameter(
                "tolerance",
                "The error allowed in a step, as a share of each state's size.",
                1e-6,
                bound="positive",
            ),
            Parameter(
                "absolute_tolerance",
                "If given, the error allowed is this plus tolerance times the state's value.",
                bound="positive",
            ),
            Parameter("integration_step", "The longest step the method takes.", bound="positive"),
        ),
        "features": (
            Parameter("reference", "What each output should follow, such as y = r.", kind="text"),
            Parameter("band", "The settling band, as a share of the change.", 0.02),
            Parameter(
                "rise", "The shares that bound the rise. Default: [0.1, 0.9].", kind="numbers"
            ),
            Parameter("window", "[from, to]: measure this part of the run alone.", kind="numbers"),
        ),
    }
)

_FINEST_TOLERANCE, _COARSEST_TOLERANCE = 1e-13, 0.1


@dataclass(frozen=True)
class Settings:
    """`duration` and `step` are None where they are to be chosen."""

    outputs: tuple[str, ...]
    references: Mapping[str, Node]
    duration: float | None
    step: float | None
    initial: str
    method: str
    tolerance: float
    absolute_tolerance: float | None
    integration_step: float | None
    band: float
    rise: tuple[float, float]
    window: tuple[float, float] | None


def read_settings(
    data: Table,
    scope: Scope,
    elements: Callable[[Any], list[str]],
    expression: Callable[[Any], Node],
    default_output: str | None,
) -> Settings | None:
    """`elements` lists the signals that a name stands for; `expression` checks a formula."""
    before = len(scope.problems)
    run, measures = (_plain_fields(data, section, scope) for section in SETTINGS)
    outputs: list[str] = []
    references: dict[str, Node] = {}
    place: tuple[str, ...] = "simulation", "outputs"
    try:
        written = data.table("simulation").get("outputs", default_output)
        for name in as_list(written) if written is not None else ():
            outputs += elements(name)
        place = "features", "reference"
        references = _references(
            data.table("features").get("reference"), outputs, elements, expression
        )
    except BadValue as error:
        scope.report(place, error)
    except AlreadyReported:
        return None
    for section, values, check in (
        ("simulation", run, _check_run),
        ("features", measures, _check_measures),
    ):
        try:
            if values:
                check(values, max(len(outputs), 1))
        except BadValue as error:
            scope.report((section, error.key or ""), error)
    if not (run and measures) or len(scope.problems) > before:
        return None
    return Settings(
        tuple(dict.fromkeys(outputs)),
        references,
        **run,
        band=measures.band,
        rise=(measures.rise[0], measures.rise[1]) if measures.rise else (0.1, 0.9),
        window=tuple(measures.window) if measures.window else None,
    )


def _plain_fields(data: Table, section: str, scope: Scope) -> Values | None:
    """Every field but the first, which names signals."""
    signals, *declared = SETTINGS[section]
    automatic = {parameter.name for parameter in declared if parameter.default == "auto"}
    written = data.table(section)
    fields = {key: None for key in automatic if written.get(key, "auto") == "auto"}
    return scope.read((section,), declared, {**written, **fields}, signals.name)


def _references(
    written: Any,
    outputs: list[str],
    elements: Callable[[Any], list[str]],
    expression: Callable[[Any], Node],
) -> dict[str, Node]:
    if written is None:
        return {}
    if not isinstance(written, Table):
        output = outputs[0] if outputs else "y"
        raise BadValue(f'must pair each output with its reference, as in {{ {output} = "r" }}.')
    references: dict[str, Node] = {}
    for output, wanted in written.items():
        names = elements(output)
        if isinstance(wanted, tuple):
            nodes = [expression(item) for item in wanted]
        else:
            try:
                nodes = [expression(wanted)] * len(names)
            except BadValue as error:
                try:
                    nodes = [*map(Name, elements(wanted))]
                except BadValue:
                    raise error from None
        if len(nodes) != len(names):
            raise BadValue(
                f"sizes differ: {output} has {len(names)} elements, its reference {len(nodes)}."
            )
        references.update(zip(names, nodes, strict=True))
    return references


def _check_run(run: Values, outputs: int) -> None:
    if not _FINEST_TOLERANCE <= run.tolerance <= _COARSEST_TOLERANCE:
        raise BadValue(
            f"is {run.tolerance:g}. "
            f"Give a value from {_FINEST_TOLERANCE:g} to {_COARSEST_TOLERANCE:g}.",
            "tolerance",
        )
    if run.duration and run.step:
        check_output_size(run.duration, run.step, outputs)
    if (
        run.duration
        and run.integration_step
        and run.duration / run.integration_step > limits.SOLVER_STEPS
    ):
        raise BadValue(
            f"needs more than the limit of {limits.SOLVER_STEPS:,} steps. Make it longer.",
            "integration_step",
        )


def check_output_size(duration: float, step: float, outputs: int) -> None:
    if duration / step * outputs > limits.OUTPUT_VALUES:
        raise BadValue(
            f"gives more than the limit of {limits.OUTPUT_VALUES:,} values. Make it longer.",
            "step",
        )


def _check_measures(measures: Values, _outputs: int) -> None:
    rise, window = measures.rise, measures.window
    if not 0 < measures.band < 1:
        raise BadValue(f"is {measures.band:g}. Give a share between 0 and 1: 0.02 is 2%.", "band")
    if rise and not (len(rise) == 2 and 0 <= rise[0] < rise[1] <= 1):
        raise BadValue("needs two rising shares from 0 to 1, such as [0.1, 0.9].", "rise")
    if window and not (len(window) == 2 and 0 <= window[0] < window[1]):
        raise BadValue("needs two rising times, such as [10, 20].", "window")
