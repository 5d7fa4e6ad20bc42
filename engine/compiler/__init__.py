"""From a model to the equations that the solvers integrate."""
