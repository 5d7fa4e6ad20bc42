"""Runs models on a thread of their own. Only the latest request is ever heard from."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue

from ...engine import Model, ModelError, Problem, Result, SimulationError, simulate

_PROGRESS_SECONDS = 0.3


@dataclass(frozen=True)
class Progress:
    time: float
    steps: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """With a `failure`, the `result` is the response up to it, if there is any."""

    result: Result | None = None
    problems: tuple[Problem, ...] = ()
    failure: str | None = None


class _Superseded(BaseException):
    """Not an Exception, so that nothing on its way out takes it for a fault of the model."""


@dataclass(eq=False)
class _Request:
    model: Model
    news: Progress | Outcome | None = None


class Runner:
    def __init__(self) -> None:
        self._requests: SimpleQueue[_Request | None] = SimpleQueue()
        self._latest: _Request | None = None
        self._wake: Callable[[], object] = lambda: None

    def start(self, wake: Callable[[], object]) -> None:
        """`wake` is called, on the runner's thread, whenever there is news."""
        self._wake = wake
        threading.Thread(target=self._serve, name="runner", daemon=True).start()

    def stop(self) -> None:
        self.cancel()
        self._requests.put(None)

    def run(self, model: Model) -> None:
        self._latest = _Request(model)
        self._requests.put(self._latest)

    def cancel(self) -> None:
        self._latest = None

    @property
    def news(self) -> Progress | Outcome | None:
        return self._latest and self._latest.news

    def _serve(self) -> None:
        while request := self._requests.get():
            try:
                if request is self._latest:
                    self._tell(request, self._outcome(request))
            except _Superseded:
                pass

    def _tell(self, request: _Request, news: Progress | Outcome) -> None:
        request.news = news
        if request is self._latest:
            self._wake()

    def _outcome(self, request: _Request) -> Outcome:
        told = time.monotonic()

        def progress(reached: float, steps: int) -> None:
            nonlocal told
            if request is not self._latest:
                raise _Superseded
            if time.monotonic() - told > _PROGRESS_SECONDS:
                told = time.monotonic()
                self._tell(request, Progress(reached, steps))

        try:
            try:
                return Outcome(_measured(simulate(request.model, progress=progress)))
            except SimulationError as error:
                return Outcome(error.result and _measured(error.result), failure=str(error))
        except ModelError as error:
            return Outcome(problems=error.problems)
        except Exception as error:
            # A fault in the engine must not take the user's work down with it.
            return Outcome(failure=f"The simulator itself failed: {error!r}. Please report this.")


def _measured(result: Result) -> Result:
    """Features and warnings are worked out on first use, which may take as long as the run."""
    _ = dict(result.features), result.warnings
    return result
