"""Sweeps of 1,000 variants against a python-control loop, and what coarse trials save.

    OPENBLAS_NUM_THREADS=1 python tests/benchmarks/sweeps.py [saturated] [linear] [memory] [coarse]

Every time includes building each variant. The peer is timed on an even sample of the variants,
before and after our runs, and its better time counts. On the saturated loop it has the fastest of
its solvers that gets the overshoot roughly right.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import control
import numpy as np
from exactsim.engine import configured, load, optimize, sweep
from problems import POLES, SATURATED, control_loop, static, transfer
from timing import best_times, seconds

VARY = {"c.K": np.linspace(1000, 8000, 40), "c.A": np.linspace(0.1, 1, 25)}
VARIANTS = list(product(*VARY.values()))
TIMES = np.linspace(0, 20, 401)
SOLVERS = "LSODA", "BDF", "Radau", "RK45"


def linear_peer(gain, zero):
    forward = control.tf([gain, gain * zero], np.poly([0, *(-pole for pole in POLES)]))
    return control.step_info(control.feedback(forward))


def saturated_peer(solver, gain, zero):
    system, start = control_loop(
        static(lambda e: min(max(e, -0.3), 0.3), ["e"], "u"),
        transfer([gain, gain * zero], [1, 0], "u", "c"),
        *(transfer([1], [1, p], i, o) for p, i, o in zip(POLES, "cab", "aby", strict=True)),
    )
    accuracy = {"rtol": 1e-6, "atol": 1e-8}
    response = control.input_output_response(
        system, TIMES, 1, start, solve_ivp_method=solver, solve_ivp_kwargs=accuracy
    )
    return control.step_info(response.outputs, TIMES, final_output=1)


def race(title, peer, sample, models):
    chosen = range(0, len(VARIANTS), len(VARIANTS) // sample + 1)
    answers = {}

    def peer_loop():
        answers.update((k, peer(*VARIANTS[k])) for k in chosen)

    peer_times, ours = [seconds(peer_loop)], {}
    for (name, model), jobs in product(models.items(), (1, None)):
        clock, processor = time.perf_counter(), time.process_time()
        rows = sweep(model, VARY, jobs=jobs)
        taken = time.process_time() - processor if jobs else time.perf_counter() - clock
        gap = max(
            abs(rows[k].features["y"].overshoot - answer["Overshoot"])
            for k, answer in answers.items()
            if rows[k].features["y"].overshoot is not None
        )
        ours[f"{name}, {'one core' if jobs else 'all cores, by the clock'}"] = taken, gap
    theirs = min(*peer_times, seconds(peer_loop)) * len(VARIANTS) / len(chosen)
    print(f"\n{title:36}{'seconds':>9}{'ratio':>8}  overshoots differ by")
    print(f"  {'python-control':34}{theirs:9.2f}")
    for name, (taken, gap) in ours.items():
        print(f"  {name:34}{taken:9.2f}{theirs / taken:8.1f}  {gap:.2g}")


def saturated():
    model = configured(SATURATED.model, duration=TIMES[-1])
    gain, zero = VARIANTS[len(VARIANTS) // 2]
    truth = sweep(model, {"c.K": gain, "c.A": zero})[0].features["y"].overshoot
    runs = {solver: partial(saturated_peer, solver, gain, zero) for solver in SOLVERS}
    right = {name: run for name, run in runs.items() if abs(run()["Overshoot"] - truth) < 0.5}
    times = best_times(right, rounds=2)
    solver = min(times, key=times.get)
    models = {method: configured(model, method=method) for method in ("gear", "exact")}
    race(f"Saturated loop, against {solver}", partial(saturated_peer, solver), 16, models)


def linear():
    model = configured(load("single-loop"), method="exact")
    race("Linear loop", linear_peer, 150, {"exact": model})


def memory():
    """The command's own peak, with every row going to a CSV file."""
    program = (
        "import re, pathlib; from exactsim.tui.__main__ import main; main();"
        "print(re.search(r'VmHWM:\\s*(\\d+)', pathlib.Path('/proc/self/status').read_text())[1])"
    )
    print(f"\n{'Variants':>10}{'MB':>8}")
    for count in (1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            words = ["sweep", "single-loop", "--method", "exact", "--jobs", "1"]
            words += ["--vary", f"c.K=linspace(1000, 8000, {count})"]
            words += ["--csv", str(Path(folder) / "rows.csv")]
            output = subprocess.check_output([sys.executable, "-c", program, *words], text=True)
        print(f"{count:10,}{int(output.split()[-1]) / 1024:8.1f}")


def coarse():
    tuned = configured(SATURATED.model, duration=20).with_value(
        ("features", "reference"), {"y": "r"}
    )
    study = {"minimize": "itae(y)", "vary": {"c.K": [500, 50_000], "c.A": [0.01, 2]}}
    models = {"pi-tuning": load("pi-tuning"), "saturated": tuned.with_value(("optimize",), study)}
    print(f"\n{'Simplex search':24}{'trials':>8}{'steps':>9}{'seconds':>9}{'objective':>12}")
    optimize(tuned.with_value(("optimize",), study), most_trials=5)
    for (name, model), choice in product(models.items(), (False, True)):
        began = time.process_time()
        found = optimize(model, coarse=choice)
        taken, steps = time.process_time() - began, sum(trial.steps for trial in found.history)
        label = f"{name}, {'coarse first' if choice else 'all fine'}"
        print(f"{label:24}{found.evaluations:8}{steps:9,}{taken:9.2f}{found.objective:12.6f}")


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (saturated, linear, memory, coarse)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
