"""Linear analysis, and the couplings between subsystems."""

from .analyzing import Analysis, analyze
from .decomposing import Decomposition, decompose
from .foreign import linear_block
from .locus import Locus, root_locus
from .transfer import Transfer

__all__ = [
    "Analysis",
    "Decomposition",
    "Locus",
    "Transfer",
    "analyze",
    "decompose",
    "linear_block",
    "root_locus",
]
