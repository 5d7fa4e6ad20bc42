"""The table of a model's entries. Only the rows in sight are worked out."""

from __future__ import annotations

from collections.abc import Sequence

from rich.text import Text

from ...engine import Model, editing
from ...engine.editing import Place
from ..render.numbers import number
from ..render.terminal import spelled
from ..render.text import ACCENT, FAULT, QUIET, fitted, line, widest
from ..state.bench import Bench
from .entry_sheet import kind_of

FEEDS, IS_FED, BOTH = "→", "←", "↔"

_HEADINGS = "name", "type", "input", "law"
_LONGEST_CELL = 400


def entries_of(model: Model) -> list[Place]:
    sections = model.parameters, model.blocks, model.matrices, model.equations
    named = zip(editing.NAMED_SECTIONS, sections, strict=True)
    return [(section, name) for section, names in named for name in names]


def input_text(model: Model, entry: Place) -> str:
    written = model.value((*entry, "in") if entry[0] == "blocks" else entry)
    return editing.format_value(written) if entry[0] in ("blocks", "equations") else ""


def table_lines(
    bench: Bench, entries: Sequence[Place], chosen: Place, width: int, ascii_only: bool
) -> list[Text]:
    """The heading, and a row for each entry."""
    model, outline = bench.model, bench.outline
    cells = [(entry[1], kind_of(model, entry), input_text(model, entry)) for entry in entries]
    sizes = [
        min(widest(row[k][:_LONGEST_CELL] for row in (_HEADINGS, *cells)), width // 4) + 2
        for k in range(3)
    ]

    def row(marks: Text, texts: Sequence[str], last: Text) -> Text:
        columns = (
            line(fitted(text, size - 2), "  ") for text, size in zip(texts, sizes, strict=False)
        )
        return fitted(line(marks, *columns, last), width)

    lines = [row(line("    "), _HEADINGS, line(_HEADINGS[-1]))]
    lines[0].stylize(QUIET)
    feeders = outline.uses(chosen)
    faults = {problem.place[:2]: problem for problem in reversed(bench.problems)}
    for entry, texts in zip(entries, cells, strict=True):
        if problem := faults.get(entry):
            text = ": ".join([*problem.place[2:], problem.message])
            flag, last = ("!", f"bold {FAULT}"), line((spelled(text, ascii_only), FAULT))
        else:
            flag, last = " ", line(spelled(_law(bench, entry)[:_LONGEST_CELL], ascii_only))
        if entry == chosen:
            lines.append(row(line("▸ ", flag, " "), texts, last))
            lines[-1].spans = []
            lines[-1].stylize("reverse")
        else:
            link = (" ", FEEDS, IS_FED, BOTH)[
                (entry[1] in feeders) + 2 * (chosen[1] in outline.uses(entry))
            ]
            lines.append(row(line((link, ACCENT), " ", flag, " "), texts, last))
    return lines


def _law(bench: Bench, entry: Place) -> str:
    section, name = entry
    written = bench.model.value(entry)
    if section == "blocks":
        return bench.outline.law(name) or ""
    if section == "equations":
        return ""
    value = bench.outline.number(written) if section == "parameters" else None
    worked_out = f" = {number(value, 6)}" if isinstance(written, str) and value is not None else ""
    return editing.format_value(written) + worked_out
