"""What the three studies share: a section of the model, a run, and what came of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from rich.text import Text

from ...engine import Model, ModelError, configured, editing
from ..render.text import Piece
from ..state.job import Job
from ..widgets.cursor import Cursor
from .desk import Desk
from .drawing import Painter
from .study_sheets import StudySheet
from .view import Command

SECTIONS = "sweep", "optimize", "shoot"

_Found = TypeVar("_Found")


class Study(ABC, Generic[_Found]):
    sheet: ClassVar[type[StudySheet]]
    purpose: ClassVar[str]
    views: ClassVar[tuple[str, ...]]

    def __init__(self, desk: Desk) -> None:
        self.desk, self.bench = desk, desk.bench
        self.section = self.sheet.section
        self.job: Job[_Found] = self.bench.new_job()
        self.view, self.chosen_signal = self.views[0], ""
        self.cursor = Cursor()
        self._check: Job[_Found] = self.bench.new_job()

    @abstractmethod
    def carry_out(
        self, model: Model, progress: Callable[[_Found], object] | None, stop: Callable[[], bool]
    ) -> _Found:
        """Called on another thread."""

    @abstractmethod
    def varied(self, found: _Found) -> Mapping[str, Any]:
        """Some values for all that the study varies."""

    @abstractmethod
    def choice(self, found: _Found) -> Mapping[str, Any] | None:
        """The values to adopt, if there are any."""

    @abstractmethod
    def signals(self, found: _Found) -> Sequence[str]: ...

    @abstractmethod
    def progress(self, found: _Found) -> str: ...

    @abstractmethod
    def table(self, found: _Found, width: int, height: int) -> tuple[list[Text], Piece]:
        """The lines in sight, and a caption."""

    @abstractmethod
    def chart(self, found: _Found) -> tuple[object, Painter]:
        """All that the view depends on, and how to draw it."""

    @abstractmethod
    def commands(self, found: _Found) -> list[Command]: ...

    @abstractmethod
    def files(self, found: _Found) -> Mapping[str, Callable[[], str]]:
        """The text of each kind of export, by its ending."""

    def table_height(self, found: _Found) -> int:
        """The most lines that the table could use."""
        return 12

    def extent(self, planned: _Found) -> str:
        """What can be said of a study that has been checked, but has not run."""
        return "It is ready"

    @property
    def written(self) -> Any:
        return self.bench.model.value((self.section,))

    @property
    def found(self) -> _Found | None:
        """While the study runs, this grows."""
        return self.job.progress if self.job.running else self.job.outcome.value

    @property
    def check(self) -> Job[_Found]:
        """A study that is stopped before its first run has still read all its input."""
        model = self.bench.model
        if self.written:
            self._check.follow(model, lambda _: self.carry_out(model, None, lambda: True))
        else:
            self._check.forget()
        return self._check

    @property
    def stale(self) -> str | None:
        """A change to the varied values themselves, as by adopting some, spoils nothing."""
        found, then, now = self.found, self.job.subject, self.bench.model
        if not isinstance(then, Model) or then is now:
            return None
        values = {} if found is None else self.varied(found)
        try:
            alike = editing.alike(self._essence(then, values), self._essence(now, values))
        except ModelError:
            alike = False
        return None if alike else "the model has changed"

    def signal(self, found: _Found) -> str:
        signals = self.signals(found)
        wishes = self.chosen_signal, self.bench.signal
        return next((name for name in (*wishes, *signals) if name in signals), "")

    def run(self) -> None:
        model, self.cursor = self.bench.model, Cursor()
        self.job.forget()
        self.job.run(model, lambda watch: self.carry_out(model, watch.tell, watch.should_stop))

    def _essence(self, model: Model, values: Mapping[str, Any]) -> Model:
        for section in ("title", *SECTIONS):
            model = model if section == self.section else model.with_value((section,), None)
        return configured(model, values)
