"""Lines of styled text that fit a width. Nothing here reads markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from rich.cells import cell_len
from rich.console import Console
from rich.text import Span, Text

from .terminal import ONE_CELL_ASCII, plain

# The terminal's own colours, which its user has matched to its background.
ACCENT, FAULT, CAUTION, QUIET = "cyan", "red", "magenta", "dim"
CURVE_COLORS = ("cyan", "magenta", "green", "red", "blue", "yellow")

Piece = str | Text | tuple[str, str]


def line(*pieces: Piece) -> Text:
    """One line from texts and (text, style) pairs."""
    # A frame takes hundreds of these, so the text is made once and not by appending.
    texts: list[str] = []
    spans: list[Span] = []
    end = 0
    for piece in pieces:
        if isinstance(piece, Text):
            text, style, inner = piece.plain, piece.style, piece.spans
        elif isinstance(piece, str):
            text, style, inner = plain(piece), "", ()
        else:
            text, style, inner = plain(piece[0]), piece[1], ()
        start, end = end, end + len(text)
        texts.append(text)
        if style and text:
            spans.append(Span(start, end, style))
        if inner:
            spans += [Span(start + s.start, start + s.end, s.style) for s in inner]
    return Text("".join(texts), no_wrap=True, spans=spans)


def fitted(piece: Piece, width: int, right: bool = False) -> Text:
    """Padded or cut to exactly `width` cells. A cut is marked."""
    if width <= 0:
        return Text()
    text = line(piece)
    if right:
        text.pad_left(max(width - text.cell_len, 0))
    text.truncate(width, overflow="ellipsis", pad=True)
    return text


def apart(left: Piece, right: Piece, width: int) -> Text:
    """One text at each end of a line. The left one gives way."""
    end = line(right)
    return line(fitted(left, width - end.cell_len - 1), " ", end)


def wrapped(piece: Piece, width: int, lead: Piece = "") -> list[Text]:
    """Broken between words. Lines after the first are indented as far as `lead` reaches."""
    first = line(lead)
    rows = line(piece).wrap(_console(), max(width - first.cell_len, 4), no_wrap=False)
    for row in rows:
        row.rstrip()
    return [line(" " * first.cell_len if k else first, row) for k, row in enumerate(rows)]


def flowed(pieces: Iterable[Text], width: int) -> list[Text]:
    """Side by side, on as many lines as it takes to keep each piece whole."""
    rows: list[Text] = []
    for piece in pieces:
        if rows and rows[-1].cell_len + 2 + piece.cell_len <= width:
            rows[-1] = line(rows[-1], "  ", piece)
        else:
            rows.append(piece)
    return rows


def widest(texts: Iterable[str]) -> int:
    return max(map(cell_len, texts), default=0)


def block(lines: Sequence[Text]) -> Text:
    """The lines as one renderable, without trailing spaces."""
    copies = [row.copy() for row in lines]
    for row in copies:
        row.rstrip()
    return Text("\n", no_wrap=True, overflow="crop").join(copies)


def page(lines: Sequence[Text], ascii_only: bool) -> Text:
    """As `block`, in plain characters if only those will do."""
    text = block(lines)
    if ascii_only:
        text.plain = text.plain.translate(ONE_CELL_ASCII)
    return text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@cache
def _console() -> Console:
    return Console()
