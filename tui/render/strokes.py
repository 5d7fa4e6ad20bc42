"""Lines drawn into character cells. This is the only module that uses plotext.

plotext is given nothing but whole dots inside the canvas: it raises on infinities, takes
seconds over a point far outside or a long array, and is slow to join points.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

BRAILLE = "braille"

_FIGURE = threading.Lock()
"""plotext has one figure for the whole process."""
_COLORED = re.compile(r"\x1b\[38;5;(\d+)m([^\x1b]*)|\x1b\[[\d;]*m|([^\x1b]+)")
_COLORS = 256
_DOT_SPACING = 3


class Stroke(NamedTuple):
    """A polyline in shares of the canvas, broken at NaN. `pen` is BRAILLE or a character."""

    x: np.ndarray
    y: np.ndarray
    pen: str
    dotted: bool = False
    joined: bool = True


def dots_per_cell(pen: str) -> tuple[int, int]:
    return (2, 4) if pen == BRAILLE else (1, 1)


def draw(strokes: Sequence[Stroke], columns: int, rows: int) -> Iterator[tuple[int, int, str, int]]:
    """Runs of cells as (row from the top, column, glyphs, stroke's index). Later strokes cover."""
    for first in range(0, len(strokes), _COLORS):
        for row, text in enumerate(_build(strokes[first : first + _COLORS], columns, rows)):
            column = 0
            for color, glyphs, blanks in _COLORED.findall(text):
                if glyphs:
                    yield row, column, glyphs, first + int(color)
                column += len(glyphs or blanks)


def _build(strokes: Sequence[Stroke], columns: int, rows: int) -> list[str]:
    import plotext

    with _FIGURE:
        plotext.clear_figure()
        plotext.limit_size(False, False)
        plotext.plot_size(columns, rows)
        plotext.theme("clear")
        plotext.frame(False)
        plotext.xticks([])
        plotext.yticks([])
        plotext.xlim(0, 1)
        plotext.ylim(0, 1)
        for index, stroke in enumerate(strokes):
            across, down = dots_per_cell(stroke.pen)
            last = np.array([columns * across - 1, rows * down - 1])
            points = _dots(stroke, last)
            if len(points):
                # The colour only carries the index through, to be read back from the text.
                plotext.scatter(*(points / last).T.tolist(), marker=stroke.pen, color=index)
        return plotext.build().splitlines()


def _dots(stroke: Stroke, last: np.ndarray) -> np.ndarray:
    points = np.column_stack([stroke.x, stroke.y])
    if not stroke.joined or len(points) < 2:
        return np.unique(np.rint(points[(abs(points - 0.5) <= 0.501).all(axis=1)] * last), axis=0)
    starts, ends = (np.rint(part * last) for part in _clipped(points[:-1], points[1:]))
    if not len(starts):
        return starts
    starts, ends = _without_repeats(*_one_span_a_column(starts, ends))
    if stroke.dotted and stroke.pen == BRAILLE:
        return np.unique(_spaced(starts, ends, _DOT_SPACING), axis=0)
    return np.unique(np.vstack([starts, _spaced(starts, ends, 1)]), axis=0)


def _clipped(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the segments inside the unit square, by Liang and Barsky's method."""
    slack = 1e-9
    change = ends - starts
    with np.errstate(all="ignore"):
        walls = np.stack([(-slack - starts) / change, (1 + slack - starts) / change])
    enter = np.maximum(walls.min(axis=0).max(axis=1), 0.0)
    leave = np.minimum(walls.max(axis=0).min(axis=1), 1.0)
    seen = enter <= leave
    starts, change = starts[seen], change[seen]
    return starts + enter[seen, None] * change, starts + leave[seen, None] * change


def _one_span_a_column(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Segments that follow each other up and down one column of dots become one."""
    upright = starts[:, 0] == ends[:, 0]
    continues = upright[1:] & upright[:-1] & (starts[1:] == ends[:-1]).all(axis=1)
    firsts = np.flatnonzero(np.append(True, ~continues))
    low = np.minimum.reduceat(np.minimum(starts[:, 1], ends[:, 1]), firsts)
    high = np.maximum.reduceat(np.maximum(starts[:, 1], ends[:, 1]), firsts)
    starts, ends, upright = starts[firsts], ends[firsts], upright[firsts]
    rising = starts[:, 1] == low
    starts[upright, 1] = np.where(rising, low, high)[upright]
    ends[upright, 1] = np.where(rising, high, low)[upright]
    return starts, ends


def _without_repeats(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A limit cycle goes over the same dots many times."""
    codes = np.hstack([starts, ends]).astype(np.int64) @ (1 << np.array([45, 30, 15, 0], np.int64))
    kept = np.sort(np.unique(codes, return_index=True)[1])
    return starts[kept], ends[kept]


def _spaced(starts: np.ndarray, ends: np.ndarray, spacing: int) -> np.ndarray:
    lengths = abs(ends - starts).max(axis=1)
    reached = np.cumsum(lengths)
    distances = np.arange(0, reached[-1] + 1, spacing)
    segment = np.searchsorted(reached, distances)
    to_go = (reached[segment] - distances) / np.maximum(lengths[segment], 1)
    return np.rint(ends[segment] - to_go[:, None] * (ends - starts)[segment])
