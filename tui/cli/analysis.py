"""The commands for analysis."""

from collections.abc import Callable

from .analyzing import analyze
from .decomposing import decompose

COMMANDS: dict[str, Callable[..., None]] = {"analyze": analyze, "decompose": decompose}
