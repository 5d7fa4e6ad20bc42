"""What every analysis does first: check the model and the names that it is asked about."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..model.diagram import Diagram
from ..model.model import Model, located
from ..model.shapes import element_names
from ..problems import ModelError, Problem, listing, suggest
from ..response.preparation import configured, prepare
from .linear import NoAnswer


def checked(model: Model, parameters: Mapping[str, Any] | None) -> Diagram:
    """Raises ModelError. The model's own method has no part in an analysis."""
    return prepare(configured(model, parameters, method="gear"))[0].diagram


def signal_named(diagram: Diagram, name: str, role: str) -> str:
    if name in diagram.signals:
        return name
    if (size := diagram.sizes.get(name, 1)) > 1:
        remedy = f"Name one of its elements, {listing(element_names(name, size))}."
    else:
        remedy = suggest(name, diagram.signals, f"The signals are {listing(diagram.signals)}.")
    raise ModelError([Problem(f'the {role} "{name}" is not one signal. {remedy}')])


def check_time(at: object) -> None:
    if at is not None and not (isinstance(at, int | float) and 0 <= at < math.inf):
        message = f'cannot linearise at "{at}". Give a time that is not negative, such as 10.'
        raise ModelError([Problem(message)])


@contextmanager
def answering(diagram: Diagram) -> Iterator[None]:
    """Turns NoAnswer into a ModelError that names the place."""
    try:
        yield
    except NoAnswer as error:
        block = diagram.blocks.get(error.block or "")
        problem = Problem(str(error), block.place if block else ())
        raise ModelError(located(diagram.model, [problem])) from None
