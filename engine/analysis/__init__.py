"""Linear analysis, and the couplings between subsystems."""
