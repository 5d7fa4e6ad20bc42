"""The commands."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from importlib import import_module
from typing import Annotated

import typer

from ...engine import ModelError, SimulationError
from ..render.terminal import wants_ascii
from .options import Ascii, Opened
from .output import BAD_INPUT, CANNOT_GO_ON, complain, prepare_streams

COMMANDS = {
    "run": "running",
    "step": "running",
    "check": "inspecting",
    "expand": "inspecting",
    "compare": "comparing",
    "sweep": "sweeping",
    "optimize": "searching",
    "shoot": "searching",
    "analyze": "analyzing",
    "decompose": "decomposing",
    "examples": "catalogue",
    "blocks": "catalogue",
}
"""Each command, and the module that has a function of its name."""

_HELP = """EXACT simulates control systems.

\b
exact               start the full-screen program
exact MODEL         open a model in it: a file, an example, or a new file's name
exact run MODEL     print the response and its features
"""
_TOP_OPTIONS = "--help", "-h", "--version", "--install-completion", "--show-completion"

Workbench = Callable[[str | None, bool], int]


def run_command(words: Sequence[str], workbench: Workbench) -> int:
    """Returns the exit code."""
    prepare_streams()
    try:
        try:
            words = _with_command(list(words))
            _application(workbench, words[:1])(words, prog_name="exact")
        except SystemExit as done:
            sys.stdout.flush()
            return done.code if isinstance(done.code, int) else int(done.code is not None)
    except ModelError as error:
        complain(*map(str, error.problems))
        return BAD_INPUT
    except SimulationError as error:
        complain(str(error))
        return CANNOT_GO_ON
    except OSError as error:
        # Python would try the same write again on its way out, and report it at length.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        complain(f"cannot write the output: {error.strerror or error}.")
        return BAD_INPUT
    return 0


def _with_command(words: list[str]) -> list[str]:
    """Puts the command first. With none, it is the one that opens a model."""
    if "_EXACT_COMPLETE" in os.environ or (words and words[0] in _TOP_OPTIONS):
        return words
    plain = [word for word in words if not word.startswith("-")]
    if plain and plain[0] in (*COMMANDS, "open"):
        words.remove(plain[0])
        return [plain[0], *words]
    if plain == ["help"]:
        return ["--help"]
    if len(plain) > 1:
        near = get_close_matches(plain[0], COMMANDS, n=1)
        if near or not os.path.exists(plain[0]):  # noqa: PTH110 (a Path raises on a long name)
            remedy = f'Did you mean "{near[0]}"?' if near else "`exact --help` lists them."
            complain(f'there is no command "{plain[0]}". {remedy}')
            raise SystemExit(BAD_INPUT)
    return ["open", *words]


def _application(workbench: Workbench, first_word: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        help=_HELP,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    application.callback()(_top_options)
    # Declaring a command takes time, so the others are left out once one is named.
    named = [word for word in first_word if word in COMMANDS]
    for name in named or ([] if "open" in first_word else COMMANDS):
        command = getattr(import_module(f".{COMMANDS[name]}", __name__), name)
        # A transfer function may begin with a minus sign.
        settings = {"ignore_unknown_options": name == "step"}
        application.command(name, context_settings=settings)(command)

    def open_model(model: Opened = None, ascii_only: Ascii = False) -> None:
        """Open a model in the full-screen program. The word "open" may be left out."""
        raise typer.Exit(workbench(model, ascii_only or wants_ascii()))

    application.command("open")(open_model)
    return application


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"exact {version('exactsim')}")
        raise typer.Exit


def _top_options(
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass
