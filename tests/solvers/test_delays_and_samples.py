from collections import deque
from math import factorial

import numpy as np
import pytest
from building import block, run, step, step_response
from exactsim.engine import Model, load, simulate
from scipy.integrate import solve_ivp
from scipy.signal import lfilter
from scipy.special import lambertw


def delayed_integrator_loop(times, gain, delay):
    """The step response of gain·exp(-delay·s)/s in unity feedback, by the method of steps."""
    return sum(
        (-1) ** (k + 1) * (gain * (times - k * delay).clip(0)) ** k / float(factorial(k))
        for k in range(1, 60)
    )


@pytest.mark.parametrize("delay", [1.0, 0.3, 0.01, 1e-5])
def test_dead_time_in_a_loop(delay):
    result = run({"r": step(), "y": block("tf", "r - y", G=f"0.8exp(-{delay}s)/s")}, duration=8)
    assert result["y"] == pytest.approx(delayed_integrator_loop(result.time, 0.8, delay), abs=2e-5)
    assert result.solver.steps < 300


def test_a_short_delay_still_shifts_the_pole_of_a_long_run():
    blocks = {"d": block("delay", "y", T=0.05, initial=1), "y": block("integrator", "-0.02d", x0=1)}
    result = run(blocks, duration=200)
    early, late = result.at("y", [50, 100])
    assert np.log(late / early) / 50 == pytest.approx(lambertw(-0.001).real / 0.05, rel=1e-4)
    assert result.solver.steps < 300


def test_a_delayed_jump_stays_sharp_each_time_round():
    result = run({"r": step(), "y": block("delay", "r - y/2", T=1)}, duration=4)
    edges = np.arange(1.0, 5.0)
    assert result.at("y", edges - 1e-9) == pytest.approx([0, 1, 0.5, 0.75], abs=1e-12)
    assert result.at("y", edges) == pytest.approx([1, 0.5, 0.75, 0.625], abs=1e-12)


def test_the_span_waits_for_a_long_dead_time():
    features = step_response("exp(-1000s)/(s+1)").features["y"]
    assert features.settling_time == pytest.approx(1000 + np.log(50), abs=1e-3)


def test_a_brief_smooth_bump_is_not_lost_in_a_long_line():
    blocks = {
        "bump": block("laplace", U="1e6/(s+100)^3"),
        "d": block("delay", "bump", T=500),
        "y": block("integrator", "d"),
    }
    assert run(blocks, duration=2000)["y"][-1] == pytest.approx(1, abs=1e-4)


def test_the_relay_experiment_has_its_closed_form():
    features = simulate(load("relay-autotuning")).features["y"]
    assert features.amplitude == pytest.approx(1 - np.exp(-0.5), rel=2e-5)
    assert features.period == pytest.approx(2 * np.log(2 * np.exp(0.5) - 1), rel=2e-5)


@pytest.mark.parametrize(
    "fields", [{"num": [0, 0.5, 0.2], "den": [2, -1, 0.4]}, {"D": "(0.5z + 0.2)/(2z^2 - z + 0.4)"}]
)
def test_a_difference_equation(fields):
    blocks = {"r": block("sine"), "y": block("discrete", "r", period=0.25, **fields)}
    result = run(blocks, duration=10, step=0.25)
    expected = lfilter([0, 0.5, 0.2], [2, -1, 0.4], np.sin(result.time))
    assert result["y"] == pytest.approx(expected, abs=1e-12)


def test_two_rates_meet_without_drift_and_see_each_others_new_values():
    blocks = {
        "y": block("sample_hold", "count", period=0.3),
        "count": block("discrete", "1", period=0.1, D="z/(z-1)"),
    }
    result = run(blocks, duration=300, step=0.3, outputs=["y"])
    assert result["y"].tolist() == list(range(1, 3002, 3))


def test_the_deadbeat_controller_has_no_error_at_its_samples_but_ripples_between():
    result = simulate(load("deadbeat"))
    assert abs(result.at("e", np.arange(2, 9))).max() < 3e-3
    assert abs(result.at("e", 2.5)) > 0.1


def test_a_sampled_controller_on_a_matrix_plant_with_dead_time_and_a_sticking_valve():
    model = Model(
        {
            "c": block("discrete", "1 - y[1] - y[2]", period=0.5, num=[1.5, -1.2], den=[1, -1]),
            "limited": block("saturation", "c", limit=1),
            "valve": block("backlash", "limited", threshold=0.05),
        },
        matrices={"G": [["exp(-0.75s)/(2s+1)"], ["0.5exp(-0.25s)/(s+1)"]]},
        equations={"y": "G * valve"},
    )
    # Over each quarter of a time unit both lags have a constant input.
    y, c, valve, error, valves, expected = np.zeros(2), 0.0, 0.0, 0.0, [0.0] * 3, []
    for quarter in range(81):
        expected.append(y)
        if quarter % 2 == 0:
            c, error = c + 1.5 * (1 - y.sum()) - 1.2 * error, 1 - y.sum()
            valve = np.clip(valve, np.clip(c, -1, 1) - 0.05, np.clip(c, -1, 1) + 0.05)
        valves.append(valve)
        target = np.array([valves[-4], 0.5 * valves[-2]])
        y = target + (y - target) * np.exp([-0.125, -0.25])
    result = simulate(model, duration=20, step=0.25)
    assert np.column_stack([*result.signals.values()]) == pytest.approx(
        np.array(expected), abs=1e-5
    )
    assert {event.block for event in result.events} == {"limited", "valve"}


def test_a_sampled_controller_on_a_nonlinear_plant_with_a_rate_limit():
    blocks = {
        "c": block("sample_hold", "3(1 - y)", period=0.4),
        "u": block("rate_limit", "c", rate=2, y0=0),
        "y": block("integrator", "u - y^3"),
    }
    y, u, expected = 0.0, 0.0, [0.0]
    for _ in range(15):

        def valve(t, start=u, demand=3 * (1 - y)):
            return np.clip(demand, start - 2 * t, start + 2 * t)

        piece = solve_ivp(lambda t, y: valve(t) - y**3, (0, 0.4), [y], rtol=1e-10, atol=1e-12)
        y, u = piece.y[0, -1], valve(0.4)
        expected.append(y)
    assert run(blocks, duration=6, step=0.4)["y"] == pytest.approx(expected, abs=3e-5)


def test_a_sliding_relay_feeds_a_delay_with_its_equivalent_value():
    blocks = {
        "u": block("relay", "sin(t)/2 - x"),
        "x": block("integrator", "u"),
        "y": block("delay", "u", T=1),
    }
    result = run(blocks, duration=6)
    assert result["y"] == pytest.approx(np.cos(result.time - 1) / 2 * (result.time >= 1), abs=1e-5)


def test_a_rate_limit_follows_a_delayed_signal_in_a_loop():
    blocks = {
        "d": block("delay", "1.2 + 0.4sin(1.3t) - 2y", T=0.14),
        "u": block("rate_limit", "d", rate=0.56, y0=0),
        "y": block("lag", "u", A=1),
    }
    size, y, u, line, expected = 1e-4, 0.0, 0.0, deque([0.0] * 1400), []
    for k in range(60_001):
        expected.append(y)
        line.append(1.2 + 0.4 * np.sin(1.3 * k * size) - 2 * y)
        u = min(max(line.popleft(), u - 0.56 * size), u + 0.56 * size)
        y += size * (u - y)
    result = run(blocks, duration=6, step=0.1)
    assert result["y"] == pytest.approx(expected[::1000], abs=2e-4)
