"""The full-screen program: the terminal's side of it. The screens are in `screens`."""

from __future__ import annotations

import asyncio
import gc
import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from types import FrameType

from textual import events
from textual.app import App, ComposeResult
from textual.message import Message

from ..engine import ModelError
from .render.terminal import plain
from .screens.desk import Desk
from .screens.files import Files
from .screens.model_page import ModelPage
from .screens.page import Page
from .state.bench import Bench
from .state.document import Document
from .widgets.surface import Surface


def _late(module: str, name: str) -> Callable[[Desk], Page]:
    """A page whose code is not loaded before the first frame."""
    return lambda desk: getattr(import_module(f".screens.{module}", __package__), name)(desk)


PAGES = {
    "Model": ModelPage,
    "Response": _late("response_page", "ResponsePage"),
    "Study": _late("study_page", "StudyPage"),
    "Analysis": _late("analysis_page", "AnalysisPage"),
}

_WATCH_SECONDS = 0.5
_BLINK_SECONDS = 0.05
_BAD_INPUT, _KILLED = 2, 128


class News(Message):
    """A job has something to tell."""


class Workbench(App[None]):
    """With no document, it begins by asking for one."""

    TITLE = "EXACT"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, document: Document | None = None, ascii_only: bool = False) -> None:
        # The terminal's own sixteen colours suit its background, whether dark or light.
        super().__init__(ansi_color=True)
        self.bench = Bench(document or Document())
        self.desk = Desk(self.bench, self, PAGES, ascii_only)
        encoding = getattr(sys.__stderr__, "encoding", None) or "ascii"
        self.surface = Surface(self.desk.paint, ascii_only, encoding)
        self._files = Files(self.desk)
        if document:
            if document.path and not os.path.lexists(document.path):
                self.desk.say(f"There is no {document.name} yet, so this is a new model.")
            self._files.offer_unsaved_work()
        else:
            self._files.choose_model("Start")

    def compose(self) -> ComposeResult:
        yield self.surface

    def on_mount(self) -> None:
        # The first run loads the solver, which would hold up the first frame.
        self.call_after_refresh(self.bench.start, lambda: self.post_message(News()))
        self.set_interval(_WATCH_SECONDS, self._watch_file)

    def on_unmount(self) -> None:
        self.bench.close()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            for key in _keys(event) if self.return_code is None else ():
                self.desk.press(key)
        elif isinstance(event, events.Paste):
            self.desk.paste(event.text)
        else:
            await super().on_event(event)
            return
        if self.bench.running and self.bench.last_run_seconds < _BLINK_SECONDS:
            # The response is about to come, and one frame with both beats two that flicker.
            self.set_timer(_BLINK_SECONDS, self.surface.repaint)
        else:
            self.surface.repaint()

    def on_news(self) -> None:
        self.bench.collect()
        self.surface.repaint()

    def _watch_file(self) -> None:
        if self._files.watch():
            self.surface.repaint()


def _keys(event: events.Key) -> list[str]:
    """A slow link can deliver Escape together with the next key, which then reads as Alt."""
    name = event.key.removeprefix("alt+")
    key = event.character if event.character and event.is_printable else name
    return [key] if name == event.key else ["escape", key]


def run_workbench(source: str | None, ascii_only: bool) -> int:
    """Returns the exit code. A path that does not exist starts a new model."""
    terminals = (sys.stdin, sys.stdout, sys.stderr)
    if os.environ.get("TERM") == "dumb" or not all(each and each.isatty() for each in terminals):
        command = f"exact run {plain(source or 'MODEL')}"
        print(f"The full screen needs a terminal. Use `{command}` instead.", file=sys.stderr)
        return _BAD_INPUT
    try:
        app = Workbench(Document.open(source) if source else None, ascii_only)
    except ModelError as error:
        print(*(plain(str(problem)) for problem in error.problems), sep="\n", file=sys.stderr)
        return _BAD_INPUT
    _end_gently_on_signals(app)
    # What is loaded by now stays for good, and searching it for garbage would stall frames.
    gc.freeze()
    # Left to the terminal, the mouse selects and copies text.
    app.run(mouse=False)
    return app.return_code or 0


def _end_gently_on_signals(app: Workbench) -> None:
    def end(number: int, _frame: FrameType | None) -> None:
        app.bench.keeper.flush()
        if not os.isatty(2) or not app.is_running:
            # There is no terminal to put right, and Textual would wait for ever to write to it.
            os._exit(_KILLED + number)
        asyncio.get_running_loop().call_soon_threadsafe(app.exit, None, _KILLED + number)

    for name in ("SIGHUP", "SIGTERM"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), end)
