"""From a file to a model."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from .. import limits
from ..files import read_encoded
from ..problems import BadValue, ModelError, Problem, suggest
from .diagram import Diagram
from .model import Model, assemble, located, parts
from .spelling import respelled
from .syntax import parse_around_faults

_EXAMPLES = "exactsim.examples"
_SPELLING_PASSES = 2
"""The components are known only once their section is spelt right."""


def examples() -> dict[str, str]:
    """The text of each shipped example, by name."""
    from importlib import import_module

    folder = Path(import_module(_EXAMPLES).__path__[0])
    return {path.stem: path.read_text("utf-8") for path in sorted(folder.glob("*.toml"))}


def read_model(source: str | os.PathLike[str]) -> Model:
    """The model in a file or, if there is none of that name, in an example."""
    path, name = Path(source), os.fspath(source)
    if not os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        shipped = examples()
        if name in shipped:
            return parse_model(shipped[name], name)
        if not os.path.lexists(name):
            known = [*shipped, *(str(other) for other in _neighbours(path))]
            remedy = suggest(name, known, "`exact examples` lists the examples.")
            raise ModelError([Problem(f"there is no such file or example. {remedy}", file=name)])
    try:
        text, encoding = read_encoded(path, limits.MODEL_BYTES)
    except BadValue as error:
        raise ModelError([Problem(str(error), file=name)]) from None
    data, origin = parts(parse_model(text, name, path.absolute()))
    return assemble(data, replace(origin, encoding=encoding))


def _neighbours(path: Path) -> list[Path]:
    try:
        return list(path.parent.glob("*.toml"))
    except (OSError, ValueError):
        return []


def parse_model(text: str, name: str | None = None, path: Path | None = None) -> Model:
    """Raises ModelError if the text is not TOML, with the problems of the other lines too."""
    model, broken = parse_around_faults(text, name, path)
    for _ in range(_SPELLING_PASSES):
        if not (right := respelled(model)):
            break
        model = parse_around_faults(right, name, path)[0]
    if broken:
        unreadable = frozenset(problem.place[1] for problem in broken)
        others = Diagram(model, unreadable).problems
        others = [p for p in others if unreadable.isdisjoint(p.place[1:2])]
        raise ModelError(located(model, [*broken, *others]))
    data, origin = parts(model)
    return model if origin.text == text else assemble(data, replace(origin, typed=text))
