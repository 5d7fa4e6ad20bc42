"""From a file to a model."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path

from .. import limits
from ..files import read_text
from ..problems import BadValue, ModelError, Problem, suggest
from .diagram import Diagram
from .lines import quote_foreign_keys, statements
from .model import Model, Origin, assemble, located
from .table import Table

_EXAMPLES = "exactsim.examples"
_MOST_BROKEN_LINES = 20
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_REMEDIES = {
    "Invalid value": 'Put text and expressions in quotes, as in "r - y"; write numbers like 0.5.',
    "Cannot overwrite": "This name is used above. Rename one of them.",
    "Cannot declare": "This section is begun above. Join the two.",
    "Duplicate inline": "Give each key once.",
    "Unclosed inline": "Separate fields with commas, quote expressions, and end the line with }.",
    "Unclosed array": "Separate values with commas, and end the list with ].",
    "Illegal character": "Close the quotes on this line.",
    "Unterminated string": "Close the quotes.",
    "Expected '='": "Write name = value, with decimals like 0.5 and an unusual name in quotes.",
    "Expected newline": "Write one entry a line, with decimals like 0.5 and expressions in quotes.",
    "Invalid initial": "Keep a block on one line, with no comma before its }.",
    "Invalid statement": "Write name = value, or begin a comment with #.",
}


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
        text = read_text(path, limits.MODEL_BYTES)
    except BadValue as error:
        raise ModelError([Problem(str(error), file=name)]) from None
    return parse_model(text, name, path.absolute())


def _neighbours(path: Path) -> list[Path]:
    try:
        return list(path.parent.glob("*.toml"))
    except (OSError, ValueError):
        return []


def parse_model(text: str, name: str | None = None, path: Path | None = None) -> Model:
    """Raises ModelError if the text is not TOML, with the problems of the other lines too."""
    lines = text.split("\n")
    broken: list[Problem] = []
    data = None
    while data is None and len(broken) < _MOST_BROKEN_LINES:
        try:
            data = Table(tomllib.loads(quote_foreign_keys("\n".join(lines))))
        except RecursionError:
            raise ModelError([Problem("brackets are nested too deeply.", file=name)]) from None
        except ValueError as error:
            problem = _syntax_problem(str(error), text, name)
            if broken and (problem.line or 0) <= (broken[-1].line or 0):
                break
            broken.append(problem)
            if len(problem.place) < 2 or _spans_lines(text, problem):
                break
            lines[(problem.line or 1) - 1] = ""
    if data is None:
        raise ModelError(broken)
    model = assemble(data, Origin("\n".join(lines), name, path))
    if broken:
        unreadable = frozenset(problem.place[1] for problem in broken)
        others = Diagram(model, unreadable).problems
        others = [p for p in others if unreadable.isdisjoint(p.place[1:2])]
        raise ModelError(located(model, [*broken, *others]))
    return model


def _syntax_problem(message: str, text: str, name: str | None) -> Problem:
    found = _POSITION.fullmatch(message)
    what, line, column = found.groups() if found else (message, None, None)
    number = int(line or text.rstrip().count("\n") + 1)
    places = (s.place for s in statements(text, single_lines=True) if s.line == number)
    remedy = next(
        (r for start, r in _REMEDIES.items() if what.startswith(start)), "Check the line."
    )
    where = f" at column {column}" if column else ""
    return Problem(f"broken TOML{where}: {what}. {remedy}", next(places, ()), name, number)


def _spans_lines(text: str, problem: Problem) -> bool:
    """Whether the next line carries the broken one on, so that dropping one is no cure."""
    following = text.split("\n")[problem.line or 0 :][:1]
    return any(line.startswith((" ", "\t")) and line.strip() for line in following)
