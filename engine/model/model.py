"""A model as it was written, finished or not."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..expression.parser import stem_of
from ..problems import Place, Problem
from .lines import line_numbers
from .renaming import rename
from .table import Table, freeze, same

FORMAT = 1


@dataclass(frozen=True)
class Origin:
    """The file that a model came from. An example has a name but no path."""

    text: str = ""
    name: str | None = None
    path: Path | None = None
    renamed: tuple[tuple[str, str], ...] = ()
    """Each (old, new) since then, so that a save keeps a renamed line's comments."""
    typed: str | None = None
    """The text as it stands in the file, if `text` had to be tidied."""
    encoding: str = "utf-8"
    overridden: frozenset[Place] = frozenset()
    """The places whose values came from a caller, so that the file is not to blame for them."""


class Model:
    """Blocks and settings in the shape of the model file. It never changes: edits return copies.

    >>> Model({"r": {"type": "step"}, "y": {"type": "lag", "in": "r", "A": 2}}).blocks["y"]["A"]
    2
    """

    __slots__ = ("_data", "_origin")

    def __init__(
        self,
        blocks: Mapping[str, Mapping[str, Any]] | None = None,
        *,
        title: str | None = None,
        parameters: Mapping[str, float | str] | None = None,
        matrices: Mapping[str, Any] | None = None,
        equations: Mapping[str, str] | None = None,
        simulation: Mapping[str, Any] | None = None,
        features: Mapping[str, Any] | None = None,
        components: Mapping[str, Any] | None = None,
        include: Sequence[str] | None = None,
        subsystems: Mapping[str, Any] | None = None,
        sweep: Mapping[str, Any] | None = None,
        optimize: Mapping[str, Any] | None = None,
        shoot: Mapping[str, Any] | None = None,
    ) -> None:
        self._origin = Origin()
        self._data: Table = freeze(
            {
                "format": FORMAT,
                "title": title,
                "include": include,
                "parameters": parameters,
                "components": components,
                "blocks": blocks,
                "matrices": matrices,
                "equations": equations,
                "simulation": simulation,
                "features": features,
                "subsystems": subsystems,
                "sweep": sweep,
                "optimize": optimize,
                "shoot": shoot,
            }
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and same(self._data, other._data)

    def __hash__(self) -> int:
        return hash(tuple(self.blocks))

    def __repr__(self) -> str:
        return f"<Model {self.title or self._origin.name or ''}: {len(self.blocks)} blocks>"

    @property
    def title(self) -> str:
        return str(self._data.get("title", ""))

    @property
    def path(self) -> Path | None:
        """The file it was read from or saved to; None for an example or a new model."""
        return self._origin.path

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self._data.table("parameters")

    @property
    def blocks(self) -> Mapping[str, Any]:
        return self._data.table("blocks")

    @property
    def matrices(self) -> Mapping[str, Any]:
        return self._data.table("matrices")

    @property
    def equations(self) -> Mapping[str, Any]:
        return self._data.table("equations")

    @property
    def simulation(self) -> Mapping[str, Any]:
        return self._data.table("simulation")

    @property
    def features(self) -> Mapping[str, Any]:
        return self._data.table("features")

    def value(self, place: Place) -> Any:
        """What is written at a place such as ("blocks", "c", "K"); None if nothing is."""
        found: Any = self._data
        for key in place:
            found = found.get(key) if isinstance(found, Table) else None
        return found

    def with_value(self, place: Place, value: Any) -> Model:
        """A copy with `value` at `place`. None removes what is there."""
        return assemble(self._data.with_value(place, value), self._origin)

    def renamed(self, old: str, new: str) -> Model:
        """A copy with a block, parameter, matrix or equation renamed, and every use of it."""
        origin = replace(self._origin, renamed=(*self._origin.renamed, (old, new)))
        return assemble(rename(self._data, old, new), origin)

    def moved(self, place: Place, position: int) -> Model:
        """A copy with the entry at a place such as ("blocks", "c") moved within its section."""
        section, name = place
        entries = self._data.table(section)
        names = [other for other in entries if other != name]
        names.insert(max(position, 0), name)
        return self.with_value((section,), {key: entries[key] for key in names})


def assemble(data: Table, origin: Origin) -> Model:
    model = Model.__new__(Model)
    model._data, model._origin = data, origin
    return model


def parts(model: Model) -> tuple[Table, Origin]:
    return model._data, model._origin


def located(model: Model, problems: Iterable[Problem]) -> list[Problem]:
    """The problems with their file and lines filled in, each once, from the top down."""
    origin, unique = model._origin, dict.fromkeys(problems)
    lines = line_numbers(origin.text) if unique else {}

    def locate(problem: Problem) -> Problem:
        if problem.place in origin.overridden or problem.file not in (None, origin.name):
            return problem
        places = [problem.place[:length] for length in range(len(problem.place), 0, -1)]
        if len(problem.place) > 1:
            places.insert(-1, (problem.place[0], stem_of(problem.place[1])))
        line = problem.line or next((lines[place] for place in places if place in lines), None)
        return replace(problem, file=origin.name, line=line)

    return sorted(map(locate, unique), key=lambda problem: problem.line or 0)
