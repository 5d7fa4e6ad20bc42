"""Writes blocks.md from the catalogue: python docs/blocks.py"""

from itertools import groupby
from pathlib import Path

from exactsim.engine import editing

_OPENING = """\
# Blocks

This page is made from the catalogue by `python docs/blocks.py`; `exact blocks TYPE` shows the same.
In a law, u is the input. A parameter with no default may be left out, unless it is required.
"""
_FAMILIES = {"source": "Sources", "hydro": "Hydro plants"}


def _cell(text: str) -> str:
    return text.replace("|", "\\|").replace("*", "\\*")


def _row(parameter: editing.Parameter) -> str:
    default = "required" if parameter.required else editing.format_value(parameter.default)
    choices = f" One of: {', '.join(parameter.choices)}." if parameter.choices else ""
    bound = f" {parameter.bound.capitalize()}." if parameter.bound else ""
    return f"| `{parameter.name}` | {_cell(default)} | {_cell(parameter.hint)}{bound}{choices} |"


def _section(declared: editing.BlockType) -> str:
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    rows += (
        [f"| `in` | required | {_cell(declared.inputs.hint)} |"] if declared.inputs.least else []
    )
    rows += map(_row, declared.parameters)
    lead = f"### {declared.name}\n\n{_cell(declared.summary)} `{declared.write_law()}`\n"
    return "\n".join([lead, *rows, ""])


def reference() -> str:
    types = list(editing.block_types().values())
    order = list(dict.fromkeys(declared.family for declared in types))
    types.sort(key=lambda declared: order.index(declared.family))
    parts = [_OPENING]
    for family, members in groupby(types, lambda declared: declared.family):
        parts += [f"## {_FAMILIES.get(family, family.capitalize())}\n", *map(_section, members)]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(reference(), "utf-8")
