"""The commands that run a model once."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import engine
from ...engine import Model, ModelError, Problem, Requirement, Result, SimulationError
from ..render.numbers import number
from ..render.terminal import wants_ascii
from . import options
from .output import (
    UNMET,
    complain,
    refuse_to_overwrite,
    show,
    show_json,
    status_line,
    terminal_size,
    write_file,
    writing,
)

_LOWEST_PLOT, _TALLEST_PLOT = 10, 22
_LINES_BESIDE_THE_PLOT = 13


@dataclass(frozen=True)
class _Delivery:
    """The forms in which the result is wanted."""

    as_json: bool
    ascii_only: bool
    csv: str | None
    image: str | None
    verified: bool


def run(
    source: options.Source,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    require: options.Require = None,
    verify: options.Verify = False,
    csv: options.Csv = None,
    image: options.Image = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Print a model's response and its features."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, step, integration_step, outputs
    )
    model = engine.load(source)
    refuse_to_overwrite(model.path, csv, image)
    delivery = _Delivery(as_json, ascii_only, csv, image, verify)
    _run(model, model.title or source, keywords, require or (), delivery)


def step(
    plant: Annotated[str, typer.Argument(metavar="TF", help='The plant, such as "10/s(s+1)".')],
    controller: Annotated[
        str | None, typer.Option(metavar="TF", help='A controller before it, such as "2+3s".')
    ] = None,
    feedback: Annotated[
        bool, typer.Option("--feedback", help="Close the loop with unity negative feedback.")
    ] = False,
    save: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the model to a new file.")
    ] = None,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    require: options.Require = None,
    verify: options.Verify = False,
    csv: options.Csv = None,
    image: options.Image = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Print the step response of a transfer function, with no file."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, step, integration_step, outputs
    )
    values = keywords.pop("parameters")
    parameters = {name: value for name, value in values.items() if "." not in name}
    keywords["parameters"] = {name: value for name, value in values.items() if "." in name}
    model = engine.step_model(plant, controller, feedback, parameters)
    if save:
        _save_new(engine.configured(model, **keywords), save)
    _run(
        model,
        model.title,
        keywords,
        require or (),
        _Delivery(as_json, ascii_only, csv, image, verify),
    )


def _save_new(model: Model, path: str) -> None:
    if problems := engine.check(model):
        raise ModelError(problems)
    with writing(path):
        if Path(path).is_file() and Path(path).stat().st_size:
            raise ValueError("exists already. Name a new file, or remove that one.")
    engine.save(model, path)


def _run(
    model: Model, title: str, keywords: dict[str, Any], tests: Sequence[str], delivery: _Delivery
) -> None:
    requirements = _requirements(model, keywords, tests)
    try:
        with _progress("") as progress:
            result = engine.simulate(model, **keywords, progress=progress)
            warnings = list(result.warnings)
    except SimulationError as error:
        if error.result:
            _deliver(error.result, title, delivery, {"error": str(error)})
        raise
    extra: dict[str, Any] = {}
    outcomes = {test.text: test.judge(result.features) for test in requirements}
    if outcomes:
        extra["requirements"] = [{"test": text, **o._asdict()} for text, o in outcomes.items()]
    verification = None
    if delivery.verified:
        try:
            with _progress("verifying: ") as progress:
                same = engine.configured(model, **keywords)
                verification = engine.verify(same, result, progress=progress)
        except (ModelError, SimulationError) as error:
            warnings.append(f"the run is not verified, because the second one failed: {error}")
        extra["verification"] = verification and asdict(verification)
    _deliver(result, title, delivery, extra)
    if verification and not (delivery.as_json or delivery.csv == "-"):
        print(textwrap.fill(f"verified {verification}", terminal_size()[0]))
    complain(*warnings, kind="warning")
    for text, (met, found) in outcomes.items():
        complain(f"{text} ({found})", kind="met" if met else "not met")
    if not all(outcome.met for outcome in outcomes.values()):
        raise typer.Exit(UNMET)


@contextmanager
def _progress(lead: str) -> Iterator[Callable[[float, int], None]]:
    with status_line() as status:
        yield lambda time, steps: status(f"{lead}t = {number(time)}, {steps:,} steps")


def _requirements(
    model: Model, keywords: dict[str, Any], tests: Sequence[str]
) -> list[Requirement]:
    """Adds the signals that the tests need to the outputs in `keywords`."""
    if not tests:
        return []
    model = engine.configured(model, **keywords)
    problems: list[Problem] = list(engine.check(model))
    requirements = []
    for text in tests if not problems else ():
        try:
            requirements.append(Requirement(text, model))
        except ModelError as error:
            problems += error.problems
    if problems:
        raise ModelError(problems)
    keywords["outputs"] = [name for test in requirements for name in test.outputs]
    return requirements


def _deliver(result: Result, title: str, delivery: _Delivery, extra: dict[str, Any]) -> None:
    if delivery.as_json:
        show_json(result.to_dict() | extra)
    elif delivery.csv != "-":
        from ..render.report import run_report
        from .events import event_lines

        width, lines = terminal_size()
        height = min(max(lines - _LINES_BESIDE_THE_PLOT, _LOWEST_PLOT), _TALLEST_PLOT)
        show(run_report(result, title, width, height, delivery.ascii_only or wants_ascii()))
        if result.events:
            show(event_lines(result.events, width))
    if delivery.csv:
        write_file(delivery.csv, result.to_csv())
    if delivery.image:
        from ..render.image import save_image

        with writing(delivery.image):
            save_image(result, delivery.image, title)
