"""Four loops, each wired from blocks in every tool that can run it, and written out by hand."""

from collections.abc import Callable
from dataclasses import dataclass

import control
import numpy as np
import pathsim
from exactsim.engine import Model
from pathsim import blocks as parts
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import expm

K, ZERO = 4023.95, 0.39682
POLES = 0.01333, 10, 119.76
PERIOD, DIGITAL_PI = 0.1, ([1.0, -0.95], [1.0, -1.0])


@dataclass
class Problem:
    """`control` and `pathsim` build that tool's model; `rates` and `start` are the equations."""

    title: str
    times: np.ndarray
    model: Model
    control: Callable | None
    pathsim: Callable
    rates: Callable
    start: list
    truth: Callable
    stiff: bool = False

    def by_odeint(self, tolerance):
        accuracy = {"rtol": tolerance, "atol": tolerance, "mxstep": 10**6}
        return odeint(self.rates, self.start, self.times, tfirst=True, **accuracy)[:, -1]

    def by_solve_ivp(self, tolerance, method="BDF"):
        accuracy = {"rtol": tolerance, "atol": tolerance * 1e-2}
        span = self.times[[0, -1]]
        return solve_ivp(self.rates, span, self.start, method, self.times, **accuracy).y[-1]


def static(function, inputs, output):
    return control.nlsys(None, lambda t, x, u, _: function(*u), inputs=inputs, outputs=output)


def transfer(numerator, denominator, source, output):
    return control.ss(control.tf(numerator, denominator), inputs=source, outputs=output)


def control_loop(*links):
    junction = control.summing_junction(["r", "-y"], "e")
    return control.interconnect([junction, *links], inputs="r", outputs="y"), 0


def pathsim_loop(*links):
    source, junction = parts.Constant(1.0), parts.Adder("+-")
    chain = [junction, *links]
    wires = [pathsim.Connection(a, b) for a, b in zip([source, *chain], chain, strict=False)]
    return [source, *chain], [*wires, pathsim.Connection(chain[-1], junction[1])], chain[-1]


def saturated_rates(_, x):
    error = min(max(1 - x[3], -0.3), 0.3)
    return [
        K * ZERO * error,
        x[0] + K * error - POLES[0] * x[1],
        x[1] - POLES[1] * x[2],
        x[2] - POLES[2] * x[3],
    ]


SATURATED = Problem(
    "Saturated loop",
    np.linspace(0, 10, 201),
    Model(
        {
            "r": {"type": "step"},
            "e": {"type": "sum", "in": ["r", "y"], "weights": [1, -1]},
            "u": {"type": "saturation", "in": "e", "limit": 0.3},
            "c": {"type": "pi", "in": "u", "K": K, "A": ZERO},
            "a": {"type": "lag", "in": "c", "A": POLES[0]},
            "b": {"type": "lag", "in": "a", "A": POLES[1]},
            "y": {"type": "lag", "in": "b", "A": POLES[2]},
        }
    ),
    lambda: control_loop(
        static(lambda e: min(max(e, -0.3), 0.3), ["e"], "u"),
        transfer([K, K * ZERO], [1, 0], "u", "c"),
        *(transfer([1], [1, p], i, o) for p, i, o in zip(POLES, "cab", "aby", strict=True)),
    ),
    lambda: pathsim_loop(
        parts.Clip(-0.3, 0.3),
        parts.TransferFunctionNumDen([K, K * ZERO], [1, 0]),
        *(parts.TransferFunctionNumDen([1], [1, pole]) for pole in POLES),
    ),
    saturated_rates,
    [0, 0, 0, 0],
    lambda: SATURATED.by_solve_ivp(1e-12, "Radau"),
)

RELAY = Problem(
    "Relay loop",
    np.linspace(0, 30, 201),
    Model(
        {
            "r": {"type": "step"},
            "u": {"type": "relay", "in": "r - y", "level": 2},
            "a": {"type": "lag", "in": "u", "A": 1},
            "b": {"type": "lag", "in": "a", "A": 1},
            "y": {"type": "lag", "in": "b", "A": 1},
        }
    ),
    lambda: control_loop(
        static(lambda e: 2 * np.sign(e), ["e"], "u"),
        *(transfer([1], [1, 1], i, o) for i, o in zip("uab", "aby", strict=True)),
    ),
    lambda: pathsim_loop(
        started(parts.Relay(0.0, 0.0, 2.0, -2.0), 2.0),
        *(parts.TransferFunctionNumDen([1], [1, 1]) for _ in range(3)),
    ),
    lambda _, x: [(2 if x[2] < 1 else -2) - x[0], x[0] - x[1], x[1] - x[2]],
    [0, 0, 0],
    lambda: RELAY.by_solve_ivp(1e-13, "DOP853"),
)


def started(relay, level):
    """PathSim's relay gives 0 until its first crossing."""
    relay.outputs[0] = level
    return relay


class Sampled(Problem):
    def march(self, hold):
        """`hold(x, u)` carries the plant over one period."""
        x, u, earlier, outputs = np.zeros(2), 0.0, 0.0, []
        for _ in self.times:
            outputs.append(x[1])
            error = 1 - x[1]
            u, earlier = u + np.dot(DIGITAL_PI[0], [error, earlier]), error
            x = hold(x, u)
        return np.array(outputs)

    def by_odeint(self, tolerance):
        accuracy = {"rtol": tolerance, "atol": tolerance}
        return self.march(lambda x, u: odeint(self.rates, x, [0, PERIOD], (u,), **accuracy)[-1])

    def by_exponential(self):
        transition = expm(PERIOD * np.array([[-1, 0, 1], [1, -1, 0], [0, 0, 0]]))[:2]
        return self.march(lambda x, u: transition @ [*x, u])


SAMPLED = Sampled(
    "Sampled loop",
    np.linspace(0, 20, 201),
    Model(
        {
            "r": {"type": "step"},
            "u": {
                "type": "discrete",
                "in": "r - y",
                "period": PERIOD,
                "num": DIGITAL_PI[0],
                "den": DIGITAL_PI[1],
            },
            "a": {"type": "lag", "in": "u", "A": 1},
            "y": {"type": "lag", "in": "a", "A": 1},
        }
    ),
    None,
    lambda: pathsim_loop(
        parts.DiscreteTransferFunction(*DIGITAL_PI, T=PERIOD),
        *(parts.TransferFunctionNumDen([1], [1, 1]) for _ in range(2)),
    ),
    lambda x, _, u: [u - x[0], x[0] - x[1]],
    [0, 0],
    lambda: SAMPLED.by_exponential(),
)


def acceleration(v, y):
    return 1000 * (1 - y * y) * v - y


def control_oscillator():
    links = [
        control.ss(0, 1, 1, 0, inputs="a", outputs="v"),
        control.ss(0, 1, 1, 0, inputs="v", outputs="y"),
        static(lambda v, y, r: acceleration(v, y), ["v", "y", "r"], "a"),
    ]
    return control.interconnect(links, inputs="r", outputs="y"), [0, 2]


def pathsim_oscillator():
    law, v, y = parts.Function(acceleration), parts.Integrator(0.0), parts.Integrator(2.0)
    wires = [pathsim.Connection(law, v), pathsim.Connection(v, y, law[0])]
    return [law, v, y], [*wires, pathsim.Connection(y, law[1])], y


VAN_DER_POL = Problem(
    "Van der Pol at 1000",
    np.linspace(0, 2000, 101),
    Model(
        {
            "v": {"type": "integrator", "in": "1000*(1 - y^2)*v - y"},
            "y": {"type": "integrator", "in": "v", "x0": 2},
        }
    ),
    control_oscillator,
    pathsim_oscillator,
    lambda _, x: [acceleration(*x), x[0]],
    [0, 2],
    lambda: VAN_DER_POL.by_solve_ivp(1e-11, "Radau"),
    stiff=True,
)

PROBLEMS = {"saturated": SATURATED, "relay": RELAY, "sampled": SAMPLED, "stiff": VAN_DER_POL}
