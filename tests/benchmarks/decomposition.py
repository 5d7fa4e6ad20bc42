"""Three methods on the coupled examples, and how near the bounds come to the errors.

python tests/benchmarks/decomposition.py
"""

import sys
from pathlib import Path

import numpy as np
from exactsim.engine import SimulationError, compare, load, simulate

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in ("", "analysis")]

from test_decomposition import compare_on_random_systems  # noqa: E402

SYSTEMS = 250


def methods():
    print("| Example | Method | Error | Steps | Evaluations | Time |\n" + "|---" * 6 + "|")
    for name in ("test-stand", "gyro-platform"):
        for t in compare(load(name), methods=["gear", "exponential", "waveform"]).methods:
            work = f"{t.steps} | {t.evaluations:,} | {t.time:.2g}"
            print(f"| `{name}` | `{t.method}` | {t.error:.0e} | {work} |")
        print(simulate(load(name), method="waveform").solver.details, file=sys.stderr)


def bounds():
    pairs, judged = [], 0
    for seed in range(SYSTEMS):
        try:
            pairs += compare_on_random_systems([seed])
            judged += 1
        except SimulationError:
            continue
    ratios = [bound / measured for bound, measured in pairs if measured]
    least, median, most = np.quantile(ratios, [0, 0.5, 0.9])
    print(f"{judged} systems that run, {len(pairs)} bounds. Over the measured error:")
    print(f"least {least:.4f}, median {median:.2g}, nine in ten under {most:.2g}")


if __name__ == "__main__":
    methods()
    bounds()
