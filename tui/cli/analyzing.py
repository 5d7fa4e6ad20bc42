"""The command that finds poles, zeros and margins."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ... import engine
from ...engine import Analysis, Locus, ModelError, Problem, editing
from ..render.numbers import number
from ..render.terminal import ONE_CELL_ASCII, wants_ascii
from . import options
from .options import option
from .output import (
    complain,
    refuse_to_overwrite,
    show,
    show_json,
    status_line,
    terminal_size,
    writing,
)

if TYPE_CHECKING:
    from rich.text import Text

_PLOTS = "bode", "nyquist", "poles"
_LOWEST_PLOT, _TALLEST_PLOT = 16, 32


def analyze(
    source: options.Source,
    changes: options.Set = None,
    start: Annotated[
        str | None, option("--input", "SOURCE", "Add the transfer function from this signal.")
    ] = None,
    end: Annotated[
        str | None, option("--output", "SIGNAL", "Add the transfer function to this signal.")
    ] = None,
    loop: Annotated[
        str | None, option("--loop", "SIGNAL", "Add the margins of the loop opened here.")
    ] = None,
    at: Annotated[
        str | None, option("--at", "TIME", "Linearise at this time, not at the steady state.")
    ] = None,
    plots: Annotated[
        list[str] | None, option("--plot", "KIND", "Draw bode, nyquist or poles. Repeatable.")
    ] = None,
    locus: Annotated[
        str | None, option("--locus", "NAME[=FROM..TO]", "Draw the root locus for a parameter.")
    ] = None,
    mat: Annotated[str | None, option("--mat", "FILE", "Write A, B, C, D to a .mat file.")] = None,
    as_json: options.Json = False,
    ascii_only: options.Ascii = False,
) -> None:
    """Print poles, zeros and margins, and draw frequency plots."""
    kinds = _kinds(plots or ())
    keywords: dict[str, Any] = {"parameters": options.parameters(changes)}
    keywords["at"] = at and editing.parse_value(at)
    varied = _varied(locus) if locus is not None else None
    model = engine.load(source)
    refuse_to_overwrite(model.path, mat)
    if {"bode", "nyquist"} & set(kinds) and (start, end, loop) == (None, None, None):
        message = "a frequency plot needs --loop SIGNAL, or --input SOURCE and --output SIGNAL."
        raise ModelError([Problem(message)])
    with status_line() as status:
        analysis = engine.analyze(
            model,
            input=start,
            output=end,
            loop=loop,
            progress=lambda time, steps: status(f"t = {number(time)}, {steps:,} steps"),
            **keywords,
        )
        traced = None
        if varied:
            name, span = varied
            traced = engine.root_locus(
                model, name, span, progress=lambda at: status(f"{name} = {number(at)}"), **keywords
            )
    if as_json:
        show_json(analysis.to_dict() | ({"locus": traced.to_dict()} if traced else {}))
    else:
        _report(analysis, model.title or source, kinds, traced, ascii_only or wants_ascii())
    complain(*analysis.warnings, kind="warning")
    if mat:
        with writing(mat):
            editing.write_text(Path(mat), analysis.to_mat())
        if analysis.delays:
            complain(f"in {mat}, a rational function stands for each dead time.", kind="warning")


def show_sections(sections: Sequence[Sequence[Text]], ascii_only: bool) -> None:
    """With an empty line between them."""
    from rich.text import Text

    from ..render.text import block

    page = block([row for section in sections if section for row in (Text(), *section)][1:])
    if ascii_only:
        page.plain = page.plain.replace(" ± ", " +-").translate(ONE_CELL_ASCII)
    show(page)


def _report(
    analysis: Analysis, title: str, kinds: Sequence[str], locus: Locus | None, ascii_only: bool
) -> None:
    from ..render import linear_plots, linear_report
    from ..render.text import wrapped

    width, lines = terminal_size()
    size = width, min(max(lines - 2, _LOWEST_PLOT), _TALLEST_PLOT), ascii_only
    painters = linear_plots.bode_lines, linear_plots.nyquist_lines, linear_plots.pole_zero_lines
    sections = [
        wrapped((title, "bold"), width) + linear_report.verdict_lines(analysis, width),
        linear_report.pole_lines(analysis, width),
        linear_report.transfer_lines(analysis, width),
        linear_report.margin_lines(analysis, width),
        *(painters[_PLOTS.index(kind)](analysis, *size) for kind in kinds),
        linear_plots.locus_lines(locus, *size) if locus else [],
    ]
    show_sections(sections, ascii_only)


def _kinds(texts: Sequence[str]) -> list[str]:
    kinds = [kind.strip().lower() for text in texts for kind in text.split(",")]
    for kind in kinds:
        if kind not in _PLOTS:
            remedy = "Choose bode, nyquist or poles; --locus NAME draws a root locus."
            raise ModelError([Problem(f'there is no plot "{kind}". {remedy}')])
    return list(dict.fromkeys(kinds))


def _varied(text: str) -> tuple[str, tuple[float, float] | None]:
    name, equals, span = text.partition("=")
    try:
        low, high = map(float, span.split("..")) if equals else (0.0, 0.0)
    except ValueError:
        message = f'--locus "{text}" needs a name and two numbers, as in --locus K=0..10.'
        raise ModelError([Problem(message)]) from None
    return name.strip(), (low, high) if equals else None
