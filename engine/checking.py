"""Finds the problems of a whole model, those of its studies included."""

from __future__ import annotations

from .compiler.subsystems import subsystem_problems
from .model.model import Model, located
from .problems import ModelError, Problem
from .response.preparation import prepare
from .studies.checking import study_problems


def check(model: Model) -> tuple[Problem, ...]:
    """Every problem of the model, from the top of its file down."""
    try:
        prepare(model)
    except ModelError as error:
        return error.problems
    return tuple(located(model, [*subsystem_problems(model), *study_problems(model)]))
