"""How time and memory grow when a model has ten times as much of something.

python tests/benchmarks/scaling.py
"""

import resource
import tracemalloc
from functools import partial

from exactsim.engine import Model, simulate
from timing import best_times

WAVE = {"type": "sine", "omega": 0.5}


def samples(scale):
    controller = {"type": "discrete", "in": "1 - y", "period": 0.1, "D": "(z - 0.95)/(z - 1)"}
    return {"u": controller, "y": {"type": "tf", "in": "u", "G": "1/(s+1)^2"}}, 100 * scale


def events(scale):
    relay = {"type": "relay_hysteresis", "in": "0.5 - y", "threshold": 0.2}
    return {"u": relay, "y": {"type": "lag", "in": "u", "A": 1}}, 100 * scale


def delayed_span(scale):
    plant = {"type": "tf", "in": "r - y/2", "G": f"exp(-{50 * scale}s)/(s+1)"}
    return {"r": WAVE, "y": plant}, 200 * scale


def states(scale):
    """A chain of lags with a saturation every tenth block. All start to move at once."""
    blocks = {"x0": {"type": "step"}}
    for k in range(1, 50 * scale + 1):
        source = f"x{k - 1}"
        if k % 10 == 0:
            blocks[f"limit{k}"], source = (
                {"type": "saturation", "in": source, "limit": 2},
                f"limit{k}",
            )
        blocks[f"x{k}"] = {"type": "lag", "in": source, "A": 1, "x0": k % 2}
    return blocks, 20


def peak_megabytes(function):
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def measure(build, scales):
    runs = {}
    for scale in scales:
        blocks, duration = build(scale)
        runs[scale] = partial(simulate, Model(blocks), duration=duration, step=duration / 200)
    steps = {scale: run().solver.steps for scale, run in runs.items()}
    times, earlier = best_times(runs, rounds=3), None
    for scale, run in runs.items():
        memory = peak_megabytes(run)
        growth = f"{times[scale] / earlier[0]:8.1f}{memory / earlier[1]:9.1f}" if earlier else ""
        label = f"{build.__name__} × {scale}"
        print(f"{label:20}{steps[scale]:8}{1e3 * times[scale]:9.0f}{memory:8.1f}{growth}")
        earlier = times[scale], memory


if __name__ == "__main__":
    print(f"{'':20}{'steps':>8}{'ms':>9}{'MB':>8}{'× time':>8}{'× memory':>9}")
    for build in (samples, events, delayed_span):
        measure(build, (1, 10))
    measure(states, (1, 10, 100))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"The whole process peaked at {peak:.0f} MB.")
