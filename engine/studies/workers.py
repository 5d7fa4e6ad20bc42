"""Executors for a sweep: this machine's cores, or a Dask cluster."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from typing import TYPE_CHECKING, Any, NamedTuple

from ..problems import ModelError, Problem
from .running import never

if TYPE_CHECKING:
    from concurrent.futures import Executor

_SECONDS_TO_CONNECT = 5
_MOST_WORKERS_ON_WINDOWS = 61

_recall: Any = None
"""In a process of our own pool, the flag by which the sweep calls its work off."""


class Crew(NamedTuple):
    """`size` counts the tasks that can run at once; `recall` cuts the running ones short."""

    executor: Executor
    size: Callable[[], int]
    recall: Callable[[], object] = never


def cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, _MOST_WORKERS_ON_WINDOWS)


def can_fork() -> bool:
    """A fork starts at once, but would copy the locks that other threads hold."""
    return sys.platform == "linux" and threading.active_count() == 1


def recalled() -> bool:
    return _recall is not None and bool(_recall.value)


@contextmanager
def local_crew(size: int) -> Iterator[Crew]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    flag = context.RawValue("b", 0)
    # A full-screen program's stand-in for stderr has no descriptor to hand to a new process.
    with redirect_stderr(sys.__stderr__):
        executor = ProcessPoolExecutor(size, context, _enlist, (flag,))

    def recall() -> None:
        flag.value = 1

    try:
        yield Crew(executor, lambda: size, recall)
    finally:
        recall()
        executor.shutdown(cancel_futures=True)


def _enlist(flag: Any) -> None:
    import multiprocessing

    global _recall
    _recall = flag
    # Ctrl-C reaches every process of the terminal, and it is the sweep's to answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def cluster_crew(address: str) -> Iterator[Crew]:
    """Raises ModelError if there is no cluster to work on."""

    def refusal(message: str) -> ModelError:
        return ModelError([Problem(f'scheduler "{address}": {message}')])

    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise refusal('Dask is not installed. Run: pip install "exactsim[cluster]"') from None
    try:
        # A client that meets a faulty address hangs as it closes.
        get_address_host_port(address)
        client: Any = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        remedy = "Start one with `dask scheduler`, and give the address that it prints."
        raise refusal(f"cannot connect: {str(error).rstrip('.')}. {remedy}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
        except TimeoutError:
            raise refusal(f"it has no workers. Start some: dask worker {address}") from None
        yield Crew(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
    finally:
        client.close()
