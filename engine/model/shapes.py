"""How many elements each signal has."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..blocks.catalogue import BLOCK_TYPES
from ..expression.parser import parse
from ..expression.tree import Call, Name, Node, Power, Product, Sum, names_in
from ..problems import BadValue
from .table import Table


def element_names(name: str, size: int) -> list[str]:
    return [name] if size == 1 else [f"{name}[{k}]" for k in range(1, size + 1)]


def list_fields(fields: Table) -> dict[str, tuple[Any, ...]]:
    """The fields that hold a list where the type takes one number: a value for each element."""
    declared = BLOCK_TYPES.get(str(fields.get("type")))
    return {
        parameter.name: fields[parameter.name]
        for parameter in (declared.parameters if declared else ())
        if parameter.kind == "number" and isinstance(fields.get(parameter.name), tuple)
    }


def input_trees(fields: Table) -> list[Node]:
    """The inputs that parse; the others are reported when the block is read."""
    written, trees = fields.get("in", ()), []
    for text in written if isinstance(written, tuple) else (written,):
        with suppress(BadValue):
            trees += [parse(text)] if isinstance(text, str) else []
    return trees


def signal_sizes(
    blocks: Table, equations: Mapping[str, Node], rows: Mapping[str, int]
) -> dict[str, int]:
    """The size of every vector. `rows` has the height of each matrix."""
    sizes: dict[str, int] = {}
    open_ended = {name: [tree] for name, tree in equations.items()}
    for name in blocks:
        fields = blocks.table(name)
        declared = BLOCK_TYPES.get(str(fields.get("type")))
        if name.endswith("[1]"):
            stem = name.removesuffix("[1]")
            sizes[stem] = next(
                k for k in range(len(blocks) + 1) if f"{stem}[{k + 1}]" not in blocks
            )
        elif declared and declared.output_count:
            sizes[name] = declared.output_count(fields)
        elif lists := list_fields(fields):
            sizes[name] = max(1, *map(len, lists.values()))
        elif "[" not in name:
            open_ended[name] = input_trees(fields)
    if not rows and all(size == 1 for size in sizes.values()):
        return {}
    users = defaultdict(list)
    for name, trees in open_ended.items():
        for used in {used for tree in trees for used in names_in(tree)}:
            users[used].append(name)
    waiting = list(open_ended)
    while waiting:
        name = waiting.pop()
        size = max((_size(tree, sizes, rows) for tree in open_ended[name]), default=1)
        if size > 1 and name not in sizes:
            sizes[name] = size
            waiting += users[name]
    return {name: size for name, size in sizes.items() if size > 1}


def _size(node: Node, sizes: Mapping[str, int], rows: Mapping[str, int]) -> int:
    match node:
        case Name(name):
            return rows.get(name) or sizes.get(name, 1)
        case Product(parts):
            # The leftmost matrix decides, whatever stands to its right.
            for position, (_, part) in enumerate(parts):
                if any(name in rows for name in names_in(part)):
                    return max(_size(left, sizes, rows) for _, left in parts[: position + 1])
            return max(_size(part, sizes, rows) for _, part in parts)
        case Sum(parts):
            return max(_size(part, sizes, rows) for _, part in parts)
        case Power(base, exponent):
            return max(_size(base, sizes, rows), _size(exponent, sizes, rows))
        case Call(_, arguments):
            return max(_size(argument, sizes, rows) for argument in arguments)
    return 1
