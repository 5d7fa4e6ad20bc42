"""A linear analysis of whatever the user has left unsaid: the likeliest input, output and loop."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from ...engine import Analysis, Model, ModelError, Problem, analyze, editing
from ...engine.editing import Outline
from .bench import run_progress
from .job import Watch


class Question(NamedTuple):
    """An empty name leaves the choice open. With no time `at`, it is about the steady state."""

    input: str
    output: str
    loop: str
    at: Any


class Answer(NamedTuple):
    """`problems` tell why a part that was asked for is missing."""

    analysis: Analysis
    problems: tuple[Problem, ...] = ()


def answer(model: Model, question: Question, watch: Watch) -> Answer:
    """A part with no answer does not cost the others theirs. Raises as `analyze` does."""
    outline = Outline(model)
    signals = editing.signals(model)
    scalars = [name for name in signals if f"{name}[1]" not in signals]
    ask = partial(analyze, model, at=question.at, progress=run_progress(watch))
    output = question.output or None
    source = question.input or _source(model, outline, scalars, output)
    ends: dict[str, Any] = {"input": source, "output": output} if source else {}
    opening: dict[str, Any] = {"loop": question.loop or _in_a_loop(model, outline, scalars, output)}
    try:
        return Answer(ask(**ends, **opening))
    except ModelError as error:
        problems = error.problems
    for part in (ends, opening):
        try:
            # A loop of our own choosing may be none, as where a limit holds it open.
            return Answer(ask(**part), () if part is ends and not question.loop else problems)
        except ModelError:
            pass
    return Answer(ask(), problems)


def _stem(signal: str) -> str:
    return re.split(r"[.\[]", signal)[0]


def _upstream(model: Model, outline: Outline, signal: str) -> list[str]:
    """The entries that feed a signal, the nearest first. It is among them if it is in a loop."""
    found: dict[str, None] = {}
    waiting = [_stem(signal)]
    for name in waiting:
        place = ("blocks", name, "in") if name in model.blocks else ("equations", name)
        new = [other for other in outline.uses(place) if other not in found]
        found.update(dict.fromkeys(new))
        waiting += new
    return list(found)


def _source(model: Model, outline: Outline, scalars: list[str], output: str | None) -> str | None:
    """The output's reference if that is a signal; or else the first source that feeds it."""
    references = model.features.get("reference")
    if isinstance(references, Mapping) and references.get(output) in scalars:
        return references[output]
    feeders = set(_upstream(model, outline, output or ""))
    kinds = ((name, outline.declared(_stem(name))) for name in scalars if "." not in name)
    sources = [name for name, kind in kinds if kind and not kind.inputs.least]
    return min(sources, key=lambda name: _stem(name) not in feeders, default=None)


def _in_a_loop(
    model: Model, outline: Outline, scalars: list[str], output: str | None
) -> str | None:
    """The output if it is fed back; or else the nearest signal before it that is."""
    if not output:
        return None
    nearest = [name for name in _upstream(model, outline, output)[:20] if name in scalars]
    looped = (name for name in (output, *nearest) if _stem(name) in _upstream(model, outline, name))
    return next(looped, None)
