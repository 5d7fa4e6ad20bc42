"""From TOML text to a model, with a remedy for each broken line."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

from ..problems import ModelError, Place, Problem
from .lines import quote_foreign_keys, statements
from .model import Model, Origin, assemble
from .table import Table
from .tidying import Untidy, tidy

_MOST_BROKEN_LINES = 20
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"=\s*[-+]?\d+,\d")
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


def parse_data(text: str, name: str) -> Model:
    """Raises ModelError for the broken lines alone."""
    model, broken = parse_around_faults(text, name, None)
    if broken:
        raise ModelError(broken)
    return model


def parse_around_faults(
    text: str, name: str | None, path: Path | None
) -> tuple[Model, list[Problem]]:
    """The model without its broken lines, and their problems. Raises ModelError if none is left."""
    try:
        text = tidy(text)
    except Untidy as error:
        raise ModelError(
            [Problem(str(error), _place_of(error.line, text), name, error.line)]
        ) from None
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
    return assemble(data, Origin("\n".join(lines), name, path)), broken


def _syntax_problem(message: str, text: str, name: str | None) -> Problem:
    found = _POSITION.fullmatch(message)
    what, line, column = found.groups() if found else (message, None, None)
    number = int(line or text.rstrip().count("\n") + 1)
    remedy = next(
        (r for start, r in _REMEDIES.items() if what.startswith(start)), "Check the line."
    )
    if _DECIMAL_COMMA.search("".join(text.split("\n")[number - 1 : number])):
        remedy = "Write decimals with a point, as in 0.5."
    where = f" at column {column}" if column else ""
    return Problem(f"broken TOML{where}: {what}. {remedy}", _place_of(number, text), name, number)


def _place_of(line: int, text: str) -> Place:
    return next((s.place for s in statements(text, single_lines=True) if s.line == line), ())


def _spans_lines(text: str, problem: Problem) -> bool:
    """Whether the next line carries the broken one on, so that dropping one is no cure."""
    following = text.split("\n")[problem.line or 0 :][:1]
    return any(line.startswith((" ", "\t")) and line.strip() for line in following)
