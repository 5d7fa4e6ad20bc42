"""The document, and the response that follows it."""

from __future__ import annotations

import math
import time

from ...engine import Model, Problem, Result
from ...engine.editing import Outline, Place
from .document import Document
from .knobs import Knob
from .recovery import Keeper
from .runner import Outcome, Progress, Runner


class Bench:
    def __init__(self, document: Document) -> None:
        self.runner, self.keeper = Runner(), Keeper()
        self.pinned: Result | None = None
        """It outlasts the document, so that two files can be compared."""
        self.chosen_features: list[str] | None = None
        self.open(document)

    def open(self, document: Document) -> None:
        self.document = document
        self.result: Result | None = None
        """The last response there was. It is of this model only while `stale` is None."""
        self.problems: tuple[Problem, ...] = ()
        self.failure: str | None = None
        self.knob: Knob | None = None
        self.last_run_seconds = math.inf
        self._signal = ""
        self._followed: Model | None = None
        self.follow()

    @property
    def model(self) -> Model:
        return self.document.model

    @property
    def is_empty(self) -> bool:
        return not (self.model.blocks or self.model.equations)

    @property
    def signals(self) -> list[str]:
        return list(self.result.signals) if self.result else []

    @property
    def signal(self) -> str:
        """The output whose features and marks are shown."""
        signals = self.signals
        return self._signal if self._signal in signals or not signals else signals[0]

    @signal.setter
    def signal(self, name: str) -> None:
        self._signal = name

    def edit(self, model: Model, label: str, author: object = None) -> None:
        self.document.apply(model, label, author)
        self.follow()

    def follow(self) -> None:
        """Brings the draft and the response up to date with the document."""
        if self.document.unsaved:
            self.keeper.keep(self.document)
        else:
            self.keeper.drop()
        last, self._followed = self._followed, self.model
        if last is None or last != self.model or last.path != self.model.path:
            self.outline = Outline(self.model)
            self.run()

    def run(self) -> None:
        self.running, self.progress, self._began = True, None, time.monotonic()
        self.stale: str | None = "running"
        """Why the result is not that of the model."""
        self.runner.run(self.model)

    def cancel(self) -> None:
        self.runner.cancel()
        self.running, self.progress, self.stale = False, None, "cancelled"
        self.problems, self.failure = (), None

    def collect(self) -> None:
        """Takes in the runner's news."""
        news = self.runner.news
        if isinstance(news, Progress):
            self.progress, self.problems, self.failure = news, (), None
        elif isinstance(news, Outcome) and self.running:
            self.running, self.progress, self.failure = False, None, news.failure
            self.last_run_seconds = time.monotonic() - self._began
            # Having no blocks yet is no fault.
            self.problems = tuple(p for p in news.problems if p.place or not self.is_empty)
            if news.result or self.is_empty:
                self.result, self.stale = news.result, None
            else:
                self.stale = "the run failed" if news.failure else "the model has problems"

    def problems_at(self, place: Place) -> list[Problem]:
        return [problem for problem in self.problems if problem.place[: len(place)] == place]

    def close(self) -> None:
        self.runner.stop()
        self.keeper.close()
