"""The model being edited, its history, and its file."""

from __future__ import annotations

import os
from collections import deque
from pathlib import Path
from typing import NamedTuple

from ...engine import Model, editing, examples, load, save

_MOST_STEPS = 1000

Stamp = tuple[int, int, int]


class _Step(NamedTuple):
    """The model on the far side of an edit."""

    model: Model
    label: str


class Document:
    def __init__(self, model: Model | None = None, name: str = "untitled") -> None:
        self.model = self._saved = model or Model()
        self.name, self.path = name, self.model.path
        self._undo: deque[_Step] = deque(maxlen=_MOST_STEPS)
        self._redo: list[_Step] = []
        self._author: object = None
        self._seen = self._known = self._stamp_now()
        """The file as it was last looked at, and as it was last read or written whole."""

    @staticmethod
    def open(source: str) -> Document:
        """A file, an example, or else a new model of that name. Raises ModelError."""
        if os.path.lexists(source) or source in examples():
            return Document(load(source), Path(source).name)
        return Document(editing.placed(Model(), Path(source).absolute()), Path(source).name)

    @property
    def unsaved(self) -> bool:
        return not editing.alike(self.model, self._saved)

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def apply(self, model: Model, label: str, author: object = None) -> None:
        """Edits in a row by one `author`, such as a form, are undone together."""
        if editing.alike(model, self.model):
            return
        if author is not None and author is self._author:
            self.model = self._undo.pop().model
        self._author = None
        if not editing.alike(model, self.model):
            self._undo.append(_Step(self.model, label))
            self._redo.clear()
            self.model, self._author = model, author

    def undo(self) -> str:
        step = self._undo.pop()
        self._redo.append(self._go_to(step))
        return step.label

    def redo(self) -> str:
        step = self._redo.pop()
        self._undo.append(self._go_to(step))
        return step.label

    def save(self, path: Path) -> None:
        """Raises ModelError, and then nothing has changed."""
        self.model = self._saved = save(self.model, path, overwrite=True)
        self.name, self.path = path.name, self.model.path
        self._seen = self._known = self._stamp_now()

    def changed_on_disk(self) -> bool:
        return self._stamp_now() not in (None, self._seen)

    def would_overwrite(self) -> bool:
        """Whether the file holds another program's work that was never read in."""
        return self._stamp_now() not in (None, self._known)

    def read_disk(self) -> Model | None:
        """Takes note of the file as it now is. None if only its date has changed.

        Raises ModelError.
        """
        self._seen = self._stamp_now()
        found = load(self.path or "")
        self._known = self._seen
        if editing.alike(found, self._saved):
            return None
        self._saved = found
        return found

    def _go_to(self, step: _Step) -> _Step:
        left = _Step(self.model, step.label)
        self.model, self._author = editing.placed(step.model, self.path), None
        return left

    def _stamp_now(self) -> Stamp | None:
        try:
            status = self.path.stat() if self.path else None
        except (OSError, ValueError):
            return None
        return status and (status.st_mtime_ns, status.st_size, status.st_ino)
