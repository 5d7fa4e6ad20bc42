"""The commands for analysis."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
