"""What the commands for studies share: Ctrl-C as a request, live pictures, and reports."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from .output import show, terminal_size

if TYPE_CHECKING:
    from rich.text import Text

    from ..render.plot import Plot

INTERRUPTED = 130

_SECONDS_BEFORE_A_PICTURE, _SECONDS_BETWEEN_PICTURES = 0.7, 0.3
_LOWEST_PLOT, _TALLEST_PLOT = 10, 18

Drawing = Callable[[], Sequence["Text"]]


@contextmanager
def interruption() -> Iterator[Callable[[], bool]]:
    """Gives whether Ctrl-C has been pressed. A second press ends the program at once."""
    pressed: list[bool] = []

    def note(*_: object) -> None:
        if pressed:
            raise KeyboardInterrupt
        pressed.append(True)

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, note))
        yield lambda: bool(pressed)


@contextmanager
def live_picture(ascii_only: bool) -> Iterator[Callable[[Drawing], None]]:
    """Shows the latest drawing on a terminal once the work has taken a while, until it ends."""
    from rich.console import Console
    from rich.live import Live

    from ..render.text import page

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    due = time.monotonic() + _SECONDS_BEFORE_A_PICTURE

    def update(draw: Drawing) -> None:
        nonlocal due
        if time.monotonic() >= due and sys.stderr.isatty():
            live.start()
            live.update(page(draw(), ascii_only), refresh=True)
            due = time.monotonic() + _SECONDS_BETWEEN_PICTURES

    try:
        yield update
    finally:
        live.stop()


def titled_plot(title: str, plot: Plot, ascii_only: bool) -> list[Text]:
    """With its legend, at a size that suits the terminal."""
    from ..render.plot import legend, plot_lines
    from ..render.text import flowed, line

    width, lines = terminal_size()
    height = min(max(lines // 2, _LOWEST_PLOT), _TALLEST_PLOT)
    keys = [legend([curve], ascii_only) for curve in plot.curves if curve.label]
    return [
        *flowed([line((title, "bold")), *keys], width),
        *plot_lines(plot, width, height, ascii_only),
    ]


def show_report(title: str, parts: Sequence[Sequence[Text]], ascii_only: bool) -> None:
    """The parts one below another, with a blank line between them."""
    from ..render.text import line, page, wrapped

    lines = wrapped((title, "bold"), terminal_size()[0])
    for part in filter(None, parts):
        lines += [line(), *part]
    show(page(lines, ascii_only))
