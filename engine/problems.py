"""What is wrong with a model, and where."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

Place = tuple[str, ...]

_ENTRY_NOUNS = {
    "blocks": "block",
    "parameters": "parameter",
    "components": "component",
    "matrices": "matrix",
    "equations": "equation",
}


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `place` is its path in the file, such as ("blocks", "c", "K")."""

    message: str
    place: Place = ()
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        position = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        if self.file is None and position:
            position = f"line {position}"
        return ": ".join(part for part in (position, self._subject(), self.message) if part)

    def _subject(self) -> str:
        if len(self.place) < 2:
            return "".join(self.place)
        section, *path = self.place
        return f"{_ENTRY_NOUNS.get(section, f'[{section}]')} {', '.join(path)}"


class ModelError(ValueError):
    """Bad input. `problems` holds every fault found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class BadValue(ValueError):
    """A value is wrong; whoever catches this knows its place. `key` narrows that place."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def suggest(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A sentence offering the choice nearest to `word`, or `otherwise` if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:80].casefold(), by_folded, n=1, cutoff=0.6)
    return f'Did you mean "{by_folded[nearest[0]]}"?' if nearest else otherwise


def listing(words: Iterable[str], most: int = 12) -> str:
    """Words joined for a sentence, cut short if they are many."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, (", ".join(items[:-1]), "".join(items[-1:]))))
