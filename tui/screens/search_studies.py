"""Optimisation and shooting on the Study page."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rich.text import Text

from ...engine import Model, Optimum, Shooting, optimize, shoot
from ..render import searches
from ..render.numbers import digits_to_tell, number
from ..render.plot import Mark
from ..render.response import end_of, time_plot
from ..render.text import CAUTION, QUIET, Piece, counted, fitted, line, wrapped
from ..state.job import Watch
from ..widgets.cursor import more
from .drawing import Painter, beside, titled_plot
from .study import Study
from .study_sheets import OptimizeSheet, ShootSheet
from .view import Command, movement, scrolling

_FEATURES_WIDTH = 34
_SHARE_OF_BOUNDS = 1e-6
"""How much an adopted optimum may be rounded."""


def _ending(found: Optimum | Shooting, width: int) -> list[Text]:
    sentence = found.message[:1].upper() + found.message[1:]
    style = "bold green" if found.converged else f"bold {CAUTION}"
    return wrapped((sentence, style), width) if sentence else []


class OptimizeStudy(Study[Optimum]):
    sheet = OptimizeSheet
    purpose = "An optimisation finds the values that make a feature least, within bounds."
    views = "convergence", "before/after"
    _awaited = False

    def carry_out(
        self, model: Model, progress: Callable[[Optimum], object] | None, stop: Callable[[], bool]
    ) -> Optimum:
        # The search goes on changing its own record, which a frame must not see half done.
        told = progress and (lambda found: progress(copy.copy(found)))
        return optimize(model, progress=told, stop=stop)

    def run(self) -> None:
        self.view, self._awaited = self.views[0], True
        super().run()

    def varied(self, found: Optimum) -> Mapping[str, Any]:
        return found.start

    def choice(self, found: Optimum) -> Mapping[str, Any] | None:
        def rounded(value: float, low: float, high: float) -> float:
            digits = digits_to_tell(abs(value), _SHARE_OF_BOUNDS * (high - low), 7)
            return min(max(float(f"{value:.{digits}g}"), low), high)

        if found.objective is None:
            return None
        return {k: rounded(value, *found.bounds[k]) for k, value in found.parameters.items()}

    def signals(self, found: Optimum) -> Sequence[str]:
        run = found.after or found.before
        return list(run.signals) if run else []

    def progress(self, found: Optimum) -> str:
        return f"{counted(found.evaluations, 'trial')}, best about {number(found.objective)}"

    def files(self, found: Optimum) -> Mapping[str, Callable[[], str]]:
        return {".json": lambda: json.dumps(found.to_dict())}

    def commands(self, found: Optimum) -> list[Command]:
        return [replace(command, label="") for command in scrolling(self.cursor)]

    def table(self, found: Optimum, width: int, height: int) -> tuple[list[Text], Piece]:
        signal, left = self.signal(found), min(width - _FEATURES_WIDTH, 60)
        wide = left > _FEATURES_WIDTH
        size = left - 2 if wide else width
        figures = searches.before_and_after_lines(found, signal, size)
        gap = figures.index(Text()) if Text() in figures else len(figures)
        lines = _ending(found, size) + figures[:gap]
        lines += [row for text in found.warnings for row in wrapped((text, CAUTION), size)]
        features = figures[gap + 1 :]
        lines = beside(lines, features, left) if wide else [*lines, Text(), *features]
        shown = self.cursor.scrolled(len(lines), height)
        return lines[shown.start :], (more(shown, len(lines)), QUIET)

    def chart(self, found: Optimum) -> tuple[object, Painter]:
        if self._awaited and not self.job.running:
            self._awaited, self.view = False, self.views[bool(found.after)]
        view, signal, ascii_only = self.view, self.signal(found), self.desk.ascii_only

        def paint(_: Watch, width: int, height: int) -> list[Text]:
            if view == "convergence":
                title, plot = found.minimize, searches.convergence_plot(found)
            elif signal:
                title, plot = signal, searches.before_and_after_plot(found, signal, width)
            else:
                return wrapped(("The two responses show once the search has ended.", QUIET), width)
            return titled_plot((title, "bold"), plot, width, height, ascii_only)

        return (self.job.subject, found.evaluations, found.message, signal), paint


class ShootStudy(Study[Shooting]):
    sheet = ShootSheet
    purpose = "Shooting finds the unknown values with which signals end on their targets."
    views = "iterations", "chosen"
    _moved = False

    def carry_out(
        self, model: Model, progress: Callable[[Shooting], object] | None, stop: Callable[[], bool]
    ) -> Shooting:
        told = progress and (lambda found: progress(replace(found, shots=[*found.shots])))
        return shoot(model, progress=told, stop=stop)

    def run(self) -> None:
        self._moved = False
        super().run()

    def table_height(self, found: Shooting) -> int:
        return len(found.shots) + (2 if found.converged else 5)

    def varied(self, found: Shooting) -> Mapping[str, Any]:
        return found.start

    def choice(self, found: Shooting) -> Mapping[str, Any] | None:
        return found.shots[self._index(found)].parameters if found.shots else None

    def signals(self, found: Shooting) -> Sequence[str]:
        return list(found.best.result.signals) if found.best else []

    def signal(self, found: Shooting) -> str:
        self.chosen_signal = self.chosen_signal or next(iter(found.residuals), "")
        return super().signal(found)

    def progress(self, found: Shooting) -> str:
        return counted(found.iterations, "iteration")

    def files(self, found: Shooting) -> Mapping[str, Callable[[], str]]:
        return {".json": lambda: json.dumps(found.to_dict())}

    def commands(self, found: Shooting) -> list[Command]:
        def go(index: int) -> None:
            self._moved, self.view = True, "chosen"
            self.cursor.go(index, len(found.shots))

        self._index(found)
        return movement(self.cursor, go, "iteration", "iteration")

    def table(self, found: Shooting, width: int, height: int) -> tuple[list[Text], Piece]:
        ending = _ending(found, width)[: max(height - 3, 1)]
        heading, *rows = searches.shooting_lines(found, width - 2)
        chosen, shown = self._index(found), self.cursor.window(len(rows), height - len(ending) - 1)
        lines = [
            fitted((f"▸ {rows[k].plain}", "reverse"), width) if k == chosen else line("  ", rows[k])
            for k in shown
        ]
        return [*ending, line("  ", heading), *lines], (more(shown, len(rows)), QUIET)

    def chart(self, found: Shooting) -> tuple[object, Painter]:
        view, signal, index = self.view, self.signal(found), self._index(found)
        ascii_only = self.desk.ascii_only

        def paint(_: Watch, width: int, height: int) -> list[Text]:
            if view == "iterations" or not found.shots:
                title, plot = signal, searches.shooting_plot(found, signal, width)
            else:
                shot = found.shots[index]
                title, plot = f"#{index}", time_plot(shot.result, [signal], width)
                if (target := shot.targets.get(signal)) is not None:
                    mark = Mark(end_of(shot.result), target, "◆")
                    plot = replace(plot, marks=[mark], levels=[target])
            return titled_plot((title, "bold"), plot, width, height, ascii_only)

        return (self.job.subject, len(found.shots), signal, index), paint

    def _index(self, found: Shooting) -> int:
        """The cursor stays on the best iteration until it is moved."""
        if not self._moved:
            best = (k for k, shot in enumerate(found.shots) if shot is found.best)
            self.cursor.index = next(best, 0)
        return self.cursor.index
