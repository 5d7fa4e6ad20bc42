"""The command that runs a model by every method."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import typer

from ... import engine
from ...engine import Comparison
from ..render.numbers import number
from . import options
from .output import show, show_json, status_line, terminal_size

_HEADINGS = "method", "error", "steps", "evaluations", "Jacobians", "fixed step", "time"


def compare(
    source: options.Source,
    changes: options.Set = None,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="NAME", help="A method to set beside gear. Default: all."),
    ] = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    as_json: options.Json = False,
) -> None:
    """Tabulate each method's error, work and time, Gear's time being 1."""
    keywords = options.run_keywords(
        changes, None, tolerance, duration, step, integration_step, outputs
    )
    model = engine.configured(engine.load(source), **keywords)
    with status_line() as status:
        found = engine.compare(
            model, methods=methods, progress=lambda name: status(f"running {name}")
        )
    if as_json:
        show_json(asdict(found))
    else:
        _print_table(found, model.title or source)


def _print_table(found: Comparison, title: str) -> None:
    from ..render.text import QUIET, block, fitted, line, widest, wrapped

    rows = [
        (
            trial.method,
            "-" if trial.error is None else f"{trial.error:.1e}",
            *(
                "-" if n is None else f"{n:,}"
                for n in (trial.steps, trial.evaluations, trial.jacobians)
            ),
            number(trial.integration_step),
            number(trial.time, 2),
        )
        for trial in found.methods
    ]
    width, widths = (
        terminal_size()[0],
        [widest(column) + 2 for column in zip(_HEADINGS, *rows, strict=True)],
    )
    lines = wrapped((title, "bold"), width)
    for cells, style in ((_HEADINGS, "bold"), *((row, "") for row in rows)):
        lines.append(
            line(*(fitted((cell, style), widths[k], right=k > 0) for k, cell in enumerate(cells)))
        )
    against = found.reference + (f" at tolerance {found.tolerance:g}" if found.tolerance else "")
    summary = f"The error is the largest up to t = {number(found.duration)}, against {against}."
    lines += [line(), *wrapped((summary, QUIET), width)]
    for trial in found.methods:
        lines += wrapped((trial.note, QUIET), width, f"{trial.method}: ") if trial.note else []
    show(block(lines))
