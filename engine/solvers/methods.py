"""The integration methods, by the names that models use."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from ..compiler.system import System
from ..model.settings import Settings
from .accuracy import Accuracy
from .gear import Gear
from .method import Method


@dataclass(frozen=True)
class MethodType:
    summary: str
    make: Callable[[System, Settings, Accuracy], Method]


METHODS: Mapping[str, MethodType] = MappingProxyType(
    {
        "gear": MethodType(
            "Backward differentiation of orders 1 to 5. For any model, stiff or not.",
            lambda system, _, accuracy: Gear(accuracy, system.time_column),
        ),
    }
)
