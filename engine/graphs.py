"""Loops in directed graphs."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def components(
    roots: Iterable[_Node],
    needs: Callable[[_Node], Iterable[_Node]],
    known: Container[_Node] = (),
) -> Iterator[list[_Node]]:
    """The groups of nodes that need each other, each after all that it needs.

    Nodes in `known` are passed over. This is Tarjan's method, without recursion because a
    chain of blocks may be far deeper than Python's stack.
    """
    lowest: dict[_Node, int] = {}
    finished: set[_Node] = set()
    pending: list[_Node] = []
    for root in roots:
        if root in known or root in finished:
            continue
        lowest[root] = 0
        pending.append(root)
        path = [(root, 0, iter(needs(root)))]
        while path:
            node, position, rest = path[-1]
            for other in rest:
                if other in known or other in finished:
                    continue
                if other not in lowest:
                    lowest[other] = len(pending)
                    path.append((other, len(pending), iter(needs(other))))
                    pending.append(other)
                    break
                lowest[node] = min(lowest[node], lowest[other])
            else:
                path.pop()
                if lowest[node] < position:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                    continue
                group = pending[position:]
                del pending[position:]
                finished.update(group)
                yield group
