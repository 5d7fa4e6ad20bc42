"""EXACT's engine: load or build a model, simulate it, and read the result.

>>> result = simulate(load("single-loop"))
>>> round(result.features["y"].overshoot)
11
"""

from . import analysis, studies
from .analysis import *  # noqa: F403
from .checking import check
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
from .studies import *  # noqa: F403
from .studies.comparing import Comparison, MethodTrial, compare

__all__ = [
    "Comparison",
    "Event",
    "Features",
    "MethodTrial",
    "Model",
    "ModelError",
    "Problem",
    "Requirement",
    "Result",
    "SimulationError",
    "SolverReport",
    "Verification",
    "check",
    "compare",
    "configured",
    "examples",
    "expand",
    "load",
    "save",
    "simulate",
    "step_model",
    "verify",
]
__all__ += studies.__all__
__all__ += analysis.__all__
