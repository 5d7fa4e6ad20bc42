"""The document, and the response that follows it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ...engine import Model, Problem, Result, SimulationError, simulate
from ...engine.editing import Outline, Place
from ..render.numbers import number
from ..render.text import counted
from .document import Document
from .job import Job, Watch
from .knobs import Knob
from .recovery import Keeper


class Progress(NamedTuple):
    time: float
    steps: int

    def __str__(self) -> str:
        return f"t = {number(self.time)}, {counted(self.steps, 'step')}"


def run_progress(watch: Watch) -> Callable[[float, int], None]:
    """What the engine calls as a run goes on."""
    return lambda reached, steps: watch.tell(Progress(reached, steps))


class Bench:
    def __init__(self, document: Document) -> None:
        self.keeper = Keeper()
        self._wake: Callable[[], object] = lambda: None
        self._response: Job[tuple[Result | None, str | None]] = Job(self._ring, held=True)
        self._jobs: list[Job[Any]] = []
        self.pinned: Result | None = None
        """It outlasts the document, so that two files can be compared."""
        self.chosen_features: list[str] | None = None
        self.open(document)

    def start(self, wake: Callable[[], object]) -> None:
        """`wake` is called, on another thread, whenever there is something to `collect`."""
        self._wake = wake
        self._response.release()

    def open(self, document: Document) -> None:
        self._close_jobs()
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
    def running(self) -> bool:
        return self._response.running

    @property
    def progress(self) -> Progress | None:
        return self._response.progress

    @property
    def busy(self) -> bool:
        """Whether any work goes on, the response's or a page's."""
        return any(job.running for job in (self._response, *self._jobs))

    def new_job(self) -> Job[Any]:
        """It ends when another document is opened."""
        self._jobs.append(Job(self._ring))
        return self._jobs[-1]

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
        self._began = time.monotonic()
        self.stale: str | None = "running"
        """Why the result is not that of the model."""
        self._response.run(self.model, partial(_respond, self.model))

    def cancel(self) -> None:
        self._response.cancel()
        self.stale, self.problems, self.failure = "cancelled", (), None

    def collect(self) -> None:
        """Takes in the news of every job."""
        for job in self._jobs:
            job.collect()
        if self._response.collect():
            news = self._response.outcome
            result, self.failure = news.value or (None, news.failure)
            self.last_run_seconds = time.monotonic() - self._began
            # Having no blocks yet is no fault.
            self.problems = tuple(p for p in news.problems if p.place or not self.is_empty)
            if result or self.is_empty:
                self.result, self.stale = result, None
            else:
                self.stale = "the run failed" if self.failure else "the model has problems"
        elif self.progress:
            self.problems, self.failure = (), None

    def problems_at(self, place: Place) -> list[Problem]:
        return [problem for problem in self.problems if problem.place[: len(place)] == place]

    def close(self) -> None:
        self._response.close()
        self._close_jobs()
        self.keeper.close()

    def _close_jobs(self) -> None:
        while self._jobs:
            self._jobs.pop().close()

    def _ring(self) -> None:
        self._wake()


def _respond(model: Model, watch: Watch) -> tuple[Result | None, str | None]:
    """The response, and why it ends early if it does."""
    try:
        result, failure = simulate(model, progress=run_progress(watch)), None
    except SimulationError as error:
        result, failure = error.result, str(error)
    if result:
        # Features and warnings are worked out on first use, which may take as long as the run.
        _ = dict(result.features), result.warnings
    return result, failure
