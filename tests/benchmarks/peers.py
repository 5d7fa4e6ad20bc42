"""Gear's method against python-control, PathSim and SciPy, at a tolerance of 1e-6.

    python tests/benchmarks/peers.py [saturated] [relay] [sampled] [stiff]

Each time includes building the model. Each peer runs with all its suitable solvers, and the
fastest that gets the answer roughly right is the one that is timed.
"""

import sys
from functools import partial

import control
import numpy as np
import pathsim
from exactsim.engine import simulate
from pathsim import solvers
from problems import PROBLEMS, Sampled
from timing import best_times, seconds

TOLERANCE = 1e-6
ROUGHLY_RIGHT = 1e-2
SCIPY_SOLVERS = {True: ["LSODA", "BDF", "Radau"], False: ["RK45", "DOP853"]}
PATHSIM_SOLVERS = {
    True: ["GEAR52A", "ESDIRK43"],
    False: ["RKBS32", "RKCK54", "RKDP54", "RKV65"],
}


def by_exact(problem, tolerance):
    span = {"duration": problem.times[-1], "step": problem.times[1]}
    return simulate(problem.model, tolerance=tolerance, **span)["y"]


def by_control(problem, solver):
    system, start = problem.control()
    accuracy = {"rtol": TOLERANCE, "atol": TOLERANCE * 1e-2}
    return control.input_output_response(
        system, problem.times, 1, start, solve_ivp_method=solver, solve_ivp_kwargs=accuracy
    ).outputs


def by_pathsim(problem, solver):
    blocks, wires, last = problem.pathsim()
    scope = pathsim.blocks.Scope(sampling_period=problem.times[1])
    simulation = pathsim.Simulation(
        [*blocks, scope],
        [*wires, pathsim.Connection(last, scope)],
        Solver=getattr(solvers, solver),
        tolerance_lte_rel=TOLERANCE,
        tolerance_lte_abs=TOLERANCE * 1e-2,
        log=False,
    )
    simulation.run(problem.times[-1] * (1 + 1e-9))
    times, (values,) = scope.read()
    return np.interp(problem.times, times, values)


def best_solver(name, run, problem, choices, error_of):
    trials = []
    for solver in choices[True] + ([] if problem.stiff else choices[False]):
        answers = []
        try:
            taken = seconds(lambda solver=solver, kept=answers: kept.append(run(problem, solver)))
        except RuntimeError:
            continue
        trials.append((error_of(answers[0]) > ROUGHLY_RIGHT, taken, solver))
    solver = min(trials)[2]
    return {f"{name}, {solver}": partial(run, problem, solver)}


def compare(problem):
    truth = problem.truth()

    def error_of(values):
        return abs(values - truth).max()

    peers = best_solver("PathSim", by_pathsim, problem, PATHSIM_SOLVERS, error_of)
    if problem.control:
        peers |= best_solver("python-control", by_control, problem, SCIPY_SOLVERS, error_of)
    rivals = peers | {"odeint, by hand": partial(problem.by_odeint, TOLERANCE)}
    if not isinstance(problem, Sampled):
        rivals["solve_ivp BDF, by hand"] = partial(problem.by_solve_ivp, TOLERANCE)
    errors = {name: error_of(run()) for name, run in rivals.items()}
    fastest = min(peers, key=lambda name: seconds(peers[name]))
    ladder = (digit * 10.0**power for power in range(-4, -13, -1) for digit in (5, 2, 1))
    matched = next(
        t for t in ladder if error_of(by_exact(problem, t)) <= max(errors[fastest], 1e-11)
    )
    ours = {
        "EXACT": partial(by_exact, problem, TOLERANCE),
        f"EXACT at {matched:.0e}": partial(by_exact, problem, matched),
    }
    errors |= {name: error_of(run()) for name, run in ours.items()}
    times = best_times(ours | rivals)
    print(f"\n{problem.title:28}{'ms':>9}{'ratio':>8}{'error':>10}")
    for name, taken in times.items():
        print(f"  {name:26}{1e3 * taken:9.1f}{taken / times['EXACT']:8.2f}{errors[name]:10.1e}")
    lead = times[fastest] / times[list(ours)[1]]
    print(f"  At equal or better accuracy, EXACT is {lead:.1f} times as fast as {fastest}.")


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        compare(PROBLEMS[name])
