"""Every method on five kinds of system, as a Markdown table of error and time over Gear's.

python tests/benchmarks/methods.py
"""

from exactsim.engine import compare, configured, load

EXAMPLES = "non-stiff", "stiff-263", "stiff-1000", "saturating-servo", "relay-servo"
METHODS = "gear", "adams", "exact", "exponential", "rk4", "adams4", "heun", "euler"
COARSE_STEP = 0.05


def cell(trial):
    if trial.error is None:
        return "unstable" if "unstable" in trial.note else "stopped"
    return f"{trial.error:.0e}, {float(f'{trial.time:.2g}'):g}".replace("e-0", "e-")


def rows(methods, label, **settings):
    columns = [compare(configured(load(name), **settings), methods=methods) for name in EXAMPLES]
    for method in methods:
        trials = (next(t for t in column.methods if t.method == method) for column in columns)
        print(f"| `{method}`{label} | {' | '.join(map(cell, trials))} |")


if __name__ == "__main__":
    print(f"| Method | {' | '.join(f'`{name}`' for name in EXAMPLES)} |")
    print("|---" * (len(EXAMPLES) + 1) + "|")
    rows(METHODS, "")
    rows(METHODS[4:6], f" at {COARSE_STEP}", integration_step=COARSE_STEP)
