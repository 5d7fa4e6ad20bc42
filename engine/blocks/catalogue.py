"""Every block type, by name, in the order they are shown."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

from . import (
    general_linear,
    general_sources,
    hysteresis,
    linear,
    nonlinear,
    pid,
    sampled,
    selection,
    sources,
    transmission,
)
from .declaration import BlockType

_MODULES = (
    sources,
    general_sources,
    linear,
    general_linear,
    pid,
    nonlinear,
    hysteresis,
    selection,
    transmission,
    sampled,
)

BLOCK_TYPES: Mapping[str, BlockType] = MappingProxyType(
    {
        declared.name: declared
        for module in _MODULES
        for declared in vars(module).values()
        if isinstance(declared, BlockType)
    }
)
