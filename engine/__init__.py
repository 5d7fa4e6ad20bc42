"""EXACT's engine: load or build a model, simulate it, and read the result."""

from .model.model import Model
from .model.reading import examples
from .model.reading import read_model as load
from .model.storing import save
from .problems import ModelError, Problem

__all__ = ["Model", "ModelError", "Problem", "examples", "load", "save"]
