"""From a model and the caller's changes to a system that is ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..compiler.system import System
from ..model.diagram import Diagram
from ..model.model import Model, assemble, located, parts
from ..model.parameters import parameter_place, with_parameters
from ..model.settings import Settings
from ..problems import ModelError, Place, Problem, listing, suggest
from ..solvers.methods import METHODS

_METHOD = "simulation", "method"


def configured(
    model: Model, parameters: Mapping[str, Any] | None = None, **simulation: Any
) -> Model:
    """A copy with the keywords of `simulate` written in. Those that are None change nothing."""
    changed: set[Place] = set()
    if parameters:
        model = with_parameters(model, parameters)
        changed.update(parameter_place(model, name) for name in parameters)
    if given := {key: value for key, value in simulation.items() if value is not None}:
        model = model.with_value(("simulation",), {**model.simulation, **given})
        changed.update(("simulation", key) for key in given)
    data, origin = parts(model)
    return assemble(data, replace(origin, overridden=origin.overridden | changed))


def prepare(model: Model) -> tuple[System, Settings]:
    """Raises ModelError."""
    try:
        return _compiled(model)
    except ModelError as error:
        raise ModelError(located(model, error.problems)) from None


def _compiled(model: Model) -> tuple[System, Settings]:
    diagram = Diagram(model)
    problems, method = list(diagram.problems), model.value(_METHOD)
    if isinstance(method, str) and method not in METHODS:
        remedy = suggest(method, METHODS, f"Choose from {listing(METHODS)}.")
        problems.append(Problem(f'unknown method "{method}". {remedy}', _METHOD))
    if problems or not diagram.settings:
        raise ModelError(problems)
    system = System(diagram)
    system.check()
    chosen, settings = METHODS[diagram.settings.method], diagram.settings
    if refusal := chosen.refuse(system):
        block, message = refusal
        raise ModelError([system.problem(block, message) if block else Problem(message, _METHOD)])
    return system, replace(settings, tolerance=chosen.tolerance) if chosen.tolerance else settings
