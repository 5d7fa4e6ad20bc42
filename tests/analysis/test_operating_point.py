"""Where a nonlinear model is made linear, and when it cannot be."""

import math

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, ModelError, analyze


def poles(blocks, **keywords):
    return list(analyze(Model(blocks), **keywords).poles)


@pytest.mark.parametrize("level", [1e-6, 1.0, 1e4])
def test_a_tank_at_its_steady_level(level):
    blocks = {"q": step(amplitude=level), "h": block("integrator", "q - sqrt(h)", x0=level**2 / 4)}
    found = analyze(Model(blocks), output="h")
    assert found.about == "steady state"
    assert found.operating_point["h"] == pytest.approx(level**2, rel=1e-9, abs=0)
    assert list(found.poles) == pytest.approx([-0.5 / level])
    assert found.dc_gain == pytest.approx(2 * level)
    (slope,) = found.slopes
    assert (slope.block, slope.part) == ("h", "input")
    assert slope.by == pytest.approx({"q": 1, "h": -0.5 / level})


@pytest.mark.parametrize("start", [-0.1, 0.1])
def test_the_steady_state_is_the_one_that_the_response_reaches(start):
    found = analyze(Model({"x": block("integrator", "x*(2 - x)*(x + 1)", x0=start)}))
    assert list(found.poles) == pytest.approx([-6 if start > 0 else -3])


def test_an_unstable_equilibrium_is_found_and_called_so():
    blocks = {"v": block("integrator", "(1 - x^2)*v - x"), "x": block("integrator", "v", x0=0.5)}
    found = analyze(Model(blocks))
    assert (found.about, found.stable) == ("equilibrium", False)
    assert found.poles[0] == pytest.approx(complex(0.5, math.sqrt(0.75)))


def test_an_unstable_machine_keeps_the_angle_that_it_starts_from():
    blocks = {
        "kick": block("pulse", amplitude=0.01, width=0.1),
        "w": block("integrator", "0.5 + kick - sin(d) + 0.2*w"),
        "d": block("integrator", "w", x0="pi/6"),
    }
    assert poles(blocks) == pytest.approx(np.roots([1, -0.2, math.cos(math.pi / 6)]))


def test_a_flat_equilibrium_is_not_called_stable():
    found = analyze(Model({"x": block("integrator", "-x^3", x0=1)}))
    assert found.verdict == "marginal"
    assert "slopes cannot tell" in found.warnings[0]


def test_at_a_time():
    # x = 1/(1 + t)
    assert poles({"x": block("integrator", "-x^2", x0=1)}, at=3) == pytest.approx([-0.5], rel=1e-4)


@pytest.mark.parametrize(("at", "slope"), [(0.1, 0), (None, 2)])
def test_a_saturation_has_the_slope_of_its_side(at, slope):
    blocks = {
        "r": step(),
        "u": block("saturation", "r - y", K=2, limit=0.5),
        "y": block("lag", "u", A=1),
    }
    found = analyze(Model(blocks), at=at)
    assert found.slopes[0].by == {"r - y": slope}
    assert list(found.poles) == [-1 - slope]


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        (block("rate_limit", "r - y", rate=0.3), [-2]),
        (block("integrator", "r - y", upper=0.5), [-1]),
        (block("lookup", "r - y", x=[0, 0.2, 1], y=[0, 0.4, 0.8]), [-1.5]),
        (block("expression", "(r - y)*abs(r - y)"), [-math.sqrt(5)]),
    ],
)
def test_blocks_with_modes(between, expected):
    blocks = {"r": step(), "u": between, "y": block("lag", "u", A=1)}
    assert poles(blocks) == pytest.approx(expected)


def test_a_corner_that_changes_no_slope_is_no_corner():
    assert poles({"x": block("integrator", "-x - x*abs(x)", x0=1)}) == pytest.approx([-1])


def test_a_nonlinear_loop_with_dead_time_and_one_with_a_sampler():
    plant = {"r": step(amplitude=2), "y": block("integrator", "u - y^2")}
    delayed = analyze(Model(plant | {"u": block("delay", "r - y", T=0.5)}))
    s = delayed.poles[0]
    assert s + 2 + np.exp(-0.5 * s) == pytest.approx(0, abs=1e-8)
    decay = math.exp(-2 * 0.1)
    held = plant | {"u": block("sample_hold", "r - y", period=0.1)}
    assert poles(held) == pytest.approx([decay - (1 - decay) / 2])


@pytest.mark.parametrize(
    ("source", "between", "words"),
    [
        (step(amplitude=0.5), block("relay", "r - y"), "block u: is at its switch"),
        (step(amplitude=2), block("saturation", "r - y", limit=1), "block u: is at a corner"),
        (step(amplitude=0), block("power", "r - y", A=0.5), "block u: a root has no finite slope"),
        (step(), block("backlash", "r - y", threshold=0.01, K=0.1), "block u: .*slope"),
        (block("sine"), block("saturation", "r - y", limit=1), "no steady state.*--at"),
        (block("ramp"), block("power", "r", A=2), "no steady state.*--at"),
        (step(amplitude=0.5), block("relay_hysteresis", "r - y", threshold=0.1), "oscillating"),
        (block("pulse", width=1, period=2), block("sin", "r - y"), "block r: repeats"),
    ],
)
def test_no_guess_is_made(source, between, words):
    with pytest.raises(ModelError, match=words):
        poles({"r": source, "u": between, "y": block("lag", "u", A=1)})


def test_a_hidden_drift_is_no_steady_state():
    blocks = {
        "r": step(amplitude=2),
        "c": block("pi", "r - y", A=1),
        "u": block("saturation", "c", limit=1),
        "y": block("lag", "u", A=1),
    }
    with pytest.raises(ModelError, match="c keeps moving"):
        poles(blocks)


def test_a_state_at_rest_under_changing_slopes_is_no_steady_state():
    blocks = {"x": block("integrator", "(2*sin(t) - 1)*x", x0=1)}
    with pytest.raises(ModelError, match="slopes change with time"):
        poles(blocks)
    assert poles(blocks, at=math.pi / 2) == pytest.approx([1])


def test_a_steady_start_at_an_unstable_equilibrium():
    blocks = {"w": block("integrator", "0.3 - sin(d) + 0.2*w"), "d": block("integrator", "377*w")}
    found = analyze(Model(blocks, simulation={"initial": "steady"}))
    assert list(found.poles) == pytest.approx(np.roots([1, -0.2, 377 * math.sqrt(0.91)]))


def test_an_alarm_leaves_a_model_linear():
    blocks = {"r": block("sine"), "y": block("lag", "r", A=2), "a": block("alarm", "y", upper=0.1)}
    assert analyze(Model(blocks)).about == "linear"
