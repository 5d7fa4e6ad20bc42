"""Many runs of one model: sweeps, optimisation, shooting, and methods compared."""
