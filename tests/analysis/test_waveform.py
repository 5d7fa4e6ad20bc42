import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, SimulationError, load, simulate
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def apart(blocks):
    return Model(blocks, subsystems={name: [name] for name in blocks if name != "r"})


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_iteration_reaches_the_coupled_answer(tolerance):
    blocks = {"r": step(), "x": block("lag", "r + sin(y)", A=2), "y": block("lag", "2*x", A=3)}
    result = simulate(apart(blocks), method="waveform", duration=5, tolerance=tolerance)

    def rates(_, v):
        return 1 + np.sin(v[1]) - 2 * v[0], 2 * v[0] - 3 * v[1]

    exact = solve_ivp(rates, (0, 5), [0, 0], "DOP853", result.time, rtol=1e-13, atol=1e-14).y[1]
    assert result["y"] == pytest.approx(exact, abs=tolerance)
    details = result.solver.details
    assert details["subsystems"] == 2
    assert 2 < details["iterations"] <= details["predicted_iterations"]


@pytest.mark.parametrize("seed", range(8))
def test_random_stiff_linear_systems(seed):
    rng = np.random.default_rng(seed)
    a = 10 ** rng.uniform(-1, 4, (4, 1)) * (rng.uniform(-0.3, 0.3, (4, 4)) - 1.3 * np.eye(4))
    blocks = {
        f"x{i}": block("integrator", " + ".join(f"{w}*x{j}" for j, w in enumerate(row)), x0=1)
        for i, row in enumerate(a)
    }
    result = simulate(apart(blocks), method="waveform", duration=10, outputs=list(blocks))
    times = np.geomspace(1e-5, 10, 40)
    exact = np.array([expm(a * time).sum(axis=1) for time in times])
    assert pytest.approx(exact, abs=3e-6) == np.array([result.at(name, times) for name in blocks]).T


def test_a_chain_needs_no_iteration():
    blocks = {"r": step(), "y": block("lag", "x", A=1), "x": block("tf", "r", G="1/(s+1)^7")}
    result = simulate(Model(blocks), method="waveform", duration=8, step=8, outputs="y")
    terms = np.cumprod([1, *(8 / np.arange(1, 8))])
    assert result["y"][-1] == pytest.approx(1 - np.exp(-8) * terms.sum(), abs=1e-6)
    assert result.solver.details["iterations"] == result.solver.details["predicted_iterations"] == 2


def test_strong_coupling_converges_in_windows():
    blocks = {"v": block("integrator", "-x"), "x": block("integrator", "v", x0=1)}
    result = simulate(apart(blocks), method="waveform", duration=30)
    assert result["x"] == pytest.approx(np.cos(result.time), abs=3e-6)
    assert result.solver.details["windows"] > 20


def test_not_converging_is_an_error():
    blocks = {
        "x": block("integrator", "1e7*(y - x) - x", x0=1),
        "y": block("integrator", "1e7*(x - y)", x0=1),
    }
    with pytest.raises(SimulationError, match=r"do not converge.*one subsystem"):
        simulate(apart(blocks), method="waveform", duration=1)


@pytest.mark.parametrize(
    "name",
    ["test-stand", "gyro-platform", "anti-windup", "wood-berry", "deadbeat", "relay-autotuning"],
)
def test_examples_agree_with_gear(name):
    wanted = simulate(load(name), tolerance=1e-9, duration=20 if name == "wood-berry" else 4.3)
    found = simulate(load(name), method="waveform", duration=wanted.solver.duration)
    for signal, values in wanted.signals.items():
        assert found.at(signal, wanted.time) == pytest.approx(values, abs=1e-5 * np.ptp(values))
