"""EXACT's engine: load or build a model, simulate it, and read the result.

>>> result = simulate(load("single-loop"))
>>> round(result.features["y"].overshoot)
11
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.derived import expand, step_model
from .model.model import Model
from .model.reading import examples
from .model.reading import read_model as load
from .model.storing import save
from .problems import ModelError, Problem
from .response.criteria import Requirement
from .response.features import Features
from .response.preparation import configured
from .response.result import Result, SolverReport
from .response.simulation import SimulationError, simulate
from .response.verification import Verification, verify
from .solvers.trajectory import Event

if TYPE_CHECKING:
    from .analysis.analyzing import Analysis, analyze
    from .analysis.decomposing import Decomposition, decompose
    from .analysis.foreign import linear_block
    from .analysis.locus import Locus, root_locus
    from .analysis.transfer import Transfer
    from .checking import check
    from .studies.comparing import Comparison, MethodTrial, compare
    from .studies.optimizing import Optimum, optimize
    from .studies.rows import Sweep
    from .studies.shooting import Shooting, shoot
    from .studies.sweeping import sweep

__all__ = [
    "Analysis",
    "Comparison",
    "Decomposition",
    "Event",
    "Features",
    "Locus",
    "MethodTrial",
    "Model",
    "ModelError",
    "Optimum",
    "Problem",
    "Requirement",
    "Result",
    "Shooting",
    "SimulationError",
    "SolverReport",
    "Sweep",
    "Transfer",
    "Verification",
    "analyze",
    "check",
    "compare",
    "configured",
    "decompose",
    "examples",
    "expand",
    "linear_block",
    "load",
    "optimize",
    "root_locus",
    "save",
    "shoot",
    "simulate",
    "step_model",
    "sweep",
    "verify",
]

# A plain run needs none of these, and starts sooner without them.
_LOADED_LATE = {
    "analysis.analyzing": ("Analysis", "analyze"),
    "analysis.decomposing": ("Decomposition", "decompose"),
    "analysis.foreign": ("linear_block",),
    "analysis.locus": ("Locus", "root_locus"),
    "analysis.transfer": ("Transfer",),
    "checking": ("check",),
    "studies.comparing": ("Comparison", "MethodTrial", "compare"),
    "studies.optimizing": ("Optimum", "optimize"),
    "studies.rows": ("Sweep",),
    "studies.shooting": ("Shooting", "shoot"),
    "studies.sweeping": ("sweep",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _LOADED_LATE.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
