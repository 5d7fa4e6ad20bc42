"""Panels whose lines take a while, and so are made on another thread."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rich.text import Text
from textual.geometry import Region

from ...engine import Problem
from ..render.plot import Plot, legend, plot_lines
from ..render.terminal import spelled
from ..render.text import CAUTION, FAULT, QUIET, Piece, fitted, flowed, line, wrapped
from ..state.job import Job, Outcome, Watch
from ..widgets.cursor import Cursor, more
from ..widgets.panel import Panel, edge_style, inside
from .desk import Desk

_MOST_PROBLEMS = 50
_COMMAND_LINE_TIME = re.compile(r"as in --at \d+")

Painter = Callable[[Watch, int, int], list[Text]]
"""Given the width and the height. It may tell the watch a text about its progress."""


def tabs(names: Sequence[str], chosen: str) -> Text:
    styled = (line((name, "reverse" if name == chosen else f"not bold {QUIET}")) for name in names)
    return Text(" ").join(styled)


def following(names: Sequence[str], name: str, by: int) -> str:
    """Round and round."""
    return names[(names.index(name) + by) % len(names)]


def problem_lines(problems: Sequence[Problem], width: int, ascii_only: bool) -> list[Text]:
    texts = (str(replace(problem, file=None, line=None)) for problem in problems[:_MOST_PROBLEMS])
    texts = (_COMMAND_LINE_TIME.sub("as you can with e", text) for text in texts)
    lead = "! ", f"bold {FAULT}"
    return [row for text in texts for row in wrapped(spelled(text, ascii_only), width, lead)]


def fault_lines(outcome: Outcome[Any], width: int, ascii_only: bool) -> list[Text]:
    """Why there is no value."""
    failure = [Problem(outcome.failure)] if outcome.failure else []
    return problem_lines([*outcome.problems, *failure], width, ascii_only)


def legend_height(height: int) -> int:
    return max(height // 3, 1)


def titled_plot(title: Piece, plot: Plot, width: int, height: int, ascii_only: bool) -> list[Text]:
    """The plot under its title and its legend."""
    keys = [legend([curve], ascii_only) for curve in plot.curves if curve.label]
    heading = flowed([line(title), *keys], width)[: legend_height(height)]
    return heading + plot_lines(plot, width, height - len(heading), ascii_only)


def beside(left: Sequence[Text], right: Sequence[Text], width: int) -> list[Text]:
    """`width` is that of the left column."""
    count = max(len(left), len(right))
    left, right = ([*lines, *[Text()] * (count - len(lines))] for lines in (left, right))
    return [line(fitted(one, width), other) for one, other in zip(left, right, strict=True)]


def stale_caption(why: str) -> Piece:
    return f"stale: {why}", f"bold {CAUTION}"


class Chart:
    """The last lines stay, marked as stale, until the next are ready."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._view = desk, ""
        self.scroll = Cursor()
        self.job: Job[list[Text]] = desk.bench.new_job()

    def panel(
        self,
        region: Region,
        views: Sequence[str],
        view: str,
        focused: bool,
        subject: object,
        paint: Painter | None,
        stale: str | None = None,
        growing: bool = False,
    ) -> Panel:
        """`subject` is all that the lines depend on. With no painter, the panel is empty.

        While the subject is `growing`, a drawing is let finish, or none might ever show.
        """
        job, (width, height) = self.job, inside(region)
        if view != self._view or not paint:
            self._view, self.scroll = view, Cursor()
            job.forget()
        if paint and not (growing and job.running):
            job.follow((subject, width, height), lambda watch: paint(watch, width, height))
        lines = job.outcome.value or fault_lines(job.outcome, width, self._desk.ascii_only)
        for row in lines if self._desk.ascii_only else ():
            row.plain = row.plain.replace(" ± ", " +-")
        if job.running:
            stale = stale or str(job.progress or "running")
        elif not job.current:
            stale = "cancelled"
        caption = stale_caption(stale) if stale and lines else stale or ""
        # Not for work that is about to end: the flicker would cost more than it tells.
        faded = bool(stale and stale != "running")
        shown = self.scroll.scrolled(len(lines), height)
        title, edge, tip = tabs(views, view), edge_style(focused), more(shown, len(lines))
        return Panel(region, lines[shown.start :], title, "", caption, edge, faded, tip)
