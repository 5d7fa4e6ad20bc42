"""Linear analysis, and the couplings between subsystems."""

__all__: list[str] = []
