"""Many runs of one model: sweeps, optimisation and shooting."""

__all__: list[str] = []
