"""Framed text, and the picture that panels make when laid over each other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from rich.text import Span, Text
from textual.geometry import Region
from textual.strip import Strip

from ..render.text import ACCENT, QUIET, Piece, fitted, line

_PLAIN = Style()


@dataclass(frozen=True)
class Panel:
    """`title` and `remark` stand in the top edge of the frame, `caption` and `tip` in the
    bottom one. The second of each pair is on the right, and left out if there is no room."""

    region: Region
    lines: Sequence[Text]
    title: Piece = ""
    remark: Piece = ""
    caption: Piece = ""
    edge: str | None = QUIET
    """The style of the frame; None for no frame."""
    faded: bool = False
    tip: Piece = ""


def key_tip(key: str, what: str) -> Text:
    return line((key, ACCENT), (f" {what}", QUIET))


def inside(region: Region) -> tuple[int, int]:
    """The width and height that a frame leaves for text."""
    return max(region.width - 4, 0), max(region.height - 2, 0)


def edge_style(focused: bool) -> str:
    return ACCENT if focused else QUIET


def centred(area: Region, width: int, height: int) -> Region:
    width, height = min(width, area.width), min(height, area.height)
    x, y = area.x + (area.width - width) // 2, area.y + (area.height - height) // 3
    return Region(x, y, width, height)


def picture(panels: Iterable[Panel], width: int, height: int) -> list[Strip]:
    """Later panels cover earlier ones."""
    rows = [Strip.blank(width, _PLAIN)] * height
    for panel in panels:
        x, y, size, _ = panel.region
        if size <= 0 or x < 0 or x + size > width:
            continue
        for row, strip in enumerate(_strips(panel), y):
            if 0 <= row < height and size == width:
                rows[row] = strip
            elif 0 <= row < height:
                under = rows[row]
                rows[row] = Strip.join([under.crop(0, x), strip, under.crop(x + size, width)])
    return rows


def _strips(panel: Panel) -> list[Strip]:
    width, height = panel.region.size
    framed = panel.edge is not None and width > 4 and height > 1
    count = max(height - 2 * framed, 0)
    lines = [*panel.lines[:count], *[Text()] * (count - len(panel.lines))]
    edge = panel.edge if framed else None
    strips = [_strip(text.plain, tuple(text.spans), width, edge, panel.faded) for text in lines]
    if edge is None:
        return strips
    title = line(panel.title)
    # Without colour, the bold title is what tells the focused panel.
    title.stylize_before("bold" if edge != QUIET else "")
    top, bottom = (
        _edge("┌┐", title, panel.remark, width, edge),
        _edge("└┘", panel.caption, panel.tip, width, edge),
    )
    top, bottom = (_strip(text.plain, tuple(text.spans), width) for text in (top, bottom))
    return [top, *strips, bottom]


def _edge(corners: str, left: Piece, right: Piece, width: int, style: str) -> Text:
    first, last = (line(" ", part, " ") if line(part) else Text() for part in (left, right))
    room = width - 2
    if first.cell_len > room:
        first = fitted(first, room)
    if first.cell_len + last.cell_len > room:
        last = Text()
    rule = "─" * (room - first.cell_len - last.cell_len)
    return line((corners[0], style), first, (rule, style), last, (corners[1], style))


@lru_cache(maxsize=2048)
def _strip(
    plain: str, spans: tuple[Span, ...], width: int, edge: str | None = None, faded: bool = False
) -> Strip:
    room = width if edge is None else width - 4
    text = fitted(Text(plain, spans=list(spans)), room)
    cuts = sorted({0, len(text), *(cut for span in text.spans for cut in span[:2])})
    styles = [Style.parse(QUIET) if faded else _PLAIN] * len(cuts)
    position = {cut: index for index, cut in enumerate(cuts)}
    for start, end, style in text.spans:
        for index in range(position[start], position[end]):
            styles[index] += Style.parse(style) if isinstance(style, str) else style
    pieces = zip(cuts, cuts[1:], styles, strict=False)
    segments = [Segment(text.plain[start:end], style) for start, end, style in pieces]
    if edge is not None:
        segments = [Segment("│ ", Style.parse(edge)), *segments, Segment(" │", Style.parse(edge))]
    return Strip(segments, width)
