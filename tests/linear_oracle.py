"""Random linear diagrams, and their responses worked out without the engine."""

from dataclasses import dataclass

import numpy as np
from building import block, step
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq


def _link(rng):
    """A block's fields, and its law as (numerator, denominator)."""
    k, a, b = rng.choice([-1, 1]) * 10 ** rng.uniform(-0.5, 0.5), *10 ** rng.uniform(-1, 1.5, 2)
    damping = 2 * rng.uniform(0.1, 1.5) * b
    links = [
        (block("lag", K=k * a, A=a), [k * a], [1, a]),
        (block("lead_lag", K=k, A=a, B=b), [k, k * b], [1, a]),
        (block("pi", K=k, A=a), [k, k * a], [1, 0]),
        (block("integrator", K=k), [k], [1, 0]),
        (block("link", a=a, b=b, c=k, d=0.5), [0.5, k], [b, a]),
        (block("second_order", K=k * b * b, A=damping, B=b * b), [k * b * b], [1, damping, b * b]),
        (block("second_order_zero", K=k, A=damping, B=b * b), [k, 1], [1, damping, b * b]),
        (block("tf", num=[k, 0, a], den=[2, damping, b]), [k, 0, a], [2, damping, b]),
    ]
    return links[rng.integers(len(links))]


def _companion(numerator, denominator):
    order = len(denominator) - 1
    den = np.array(denominator) / denominator[0]
    num = np.pad(numerator, (order + 1 - len(numerator), 0)) / denominator[0]
    a = np.eye(order, k=-1)
    a[0] = -den[1:]
    return a, np.eye(order)[:, :1], (num[1:] - num[0] * den[1:])[None], num[0]


@dataclass
class Diagram:
    """x' = a·x + b and y = c·x + d, after a unit step."""

    blocks: dict
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: float

    def __post_init__(self):
        self.poles = np.linalg.eigvals(self.a)

    @property
    def rest(self):
        return -np.linalg.solve(self.a, self.b)

    @property
    def final(self):
        return self.c @ self.rest + self.d

    def response(self, times):
        rest = self.rest
        return np.array([self.final - self.c @ expm(self.a * t) @ rest for t in times])

    def features(self):
        """By the modes on a fine grid, with each crossing refined."""
        poles, vectors = np.linalg.eig(self.a)
        residues = (self.c @ vectors) * np.linalg.solve(vectors, self.rest) / self.final

        def share(t):
            return 1 - (np.exp(np.multiply.outer(t, poles)) @ residues).real

        end = 25 / abs(poles.real).min()
        t = np.append(0, np.geomspace(1e-4 / abs(poles).max(), end, 60_000))
        y = share(t)

        def passage(index, level):
            return brentq(lambda t: share(t) - level, t[index], t[index + 1], xtol=1e-300)

        def first(level):
            index = np.argmax(y >= level)
            return passage(index - 1, level) if index else 0.0

        outside = np.flatnonzero(abs(y - 1) > 0.02)
        last = outside[-1] if len(outside) else None
        return {
            "final": self.final,
            "overshoot": 100 * max(y.max() - 1, 0),
            "undershoot": 100 * max(-y.min(), 0),
            "delay_time": first(0.5),
            "rise_time": first(0.9) - first(0.1),
            "settling_time": 0.0
            if last is None
            else passage(last, 1 + 0.02 * np.sign(y[last] - 1)),
        }


def stable_diagram(seed):
    """A chain of two to six blocks with random feedback. The last one is the output `y`."""
    rng = np.random.default_rng(seed)
    while True:
        diagram = _diagram(rng)
        if diagram and np.all(diagram.poles.real < -0.02 * abs(diagram.poles) - 1e-3):
            sample = diagram.response(np.geomspace(1e-3, 1e3, 25))
            if abs(diagram.final) > 0.05 * abs(sample).max():
                return diagram


def _diagram(rng):
    count = rng.integers(2, 7)
    names = [*(f"x{k}" for k in range(1, count)), "y"]
    links = [_link(rng) for _ in names]
    wiring = np.eye(count, k=-1)
    wiring += (rng.random((count, count)) < 0.3) * rng.uniform(-1, 0.5, (count, count)).round(2)
    blocks = {"r": step()}
    for row, (name, (fields, _, _)) in enumerate(zip(names, links, strict=True)):
        terms = [
            f"({w!r})*{other}" for w, other in zip(wiring[row].tolist(), names, strict=True) if w
        ]
        blocks[name] = {**fields, "in": " + ".join(terms + ["r"] * (row == 0))}
    parts = [_companion(numerator, denominator) for _, numerator, denominator in links]
    a, b, c = (block_diag(*(part[k] for part in parts)) for k in range(3))
    d, entry = np.diag([part[3] for part in parts]), np.eye(count)[0]
    loop = np.eye(count) - d @ wiring
    if np.linalg.cond(loop) > 1e3:
        return None
    c, d = np.linalg.solve(loop, c), np.linalg.solve(loop, d @ entry)
    return Diagram(blocks, a + b @ wiring @ c, b @ (wiring @ d + entry), c[-1], d[-1])
