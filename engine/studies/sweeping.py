"""Runs a model for every combination of some values."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ..model.diagram import Diagram
from ..model.model import Model
from ..model.parameters import with_parameters
from ..problems import ModelError, Problem
from ..response.preparation import prepare
from . import batches
from .checking import Reader
from .rows import Packed, Sweep, combination
from .running import Stop, never
from .variants import measure, task
from .workers import Crew, can_fork, cluster_crew, cores, local_crew

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_SECONDS_TO_FORK, _SECONDS_TO_SPAWN = 0.15, 1.0
"""How long a sweep works alone before it is worth starting other processes."""
_SECONDS_IN_A_TASK, _MOST_RUNS_IN_A_TASK = 0.2, 100
_SECONDS_BETWEEN_POLLS, _SECONDS_TO_RETURN = 0.1, 0.5
_TASKS_RUNNING, _TASKS_HELD = 2, 50
"""For each worker: the tasks handed out, and those that may wait behind a slow one."""


def sweep(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[Sweep], object] | None = None,
    stop: Stop = never,
) -> Sweep:
    """Runs every combination of `vary`, by default the model's [sweep].

    >>> rows = sweep(load("single-loop"), {"c.K": "2000..6000:2000", "c.A": [0.2, 0.8]})

    The work goes to `executor`, to the Dask cluster at `scheduler`, or to `jobs` processes; by
    default to every core, unless it is soon done. The rows are the same in each case.
    `progress` gets the sweep before the first run and as rows arrive. Once `stop()` is true, the
    rows that are done are returned. Raises ModelError for bad input, before anything runs.
    """
    if jobs is not None and jobs < 1:
        raise ModelError([Problem(f"the number of jobs is {jobs}. Give 1 or more.")])
    rows = _planned(model, vary or None)
    work = _Work(rows, progress, stop)
    if scheduler:
        with cluster_crew(scheduler) as crew:
            work.share(crew)
    elif executor:
        work.share(Crew(executor, lambda: jobs or cores()))
    elif min(size := jobs or cores(), rows.total) > 1:
        if not jobs:
            work.do_here(_SECONDS_TO_FORK if can_fork() else _SECONDS_TO_SPAWN)
        if work.left and not stop():
            with local_crew(min(size, work.left)) as crew:
                work.share(crew)
    work.do_here()
    return rows


def _planned(model: Model, vary: Mapping[str, Any] | None) -> Sweep:
    reader = Reader(model)
    try:
        axes = reader.sweep(vary)
        reader.finish()
    except ModelError:
        prepare(model)
        raise
    try:
        prepare(model)
    except ModelError as error:
        # The fault may lie in just a value that the sweep replaces.
        model = with_parameters(model, combination(axes, 0))
        try:
            prepare(model)
        except ModelError:
            raise error from None
    return Sweep(Diagram(model), axes)


class _Work:
    """Fills a sweep with its rows in order, wherever they are computed."""

    def __init__(self, rows: Sweep, progress: Callable[[Sweep], object] | None, stop: Stop) -> None:
        self._rows, self._progress, self._stop = rows, progress, stop
        self._began = time.monotonic(), 0
        self._seconds_a_run: float | None = None
        self._batched = batches.suits(rows.model, combination(rows.axes, 0))
        """If so, the batches are the same wherever they run, and so is their rounding."""

    @property
    def left(self) -> int:
        return self._rows.total - len(self._rows)

    def _variants(self, first: int, count: int) -> list[dict[str, Any]]:
        end = min(first + count, self._rows.total)
        return [combination(self._rows.axes, index) for index in range(first, end)]

    def _begin(self) -> None:
        self._began = time.monotonic(), len(self._rows)
        self._report()

    def _report(self) -> None:
        since, earlier = self._began
        if done := len(self._rows) - earlier:
            self._rows.seconds_left = (time.monotonic() - since) / done * self.left
        if self._progress:
            self._progress(self._rows)

    def do_here(self, seconds: float = float("inf")) -> None:
        rows, deadline = self._rows, time.monotonic() + seconds

        def pause() -> object:
            whole = not (self._batched and len(rows) % batches.BATCH)
            return self._stop() or (whole and self.left > 1 and time.monotonic() > deadline)

        if self.left:
            self._begin()
        while self.left and not pause():
            variants = self._variants(len(rows), batches.BATCH if self._batched else 1)
            for row in measure(rows.model, variants, self._batched, pause):
                rows.add(len(rows), row)
                self._report()

    def share(self, crew: Crew) -> None:
        """If the workers fail, it returns with rows still to do."""
        self._begin()
        tasks: deque[tuple[int, Future[tuple[list[Packed], float]]]] = deque()
        try:
            self._keep_busy(crew, tasks)
        finally:
            crew.recall()
            for _, future in tasks if not self._stop() else ():
                future.cancel()
        if self._stop():
            self._salvage(tasks)

    def _keep_busy(self, crew: Crew, tasks: deque[tuple[int, Future[Any]]]) -> None:
        from concurrent.futures import FIRST_COMPLETED, wait

        rows, following, size, sized_at = self._rows, len(self._rows), 1, -float("inf")
        while self.left and not self._stop():
            running = [future for _, future in tasks if not future.done()]
            try:
                if time.monotonic() > sized_at + 1:
                    size, sized_at = max(crew.size(), 1), time.monotonic()
                while (
                    following < rows.total
                    and len(running) < _TASKS_RUNNING * size
                    and len(tasks) < _TASKS_HELD * size
                ):
                    variants = self._variants(following, self._task_size(following, size))
                    running.append(crew.executor.submit(task, rows.model, variants, self._batched))
                    tasks.append((following, running[-1]))
                    following += len(variants)
                if not tasks[0][1].done():
                    wait(running, _SECONDS_BETWEEN_POLLS, FIRST_COMPLETED)
                while tasks and tasks[0][1].done():
                    self._take(*tasks.popleft())
            except Exception as error:
                # Each kind of executor has errors of its own, and none need cost the sweep.
                cause = str(error).strip().partition("\n")[0] or type(error).__name__
                rows.warnings.append(f"the workers failed, so the rest runs here. {cause}")
                return
            self._report()

    def _task_size(self, following: int, workers: int) -> int:
        if self._batched:
            return batches.BATCH
        if self._seconds_a_run is None:
            return 1
        fair_share = (self._rows.total - following) / (_TASKS_RUNNING * workers)
        worthwhile = _SECONDS_IN_A_TASK / max(self._seconds_a_run, 1e-9)
        return max(int(min(worthwhile, fair_share, _MOST_RUNS_IN_A_TASK)), 1)

    def _take(self, first: int, future: Future[tuple[list[Packed], float]]) -> None:
        found, seconds = future.result()
        for index, row in enumerate(found, first):
            self._rows.add(index, row)
        self._seconds_a_run = seconds / max(len(found), 1)

    def _salvage(self, tasks: deque[tuple[int, Future[Any]]]) -> None:
        """Keeps the rows that are done, even those behind a gap."""
        from concurrent.futures import wait

        wait([future for _, future in tasks if not future.cancel()], _SECONDS_TO_RETURN)
        for first, future in tasks:
            if future.done() and not future.cancelled() and not future.exception():
                self._take(first, future)
        self._report()
