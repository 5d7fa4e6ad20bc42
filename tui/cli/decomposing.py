"""The command that sorts couplings into weak and strong."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import typer

from ... import engine
from ...engine import Decomposition, ModelError, Problem, editing
from ..render.terminal import wants_ascii
from . import options
from .analyzing import show_sections
from .options import option
from .output import complain, refuse_to_overwrite, show_json, status_line, terminal_size, write_file

_MOST_IN_A_SPAN = 10_000


def decompose(
    source: options.Source,
    within: Annotated[
        str,
        option("--within", "SHARE", "The error allowed, of each output's range. Default: 1%."),
    ] = "1%",
    absolute: Annotated[
        bool, typer.Option("--absolute", help="Take --within in the outputs' own units.")
    ] = False,
    drop: Annotated[
        list[str] | None, option("--drop", "NUMBERS", "Judge these as the group, as in 1,3-5.")
    ] = None,
    save: Annotated[
        str | None, option("--save", "FILE", "Write the model without the group; - prints it.")
    ] = None,
    changes: options.Set = None,
    method: options.Method = None,
    tolerance: Annotated[
        str | None, option("--tolerance", "SHARE", "That of the runs. Default: 1e-8.")
    ] = None,
    duration: options.Duration = None,
    integration_step: options.IntegrationStep = None,
    outputs: options.Outputs = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """List a model's subsystems, and which couplings are weak."""
    keywords = options.run_keywords(
        changes, method, tolerance, duration, None, integration_step, outputs
    )
    del keywords["step"]
    keywords.update(within=_share(within), absolute=absolute, drop=drop and _numbers(drop))
    model = engine.load(source)
    refuse_to_overwrite(model.path, save)
    with status_line() as status:
        found = engine.decompose(model, **keywords, progress=status)
    if as_json:
        show_json(found.to_dict())
    elif save != "-":
        from ..render.couplings import coupling_lines, subsystem_lines
        from ..render.text import wrapped

        width = terminal_size()[0]
        heading = wrapped((model.title or source, "bold"), width)
        sections = [heading + subsystem_lines(found, width), coupling_lines(found, width)]
        show_sections(sections, ascii_only or wants_ascii())
    if save:
        _save(found, save)


def _save(found: Decomposition, path: str) -> None:
    if path == "-":
        write_file(path, editing.model_text(found.simplified))
    else:
        engine.save(found.simplified, path)
    if not found.effect:
        complain("no coupling is weak, so the model is written whole.", kind="warning")
    elif found.effect.verdict == "strong":
        complain("the couplings that are dropped are not weak.", kind="warning")


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ModelError([Problem(f'--within "{text}" needs a number: 0.01, or 1%.')]) from None


def _numbers(texts: Sequence[str]) -> list[int]:
    numbers: list[int] = []
    for text in ",".join(texts).split(","):
        first, _, last = (part.strip() for part in text.partition("-"))
        last = last or first
        if not (
            first.isdecimal() and last.isdecimal() and 0 <= int(last) - int(first) < _MOST_IN_A_SPAN
        ):
            message = f'--drop "{text}" needs the numbers of couplings, as in --drop 1,3-5.'
            raise ModelError([Problem(message)])
        numbers += range(int(first), int(last) + 1)
    return numbers
