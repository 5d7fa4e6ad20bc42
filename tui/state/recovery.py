"""Unsaved work, kept on disk after every edit so that a dropped link or a kill loses none."""

from __future__ import annotations

import json
import os
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from ...engine import Model, editing
from .document import Document

_GRACE_SECONDS = 0.05


def drafts_folder() -> Path:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    return Path(home, "exactsim", "unsaved")


@dataclass(frozen=True)
class Draft:
    """Work that a program left behind. `name` and `path` are those of its model."""

    file: Path
    name: str
    path: Path | None
    written: float

    def belongs_to(self, document: Document) -> bool:
        return self.path == document.path and self.name == document.name

    def discard(self) -> None:
        _remove(self.file)


def abandoned_drafts() -> list[Draft]:
    """The newest first. The draft of a program that still runs is not among them."""
    drafts = []
    for label in drafts_folder().glob("*.json"):
        with suppress(OSError, ValueError, KeyError, TypeError), label.open("r+b") as file:
            if _lock(file):
                about, text = json.load(file), label.with_suffix(".toml")
                path = Path(about["path"]) if about["path"] else None
                drafts.append(Draft(text, str(about["name"]), path, text.stat().st_mtime))
    return sorted(drafts, key=lambda draft: -draft.written)


class _Work(NamedTuple):
    model: Model
    name: str
    path: Path | None


class Keeper:
    """Writes this program's draft, off the main thread: a large model takes a while."""

    def __init__(self) -> None:
        self.file = drafts_folder() / f"{time.time_ns():x}-{os.getpid()}.toml"
        self.fault: str | None = None
        """Why the last draft could not be written."""
        self._label: IO[bytes] | None = None
        self._wanted: _Work | None = None
        self._written: _Work | None = None
        self._hurry = threading.Event()
        self._writer = ThreadPoolExecutor(1)
        self._last: Future[None] | None = None

    def keep(self, document: Document) -> None:
        self._ask(_Work(document.model, document.name, document.path))

    def drop(self) -> None:
        self._ask(None)

    def flush(self) -> None:
        self._hurry.set()
        if self._last:
            self._last.result()

    def close(self) -> None:
        """Leaves the draft, if there is one, for the next start."""
        self._hurry.set()
        self._writer.shutdown()
        self._release()

    def _ask(self, work: _Work | None) -> None:
        self._wanted = work
        self._hurry.clear()
        self._last = self._writer.submit(self._carry_out, work, time.monotonic() + _GRACE_SECONDS)

    def _carry_out(self, work: _Work | None, due: float) -> None:
        if work is not self._wanted:
            return
        # The response to the edit goes first, since threads share one processor.
        self._hurry.wait(due - time.monotonic() if work else 0)
        work = self._wanted
        if work and work is self._written:
            return
        try:
            if work:
                self._write(work)
            else:
                self._release()
                _remove(self.file)
            self.fault, self._written = None, work
        except (OSError, ValueError) as error:
            self.fault = f"{self.file.parent}: {getattr(error, 'strerror', None) or error}"

    def _write(self, work: _Work) -> None:
        self.file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._label is None:
            self._label = self.file.with_suffix(".json").open("w+b", buffering=0)
            _lock(self._label)
        about = json.dumps({"name": work.name, "path": work.path and str(work.path)}).encode()
        self._label.seek(0)
        self._label.write(about)
        self._label.truncate()
        editing.write_text(self.file, editing.model_text(work.model))

    def _release(self) -> None:
        if self._label:
            self._label.close()
            self._label = None


def _remove(text: Path) -> None:
    for file in (text, text.with_suffix(".json")):
        with suppress(OSError):
            file.unlink()


def _lock(file: IO[bytes]) -> bool:
    """False if another holds the lock. The system lets go of it however its holder ends."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
