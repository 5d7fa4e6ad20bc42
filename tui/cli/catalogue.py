"""The commands that show what ships with the program."""

from __future__ import annotations

import sys
from collections.abc import Collection
from difflib import get_close_matches
from typing import Annotated, Any

import typer

from ... import engine
from ...engine import ModelError, Problem, editing
from ..render.terminal import wants_ascii
from . import options
from .output import show, show_json, terminal_size


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the examples, or print one."""
    texts = engine.examples()
    if name is not None:
        _check_known(name, texts, "example", "exact examples")
        if as_json:
            show_json({"model": texts[name]})
        else:
            sys.stdout.write(texts[name])
        return
    titles = {name: editing.parse_model(text).title for name, text in texts.items()}
    if as_json:
        show_json({"examples": titles})
        return
    from ..render.text import ACCENT, QUIET, block, line, widest, wrapped

    width, indent = terminal_size()[0], widest(titles) + 2
    rows = [wrapped(title, width, (key.ljust(indent), ACCENT)) for key, title in titles.items()]
    usage = "Open one with `exact NAME`, or copy it: `exact examples NAME > my.toml`."
    show(
        block([*(row for group in rows for row in group), line(), *wrapped((usage, QUIET), width)])
    )


def blocks(
    name: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="The type to show.")] = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """List the block types, or explain one."""
    types = editing.block_types()
    if name is not None:
        _check_known(name, types, "block type", "exact blocks")
    if as_json:
        names = [name] if name else types
        show_json({"blocks": {key: _described(types[key]) for key in names}})
        return
    from ..render.hints import block_card, block_list

    show(block_card(name, ascii_only or wants_ascii()) if name else block_list())


def _described(declared: editing.BlockType) -> dict[str, Any]:
    parameters = {
        p.name: {"hint": p.hint, "default": p.default, "required": p.required}
        for p in declared.parameters
    }
    return {
        "family": declared.family,
        "summary": declared.summary,
        "law": declared.write_law(),
        "parameters": parameters,
    }


def _check_known(name: str, known: Collection[str], noun: str, command: str) -> None:
    if name not in known:
        near = get_close_matches(name.lower(), known, n=1)
        remedy = f'Did you mean "{near[0]}"?' if near else f"`{command}` lists them."
        raise ModelError([Problem(f'there is no {noun} "{name}". {remedy}')])
