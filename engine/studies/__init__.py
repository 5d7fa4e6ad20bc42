"""Many runs of one model: sweeps, optimisation and shooting."""

from .optimizing import Optimum, optimize
from .rows import Sweep
from .shooting import Shooting, shoot
from .sweeping import sweep

__all__ = ["Optimum", "Shooting", "Sweep", "optimize", "shoot", "sweep"]
