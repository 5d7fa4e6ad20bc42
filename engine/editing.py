"""What a front end needs to show and edit a model, finished or not."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .blocks.catalogue import BLOCK_TYPES
from .blocks.declaration import BlockType, Parameter
from .files import write_text
from .model.components import block_types
from .model.diagram import Diagram
from .model.fields import check_name
from .model.lines import comments
from .model.model import Model, assemble, parts
from .model.notation import format_value, parse_value, split_list
from .model.outline import Outline
from .model.reading import parse_model
from .model.renaming import NAMED_SECTIONS
from .model.settings import SETTINGS
from .model.writing import model_text, says_the_same
from .problems import BadValue, Place

__all__ = [
    "BLOCK_TYPES",
    "NAMED_SECTIONS",
    "SETTINGS",
    "BlockType",
    "Outline",
    "Parameter",
    "Place",
    "alike",
    "block_types",
    "format_value",
    "methods",
    "model_text",
    "name_fault",
    "parse_model",
    "parse_value",
    "placed",
    "searches",
    "signals",
    "split_list",
    "write_text",
]


def alike(first: Model, second: Model) -> bool:
    """Whether two models have the same entries, and the same comments around them."""
    if first is second:
        return True
    (one, one_origin), (other, other_origin) = parts(first), parts(second)
    return says_the_same(one, other) and (
        one_origin.text == other_origin.text
        or comments(one_origin.text) == comments(other_origin.text)
    )


def methods() -> dict[str, str]:
    """The summary of each integration method, by name."""
    from .solvers.methods import METHODS

    return {name: method.summary for name, method in METHODS.items()}


def name_fault(model: Model, section: str, name: str) -> str | None:
    """Why a new entry in `section` cannot have this name; None if it can."""
    try:
        check_name(name, element=section == "blocks")
    except BadValue as error:
        return str(error)
    if any(model.value((other, name)) is not None for other in NAMED_SECTIONS):
        return "is taken. Choose another name."
    return None


def placed(model: Model, path: Path | None) -> Model:
    """A copy that belongs to the file at `path`, and so looks for its data files there."""
    data, origin = parts(model)
    if path == origin.path:
        return model
    return assemble(data, replace(origin, name=path and path.name, path=path))


def searches() -> tuple[str, ...]:
    """The names that [optimize] takes as its method, the default first."""
    from .studies.searches import SEARCHES

    return tuple(SEARCHES)


def signals(model: Model) -> list[str]:
    """All that can be an output: blocks, equations, elements of vectors, and inner signals."""
    diagram = Diagram(model)
    inner = [name for name in diagram.flat.table("blocks") if name not in model.blocks]
    return [
        signal
        for name in (*model.blocks, *model.equations, *inner)
        for signal in (name, *(f"{name}[{k + 1}]" for k in range(diagram.sizes.get(name, 0))))
    ]
