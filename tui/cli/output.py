"""Results go to standard output; messages and progress go to standard error."""

from __future__ import annotations

import io
import json
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...engine import ModelError, Problem, editing
from ..render.terminal import plain

if TYPE_CHECKING:
    from rich.console import RenderableType

UNMET, BAD_INPUT, CANNOT_GO_ON = 1, 2, 3

_MOST_MESSAGES = 50
_SECONDS_BEFORE_PROGRESS, _SECONDS_BETWEEN_PROGRESS = 1.0, 0.25


def prepare_streams() -> None:
    """A name that the terminal's encoding lacks must not end the program."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def terminal_size() -> tuple[int, int]:
    columns, lines = shutil.get_terminal_size()
    return max(columns, 40), lines


def show(renderable: RenderableType) -> None:
    from rich.console import Console

    Console(width=terminal_size()[0], markup=False, highlight=False, emoji=False).print(renderable)


def show_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def complain(*messages: str, kind: str = "error") -> None:
    lines = [f"{kind}: {plain(message)}" for message in messages[:_MOST_MESSAGES]]
    if len(messages) > _MOST_MESSAGES:
        lines.append(f"and {len(messages) - _MOST_MESSAGES:,} more")
    for line in lines:
        if sys.stderr.isatty():
            line = textwrap.fill(
                line, terminal_size()[0], subsequent_indent="  ", break_on_hyphens=False
            )
        print(line, file=sys.stderr)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Shows the latest text on a terminal once the work has taken a while, and wipes it after."""
    due, shown = time.monotonic() + _SECONDS_BEFORE_PROGRESS, False

    def update(text: str) -> None:
        nonlocal due, shown
        if time.monotonic() >= due and sys.stderr.isatty():
            due, shown = time.monotonic() + _SECONDS_BETWEEN_PROGRESS, True
            print(f"\r{plain(text)[: terminal_size()[0] - 1]}\x1b[K", end="", file=sys.stderr)
            sys.stderr.flush()

    try:
        yield update
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def writing(path: str) -> Iterator[None]:
    """Turns a failure to write `path` into a message."""
    try:
        yield
    except ModelError:
        raise
    except OSError as error:
        message = f"cannot be written: {error.strerror or error}. Name another place."
        raise ModelError([Problem(message, file=path)]) from None
    except ValueError as error:
        raise ModelError([Problem(str(error), file=path)]) from None


def write_file(path: str, text: str) -> None:
    if path == "-":
        sys.stdout.write(text)
        return
    with writing(path):
        target = Path(path)
        # A device or a pipe can be written to, but not replaced.
        if target.exists() and not target.is_file():
            target.write_text(text, "utf-8")
        else:
            editing.write_text(target, text)


def refuse_to_overwrite(model_path: Path | None, *paths: str | None) -> None:
    for path in filter(None, paths):
        with writing(path):
            if model_path and Path(path).exists() and model_path.samefile(path):
                raise ValueError("is the model itself. Name another file.")
