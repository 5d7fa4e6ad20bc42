"""The commands that search for values: optimize and shoot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from ... import engine
from ...engine import Model, ModelError, Optimum, Problem, Shooting
from ..render.numbers import number
from ..render.terminal import wants_ascii
from . import options
from .output import UNMET, complain, show_json, terminal_size
from .watching import INTERRUPTED, interruption, live_picture, show_report, titled_plot

if TYPE_CHECKING:
    from rich.text import Text

_MOST_PLOTS, _LIVE_ITERATIONS = 3, 6

Save = Annotated[bool, typer.Option("--save", help="Write the values found into the model file.")]
Search = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="One of: simplex, steepest_descent, conjugate_gradient."),
]


def optimize(
    source: options.Source,
    search: Search = None,
    save: Save = False,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Find the best values, as the model's [optimize] asks."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, step, integration_step, outputs
    )
    model, plain = engine.configured(_load(source, save), **keywords), ascii_only or wants_ascii()
    with interruption() as stop, live_picture(plain) as draw:
        found = engine.optimize(
            model,
            search=search,
            progress=lambda sofar: draw(lambda: _search_so_far(sofar, plain)),
            stop=stop,
        )
    if as_json:
        show_json(found.to_dict())
    elif found.objective is not None:
        show_report(model.title or source, _optimum_report(found, plain), plain)
    complain(*found.warnings, kind="warning")
    _conclude(found, source if save else None, found.feasible)


def shoot(
    source: options.Source,
    save: Save = False,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: options.Tolerance = None,
    duration: options.Duration = None,
    step: options.Step = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Find the unknowns that meet the end conditions in [shoot]."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, step, integration_step, outputs
    )
    model, plain = engine.configured(_load(source, save), **keywords), ascii_only or wants_ascii()
    with interruption() as stop, live_picture(plain) as draw:
        found = engine.shoot(
            model, progress=lambda sofar: draw(lambda: _shots_so_far(sofar, plain)), stop=stop
        )
    if as_json:
        show_json(found.to_dict())
    elif found.best:
        signals = keywords["outputs"] and [*found.best.result.signals]
        show_report(model.title or source, _shooting_report(found, signals, plain), plain)
    _conclude(found, source if save else None, found.converged)


def _load(source: str, save: bool) -> Model:
    model = engine.load(source)
    if save and not model.path:
        remedy = f"Copy it first: exact examples {source} > {source}.toml"
        raise ModelError([Problem(f"--save cannot change an example. {remedy}")])
    return model


def _conclude(found: Optimum | Shooting, path: str | None, worth_saving: bool) -> None:
    if found.stopped:
        complain(found.message.removeprefix("stopped").lstrip(". "), kind="stopped")
    elif not found.converged:
        complain(found.message, kind="not converged")
    if path and worth_saving:
        # Read afresh: the options stay out of the file, and edits made meanwhile stay in it.
        engine.save(engine.configured(engine.load(path), found.parameters))
        complain(f"{_assignments(found.parameters)} in {path}", kind="saved")
    elif path:
        complain(f"{path} is unchanged.", kind="not saved")
    if not found.converged:
        raise typer.Exit(INTERRUPTED if found.stopped else UNMET)


def _assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value, 7)}" for name, value in values.items())


def _convergence(found: Optimum, ascii_only: bool) -> list[Text]:
    from ..render.searches import convergence_plot

    return titled_plot(found.minimize, convergence_plot(found), ascii_only)


def _search_so_far(found: Optimum, ascii_only: bool) -> list[Text]:
    from ..render.text import QUIET, wrapped

    width, best = terminal_size()[0], f"{number(found.objective, 6)} at "
    state = f"trial {found.evaluations:,}, tolerance {number(found.history[-1].tolerance, 2)}"
    return [
        *_convergence(found, ascii_only),
        *wrapped(best + _assignments(found.parameters), width),
        *wrapped((f"{state}. Ctrl-C keeps the best so far.", QUIET), width),
    ]


def _optimum_report(found: Optimum, ascii_only: bool) -> list[list[Text]]:
    from ..render.searches import before_and_after_lines, before_and_after_plot
    from ..render.text import QUIET, wrapped

    width, parts = terminal_size()[0], [_convergence(found, ascii_only)]
    signals = list(found.features)
    for signal in signals[:_MOST_PLOTS]:
        parts.append(titled_plot(signal, before_and_after_plot(found, signal, width), ascii_only))
    if found.after:
        parts.append(before_and_after_lines(found, signals[0], width))
        span = f"duration {number(found.after.solver.duration, 6)}"
        ending = f": {found.message}" if found.converged else "."
        parts.append(wrapped((f"{found.search}, {span}{ending}", QUIET), width))
    return parts


def _shots_so_far(found: Shooting, ascii_only: bool) -> list[Text]:
    from ..render.searches import shooting_lines, shooting_plot

    width, signal = terminal_size()[0], next(iter(found.residuals))
    heading, *rows = shooting_lines(found, width)
    plot = titled_plot(signal, shooting_plot(found, signal, width), ascii_only)
    return [*plot, heading, *rows[-_LIVE_ITERATIONS:]]


def _shooting_report(
    found: Shooting, signals: list[str] | None, ascii_only: bool
) -> list[list[Text]]:
    from ..render.searches import shooting_lines, shooting_plot
    from ..render.text import wrapped

    width = terminal_size()[0]
    parts = [
        titled_plot(signal, shooting_plot(found, signal, width), ascii_only)
        for signal in signals or list(found.residuals)[:_MOST_PLOTS]
    ]
    ending = f"{_assignments(found.parameters)}: {found.message}"
    return [*parts, shooting_lines(found, width), wrapped(ending, width) if found.converged else []]
