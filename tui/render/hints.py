"""What each block type does and takes, from its declaration."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.text import Text

from ...engine import editing
from .fractions import law_lines
from .terminal import spelled
from .text import ACCENT, QUIET, fitted, line, page, widest, wrapped

_RANGES = {"positive": "Above 0.", "not negative": "0 or more."}
_WIDEST_PAGE = 100


@dataclass(frozen=True)
class _Page:
    """Lines that are laid out once the width is known."""

    lines: Callable[[int], list[Text]]
    ascii_only: bool = False

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield page(self.lines(min(options.max_width, _WIDEST_PAGE)), self.ascii_only)


def families(types: Mapping[str, editing.BlockType]) -> dict[str, list[editing.BlockType]]:
    grouped: dict[str, list[editing.BlockType]] = {}
    for declared in types.values():
        grouped.setdefault(declared.family, []).append(declared)
    return grouped


def terms(parameter: editing.Parameter) -> str:
    """Its default and its range, as sentences."""
    default = editing.format_value(parameter.default)
    sentences = (
        "Required." if parameter.required else f"Default {default}." if default else "",
        _RANGES.get(parameter.bound, ""),
        f"One of: {', '.join(parameter.choices)}." if parameter.choices else "",
    )
    return " ".join(filter(None, sentences))


def block_card(type_name: str, ascii_only: bool) -> RenderableType:
    """A type's law and summary, and each field with its meaning, default and range."""
    declared = editing.block_types()[type_name]
    fields = [("in", declared.inputs.hint, "")] if declared.inputs.least else []
    fields += [(each.name, each.hint, terms(each)) for each in declared.parameters]
    name_width = widest(name for name, _, _ in fields) + 2

    def lines(width: int) -> list[Text]:
        rows = wrapped(declared.summary, width, (f"{declared.name}  ", f"bold {ACCENT}"))
        law = law_lines(spelled(declared.write_law(), ascii_only), width - 2)
        rows += [Text(), *(line("  ", row) for row in law), Text()]
        for name, hint, limits in fields:
            meaning = line(spelled(hint, ascii_only), " ", (limits, QUIET))
            rows += wrapped(meaning, width, line("  ", fitted((name, "bold"), name_width)))
        return rows

    return _Page(lines, ascii_only)


def block_list() -> RenderableType:
    """Every type with its summary, by family."""
    types = editing.block_types()
    name_width = widest(types) + 2

    def lines(width: int) -> list[Text]:
        rows: list[Text] = []
        for family, members in families(types).items():
            rows += [Text(), line((family, "bold"))]
            for declared in members:
                name = line("  ", fitted((declared.name, ACCENT), name_width))
                rows += wrapped(declared.summary, width, name)
        return rows[1:]

    return _Page(lines)
