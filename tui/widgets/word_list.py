"""Words in groups, all in sight at once, with one of them chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rich.text import Text

from ..render.text import QUIET, fitted, line, widest


class _Spot(NamedTuple):
    row: int
    column: int


class WordList:
    def __init__(self, groups: Mapping[str, Sequence[str]], chosen: str) -> None:
        self._groups = groups
        self.words = [word for words in groups.values() for word in words]
        self.chosen = chosen if chosen in self.words else self.words[0]
        self._width = 76

    def matches(self, typed: str) -> list[str]:
        """The likeliest first."""
        wanted = typed.strip().casefold().replace(" ", "_")
        found = [word for word in self.words if wanted in word.casefold()]
        return sorted(found, key=lambda word: (word != wanted, not word.startswith(wanted)))

    def step(self, by: int) -> None:
        self.chosen = self.words[(self.words.index(self.chosen) + by) % len(self.words)]

    def climb(self, by: int) -> None:
        """To the nearest word in the row above or below."""
        spots = self._spots()
        here = spots[self.chosen]
        row = [word for word, spot in spots.items() if spot.row == here.row + by]
        self.chosen = min(
            row, key=lambda w: abs(spots[w].column - here.column), default=self.chosen
        )

    def lines(self, width: int, typed: str = "") -> tuple[list[Text], int]:
        """The rows, and the number of the one that has the chosen word."""
        self._width = width
        spots, matches = self._spots(), set(self.matches(typed))
        rows: list[Text] = []
        for group, words in self._groups.items():
            for word in words:
                if spots[word].row == len(rows):
                    rows.append(fitted((group if word == words[0] else "", QUIET), self._margin))
                style = "reverse" if word == self.chosen else "" if word in matches else QUIET
                rows[-1].append_text(line("▸" if word == self.chosen else " ", (word, style)))
        return rows, spots[self.chosen].row

    @property
    def _margin(self) -> int:
        return widest(self._groups)

    def _spots(self) -> dict[str, _Spot]:
        spots, row = {}, -1
        for words in self._groups.values():
            column = self._width
            for word in words:
                if column + 1 + len(word) > self._width:
                    row, column = row + 1, self._margin
                spots[word] = _Spot(row, column)
                column += 1 + len(word)
        return spots
