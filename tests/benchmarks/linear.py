"""The example single-loop against python-control: in Python, and as a whole process.

python tests/benchmarks/linear.py
"""

import compileall
import subprocess
import sys
import time
from pathlib import Path

import control
import numpy as np
from exactsim import engine
from problems import POLES, ZERO, K, control_loop, transfer
from timing import best_times

TIMES = np.linspace(0, 10, 201)
SCRIPT = f"""
import control
s = control.tf("s")
loop = {K} * (s + {ZERO}) / s / (s + {POLES[0]}) / (s + {POLES[1]}) / (s + {POLES[2]})
print(control.step_info(control.feedback(loop)))
"""


def from_transfer_functions(times):
    lags = (control.tf(1, [1, pole]) for pole in POLES)
    loop = control.series(control.tf([K, K * ZERO], [1, 0]), *lags)
    return control.step_response(control.feedback(loop), times)


def from_blocks():
    lags = (transfer([1], [1, p], i, o) for p, i, o in zip(POLES, "cab", "aby", strict=True))
    system, _ = control_loop(transfer([K, K * ZERO], [1, 0], "e", "c"), *lags)
    return control.step_response(system, TIMES)


def process_seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def report(times):
    ours = next(iter(times.values()))
    for name, taken in times.items():
        print(f"{name:48}{1e3 * taken:9.1f} ms{taken / ours:7.1f}")


if __name__ == "__main__":
    model = engine.load("single-loop")
    runs = {
        "exact": lambda: engine.simulate(model, method="exact", duration=10, step=0.05),
        "step_response, wired from blocks": from_blocks,
        "step_response, from transfer functions": lambda: from_transfer_functions(TIMES),
    }
    report(best_times(runs, rounds=30))
    compileall.compile_dir(Path(engine.__file__).parents[1], quiet=2)
    commands = {
        "exact run single-loop": [Path(sys.executable).with_name("exact"), "run", "single-loop"],
        "python: import control, step_info": [sys.executable, "-c", SCRIPT],
    }
    rounds = [{name: process_seconds(words) for name, words in commands.items()} for _ in range(5)]
    report({name: min(times[name] for times in rounds) for name in commands})
