"""The commands that read a model without running it."""

from __future__ import annotations

import sys
from dataclasses import asdict

from ... import engine
from ...engine import ModelError, editing
from ..render.terminal import plain
from . import options
from .output import show_json


def check(
    source: options.Source, changes: options.Set = None, as_json: options.Json = False
) -> None:
    """List every problem in a model, with its line."""
    try:
        parameters = options.parameters(changes)
        problems = engine.check(engine.configured(engine.load(source), parameters=parameters))
    except ModelError as error:
        problems = error.problems
    if as_json:
        show_json({"problems": [asdict(problem) for problem in problems]})
    if problems:
        raise ModelError(problems)
    if not as_json:
        print(f"{plain(source)}: no problems")


def expand(
    source: options.Source, changes: options.Set = None, as_json: options.Json = False
) -> None:
    """Print a model with its matrices and equations as plain blocks."""
    model = engine.configured(engine.load(source), parameters=options.parameters(changes))
    text = editing.model_text(engine.expand(model))
    if as_json:
        show_json({"model": text})
    else:
        sys.stdout.write("".join(f"{plain(row)}\n" for row in text.splitlines()))
