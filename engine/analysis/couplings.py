"""The terms in a block's input through which other subsystems act on its own."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..expression.tree import Name, Node, Number, Product, Sum, names_in
from ..expression.writing import write
from ..model.derived import expand
from ..model.diagram import Block, Diagram
from ..model.model import Model
from .probe import port, rewired

_Path = tuple[int, ...]


class Term(NamedTuple):
    """`path` leads to `node` through the sums and constant factors of one input of `block`."""

    block: str
    input: int
    path: _Path
    node: Node
    text: str
    sources: tuple[str, ...]
    target: str


def coupling_terms(diagram: Diagram, groups: Mapping[str, Sequence[str]]) -> list[Term]:
    homes = {
        s: name
        for name, blocks in groups.items()
        for b in blocks
        for s in diagram.blocks[b].outputs
    }
    terms = []
    for target, blocks in groups.items():
        for block in map(diagram.blocks.__getitem__, blocks):
            for index, tree in enumerate(block.inputs):
                for path, node in _leaves(tree, {*diagram.signals, "t"}):
                    used = dict.fromkeys(homes.get(name, target) for name in names_in(node))
                    if sources := tuple(home for home in used if home != target):
                        text = write(_alone(tree, path))
                        terms.append(Term(block.name, index, path, node, text, sources, target))
    return terms


def without(diagram: Diagram, terms: Iterable[Term], groups: Mapping[str, Sequence[str]]) -> Model:
    """The model with the terms taken out. Matrices that hold any become plain blocks."""
    model, changed = diagram.model, _inputs(diagram, terms, lambda _: None)
    if any(name not in model.blocks or diagram.sizes.get(name, 1) > 1 for name in changed):
        named = {name: blocks for name, blocks in groups.items() if blocks}
        model = expand(model.with_value(("subsystems",), None))
        model = (
            model.with_value(("subsystems",), named)
            if diagram.model.value(("subsystems",))
            else model
        )
    for name, trees in changed.items():
        texts, place = [*map(write, trees)], ("blocks", name, "in")
        model = model.with_value(
            place, texts if isinstance(model.value(place), tuple) else texts[0]
        )
    return model


def with_ports(diagram: Diagram, terms: Sequence[Term]) -> tuple[Diagram, list[str]]:
    """The same system, in which each term is a signal with one of the names returned."""
    names = {term: f"{term.block} {k}" for k, term in enumerate(terms)}
    changed = _inputs(diagram, terms, lambda term: Name(names[term]))
    blocks: list[Block] = []
    for block in diagram.blocks.values():
        blocks += [port(names[t], t.node, block) for t in terms if t.block == block.name]
        blocks.append(replace(block, inputs=changed.get(block.name, block.inputs)))
    return rewired(diagram, blocks), list(names.values())


def _inputs(
    diagram: Diagram, terms: Iterable[Term], substitute: Callable[[Term], Node | None]
) -> dict[str, tuple[Node, ...]]:
    changes: dict[str, dict[int, dict[_Path, Node | None]]] = {}
    for term in terms:
        changes.setdefault(term.block, {}).setdefault(term.input, {})[term.path] = substitute(term)
    return {
        name: tuple(
            _rebuilt(tree, inputs.get(k, {})) or Number(0.0)
            for k, tree in enumerate(diagram.blocks[name].inputs)
        )
        for name, inputs in changes.items()
    }


def _leaves(node: Node, moving: Container[str], path: _Path = ()) -> Iterator[tuple[_Path, Node]]:
    if isinstance(node, Sum):
        for k, (_, term) in enumerate(node.terms):
            yield from _leaves(term, moving, (*path, k))
        return
    factors = node.factors if isinstance(node, Product) else ()
    live = [k for k, (_, part) in enumerate(factors) if any(n in moving for n in names_in(part))]
    if len(live) == 1 and factors[live[0]][0] > 0:
        yield from _leaves(factors[live[0]][1], moving, (*path, live[0]))
    else:
        yield path, node


def _alone(node: Node, path: _Path) -> Node:
    """The term with its sign and its constant factors."""
    if path and isinstance(node, Sum):
        sign, term = node.terms[path[0]]
        inner = _alone(term, path[1:])
        return inner if sign > 0 else Sum(((sign, inner),))
    if path and isinstance(node, Product):
        inner = _alone(node.factors[path[0]][1], path[1:])
        return _rebuilt(node, {path[:1]: inner}) or node
    return node


def _rebuilt(node: Node, changes: Mapping[_Path, Node | None], path: _Path = ()) -> Node | None:
    """None stands for a term that is gone."""
    if path in changes:
        return changes[path]
    if not isinstance(node, Sum | Product):
        return node
    parts = node.terms if isinstance(node, Sum) else node.factors
    new = [(sign, _rebuilt(part, changes, (*path, k))) for k, (sign, part) in enumerate(parts)]
    kept = tuple((sign, part) for sign, part in new if part is not None)
    if isinstance(node, Product):
        return Product(kept) if len(kept) == len(parts) else None
    if len(kept) == 1 and kept[0][0] > 0:
        return kept[0][1]
    return Sum(kept) if kept else None
