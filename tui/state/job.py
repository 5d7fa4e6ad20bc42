"""Work on a thread of its own. Only the latest request is ever heard from."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from ...engine import ModelError, Problem, SimulationError

_Value = TypeVar("_Value")
_PROGRESS_SECONDS = 0.3


@dataclass(frozen=True, eq=False)
class Outcome(Generic[_Value]):
    """What came of the work on `subject`."""

    subject: object = None
    value: _Value | None = None
    problems: tuple[Problem, ...] = ()
    failure: str | None = None


class _Superseded(BaseException):
    """Not an Exception, so that nothing on its way out takes it for a fault of the model."""


class Watch:
    """A piece of work's link to the screen."""

    def __init__(self, wake: Callable[[], object]) -> None:
        self.progress: Any = None
        self.outcome: Outcome[Any] | None = None
        self.dropped = self.stopping = False
        self._wake, self._told = wake, time.monotonic()

    def tell(self, progress: object) -> None:
        """Work that is no longer wanted ends here. Work that is soon done shows no progress."""
        if self.dropped:
            raise _Superseded
        if time.monotonic() - self._told > _PROGRESS_SECONDS:
            self.progress, self._told = progress, time.monotonic()
            self._wake()

    def should_stop(self) -> bool:
        return self.stopping or self.dropped


Work = Callable[[Watch], _Value]


class Job(Generic[_Value]):
    """Its attributes change only in its methods, so that a frame is drawn from one state."""

    def __init__(self, wake: Callable[[], object], held: bool = False) -> None:
        """`wake` is called, on the job's thread, whenever there is news."""
        self.subject: object = None
        """What was last asked about."""
        self.outcome: Outcome[_Value] = Outcome()
        """The last there was, which may be of an earlier subject."""
        self.progress: Any = None
        self._wake, self._held = wake, held
        self._watch: Watch | None = None
        self._thread: threading.Thread | None = None
        self._requests: SimpleQueue[tuple[Watch, object, Work[_Value]] | None] = SimpleQueue()

    @property
    def running(self) -> bool:
        return self._watch is not None

    @property
    def current(self) -> bool:
        """Whether the outcome answers the last request."""
        return not self.running and self.outcome.subject is self.subject

    def run(self, subject: object, work: Work[_Value]) -> None:
        self.cancel()
        self.subject, self._watch = subject, Watch(self._wake)
        self._requests.put((self._watch, subject, work))
        if not self._held:
            self.release()

    def follow(self, subject: object, work: Work[_Value]) -> None:
        """Runs the work unless this subject is the one last asked about."""
        if subject != self.subject:
            self.run(subject, work)

    def release(self) -> None:
        """Lets a job that was `held` begin."""
        self._held = False
        if not self._thread:
            self._thread = threading.Thread(target=self._serve, name="job", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Asks the work to end early with what it has."""
        if self._watch:
            self._watch.stopping = True

    def cancel(self) -> None:
        if self._watch:
            self._watch.dropped = True
        self._watch = self.progress = None

    def forget(self) -> None:
        self.cancel()
        self.subject, self.outcome = None, Outcome()

    def close(self) -> None:
        self.cancel()
        self._requests.put(None)

    def collect(self) -> bool:
        """Takes in the news. Returns whether the work has just ended."""
        if not (watch := self._watch):
            return False
        if not watch.outcome:
            self.progress = watch.progress
            return False
        self.outcome, self._watch, self.progress = watch.outcome, None, None
        return True

    def _serve(self) -> None:
        while request := self._requests.get():
            watch, subject, work = request
            try:
                if not watch.dropped:
                    watch.outcome = _attempt(subject, work, watch)
                if not watch.dropped:
                    self._wake()
            except _Superseded:
                pass


def _attempt(subject: object, work: Work[_Value], watch: Watch) -> Outcome[_Value]:
    try:
        return Outcome(subject, work(watch))
    except ModelError as error:
        return Outcome(subject, problems=error.problems)
    except SimulationError as error:
        return Outcome(subject, failure=str(error))
    except Exception as error:
        # A fault in the engine must not take the user's work down with it.
        failure = f"The simulator itself failed: {error!r}. Please report this."
        return Outcome(subject, failure=failure)
