"""Models that are made from something else: a transfer function, or a model with matrices."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..expression.parser import parse
from ..expression.transfer import Transfer, multiply, read_transfer
from ..expression.writing import write
from ..problems import BadValue, ModelError, Problem
from .diagram import Diagram
from .fields import Scope
from .model import Model, located
from .parameters import evaluate_parameters


def step_model(
    plant: str,
    controller: str | None = None,
    feedback: bool = False,
    parameters: Mapping[str, float | str] | None = None,
) -> Model:
    """A unit step `r` through the controller and the plant to `y`, each a function of s.

    Either may be improper, as an ideal derivative is, if the way from r to y is proper.
    """
    texts = {"plant": plant} if controller is None else {"controller": controller, "plant": plant}
    functions = _read(texts, parameters or {})
    error = "r - y" if feedback else "r"
    blocks: dict[str, Any] = {"r": {"type": "step"}}
    product = plant if controller is None else f"({controller}) * ({plant})"
    try:
        whole = multiply(*functions) if controller is not None else functions[0]
    except BadValue:
        whole = None
    if all(map(_is_proper, functions)):
        if controller is not None:
            blocks["u"], error = {"type": "tf", "in": error, "G": controller}, "u"
        blocks["y"] = {"type": "tf", "in": error, "G": plant}
    elif whole is None or _is_proper(whole):
        blocks["y"] = {"type": "tf", "in": error, "G": product}
    elif feedback and not any(term.delay for term in whole):
        blocks["y"] = {"type": "tf", "in": "r", "G": f"1/(1 + 1/({product}))"}
    else:
        message = (
            f"{product} is improper, so its step response holds an impulse. "
            "Add a fast pole, such as 1/(0.01s + 1)."
        )
        raise ModelError([Problem(message)])
    title = f"{product}, with unity feedback" if feedback else product
    features = {"reference": {"y": "r"}} if feedback else None
    return Model(blocks, title=title, parameters=parameters or None, features=features)


def _read(texts: dict[str, str], parameters: Mapping[str, float | str]) -> list[Transfer]:
    functions, scope = [], Scope(Path())
    evaluate_parameters(parameters, scope)
    for role, text in texts.items() if not scope.problems else ():
        try:
            functions.append(read_transfer(parse(text), scope.values))
        except BadValue as error:
            unknown = str(error).startswith("unknown parameter")
            scope.report(
                (role,), f"{error} Give it a value, as in --set K=2." if unknown else error
            )
    if scope.problems:
        raise ModelError(scope.problems)
    return functions


def _is_proper(function: Transfer) -> bool:
    return all(term.relative_degree >= 0 for term in function)


def expand(model: Model) -> Model:
    """The same system in plain blocks of one signal each, with no components or matrices."""
    diagram = Diagram(model)
    if diagram.problems or not diagram.settings:
        raise ModelError(located(model, diagram.problems))
    references = {name: write(tree) for name, tree in diagram.settings.references.items()}
    blocks = {name: plain.fields for name, plain in diagram.plain_blocks.items()}
    changes: dict[tuple[str, ...], Any] = {
        ("blocks",): blocks,
        ("parameters",): diagram.flat.get("parameters") or None,
        ("include",): None,
        ("components",): None,
        ("matrices",): None,
        ("equations",): None,
    }
    if blocks.keys() != model.blocks.keys():
        changes["simulation", "outputs"] = diagram.settings.outputs
        changes["features", "reference"] = references or None
    for place, value in changes.items():
        model = model.with_value(place, value)
    return model
