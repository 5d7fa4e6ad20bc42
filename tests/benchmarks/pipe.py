"""A pipe of 1,000 reaches against a bare NumPy loop of the same scheme.

python tests/benchmarks/pipe.py
"""

import sys
from pathlib import Path

from exactsim.engine import load, simulate
from timing import best_times

sys.path.append(str(Path(__file__).parents[1]))
from pipe_oracle import valve_heads

DURATION, REACHES = 6, 1000

if __name__ == "__main__":
    model = load("water-hammer")
    runs = {
        "EXACT": lambda: simulate(model, parameters={"reaches": REACHES}, duration=DURATION),
        "bare loop": lambda: valve_heads(DURATION, REACHES),
    }
    grid, heads = runs["bare loop"]()
    print(f"largest difference {abs(runs['EXACT']().at('head', grid) - heads).max():.2g} m")
    times = best_times(runs)
    for name, taken in times.items():
        print(f"{name:12}{1e3 * taken:7.0f} ms{taken / times['bare loop']:6.1f}")
