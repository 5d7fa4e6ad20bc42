"""Nested tables that cannot change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..problems import Place


class Table(Mapping[str, Any]):
    """An ordered mapping whose values are frozen too: lists as tuples, dicts as tables."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, Any] | Iterable[tuple[str, Any]] = ()) -> None:
        self._items = {str(key): freeze(value) for key, value in dict(items).items()}

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)

    def get(self, key: str, default: Any = None) -> Any:
        return self._items.get(key, default)

    def table(self, key: str) -> Table:
        """The table under `key`; an empty one if there is anything else."""
        value = self._items.get(key)
        return value if isinstance(value, Table) else EMPTY

    def with_value(self, place: Place, value: Any) -> Table:
        """A copy with `value` at `place`, or with nothing there if it is None."""
        key, *deeper = place
        if deeper and value is None and key not in self:
            return self
        if deeper:
            value = self.table(key).with_value(tuple(deeper), value)
        items = {**self._items, key: value}
        if value is None:
            del items[key]
        return Table(items)


def freeze(value: Any) -> Any:
    if type(value) in (str, float, int, Table):
        return value
    if hasattr(value, "tolist"):
        return freeze(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(freeze, value))
    if isinstance(value, Mapping):
        return Table({key: item for key, item in value.items() if item is not None})
    return value


def same(first: Any, second: Any) -> bool:
    """Equality that minds the order of keys, and tells 1 from true."""
    if first is second:
        return True
    if isinstance(first, Table) and isinstance(second, Table):
        return list(first) == list(second) and all(same(first[k], second[k]) for k in first)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, bool) != isinstance(second, bool):
        return False
    return first == second or repr(first) == repr(second)


EMPTY = Table()
