"""Switches, sliding, and algebraic loops."""

import numpy as np
import pytest
from building import block, run, step
from exactsim.engine import SimulationError
from scipy.optimize import brentq


def test_three_crossings_inside_one_step_are_all_found():
    blocks = {
        "x": block("integrator", "3t^2 - 36t + 92", x0=-120),
        "k": block("relay", "x"),
        "y": block("integrator", "k"),
    }
    result = run(blocks, duration=12)
    assert [event.time for event in result.events] == pytest.approx([2, 6, 10])
    assert result.at("y", [6, 10, 12]) == pytest.approx([2, -2, 0], abs=1e-6)


def test_events_say_when_which_block_did_what():
    blocks = {
        "r": step(),
        "u": block("saturation", "5(r - y)", limit=1),
        "y": block("integrator", "u"),
    }
    result = run(blocks)
    assert [(round(time, 9), name, what) for time, name, what in result.events] == [
        (0, "u", "reaches its upper limit"),
        (0.8, "u", "leaves its limit"),
    ]
    assert result.solver.events == 2


def test_two_states_meet_and_slide_as_filippov_says():
    blocks = {
        "k": block("relay", "x - y"),
        "x": block("integrator", "-2k", x0=1.5),
        "y": block("integrator", "2.25k - 0.75", x0=1),
    }
    result = run(blocks, duration=1, outputs=["y", "k"])
    assert result["k"][-1] == pytest.approx(0.75 / 4.25)
    assert result["y"][-1] == pytest.approx(17 / 14 - 1.5 / 4.25 * 6 / 7)
    assert result.solver.steps < 20


def test_sliding_ends_when_the_relay_can_no_longer_keep_up():
    # y follows t²/2 until its rate reaches the level.
    blocks = {"u": block("relay", "t^2/2 - y"), "y": block("integrator", "u")}
    result = run(blocks, duration=3)
    expected = np.where(result.time < 1, result.time**2 / 2, result.time - 0.5)
    assert result["y"] == pytest.approx(expected, abs=1e-5)
    assert result.events[-1].time == pytest.approx(1, abs=1e-5)


def test_dry_friction_takes_twice_its_force_from_each_swing_and_then_sticks():
    blocks = {"v": block("integrator", "-y - 0.12sign(v)"), "y": block("integrator", "v", x0=1)}
    result = run(blocks, duration=40)
    assert result.at("y", np.pi * np.arange(5)) == pytest.approx(
        [1, -0.76, 0.52, -0.28, 0.04], abs=1e-4
    )
    assert result["y"][-1] == pytest.approx(0.04, abs=1e-4)
    assert result.events[-1].what == "slides"


def test_a_stuck_mass_breaks_away_when_the_spring_overcomes_friction():
    blocks = {"v": block("integrator", "0.1t - y - 0.5sign(v)"), "y": block("integrator", "v")}
    result = run(blocks, duration=9)
    free = (result.time - 5).clip(0)
    assert result["y"] == pytest.approx(0.1 * (free - np.sin(free)), abs=1e-5)


def test_two_masses_stick_each_in_its_own_time():
    blocks = {
        "a": block("integrator", "-sign(a)", x0=1),
        "b": block("integrator", "a/2 - sign(b)", x0=2),
    }
    result = run(blocks, duration=4)
    assert [e.time for e in result.events if e.what == "slides"] == pytest.approx([1, 2.25])
    assert result["b"][-1] == pytest.approx(0, abs=1e-9)


def test_switchings_that_pile_up_end_in_sliding():
    blocks = {"r": step(), "u": block("relay", "r - y"), "y": block("tf", "u", G="1/s(s+1)")}
    result = run(blocks, duration=1000)
    assert result["y"][-1] == pytest.approx(1, abs=1e-5)
    assert result.events[-1].what == "slides"
    assert result.solver.steps < 3000


def test_an_undamped_relay_loop_is_not_mistaken_for_one_that_piles_up():
    blocks = {"r": step(), "u": block("relay", "r - y"), "y": block("tf", "u", G="1/s^2")}
    features = run(blocks, duration=500).features["y"]
    assert features.period == pytest.approx(4 * np.sqrt(2))
    assert features.amplitude == pytest.approx(1)


def test_a_linear_algebraic_loop():
    blocks = {
        "r": step(),
        "h": block("gain", "y", K=3),
        "y": block("tf", "r - h", G="0.5 + 2/(s+1)"),
    }
    result = run(blocks)
    assert result["y"][0] == pytest.approx(0.2)
    assert result.features["y"].final == pytest.approx(2.5 / 8.5)


@pytest.mark.parametrize(
    ("fields", "solution"),
    [
        (block("saturation", "5(t - y)", limit=1), lambda t: np.minimum(5 * t / 6, 1)),
        (block("relay", "t - y"), lambda t: np.minimum(t, 1)),
        (block("expression", "t^3 + t - y^3"), lambda t: t),
        (block("expression", "t + sin(t)/2 - sin(y)/2"), lambda t: t),
    ],
)
def test_a_nonlinear_algebraic_loop(fields, solution):
    result = run({"y": fields}, duration=3)
    assert result["y"] == pytest.approx(solution(result.time), abs=1e-5)


def test_a_loop_that_loses_its_solution_says_when():
    with pytest.raises(SimulationError, match="loop through a and b") as raised:
        run({"a": block("expression", "t + b"), "b": block("power", "a", A=2)}, duration=1)
    assert raised.value.time == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "root"),
    [
        (block("expression", "100 - exp(y)"), lambda y: 100 - np.exp(y) - y),
        (
            block("expression", "5 - 1e-9(exp(y/0.026) - 1)"),
            lambda y: 5 - 1e-9 * np.expm1(y / 0.026) - y,
        ),
        (block("expression", "100 - sinh(y)"), lambda y: 100 - np.sinh(y) - y),
    ],
)
def test_a_steep_loop_is_solved_from_afar(fields, root):
    assert run({"y": fields})["y"][0] == pytest.approx(brentq(root, 0, 10), rel=1e-9)


@pytest.mark.parametrize(
    ("follower", "push"),
    [
        (block("saturation", "u", limit=0.7), 0.7),
        (block("relay", "u", level=2), 2),
        (block("quantizer", "u", interval=0.25), 1),
        (block("lookup", "u", x=[-0.5, 0, 0.5], y=[-1, 0.1, 1.5]), 1.5),
        (block("switch", ["u", "3", "0"]), 3),
        (block("backlash", "u", threshold=0.1), 0.9),
    ],
)
def test_a_relay_slides_though_another_switch_follows_it(follower, push):
    blocks = {"u": block("relay", "0.5 - y"), "v": follower, "y": block("lag", "v", A=1)}
    result = run(blocks, duration=5)
    assert result["y"] == pytest.approx(np.minimum(-push * np.expm1(-result.time), 0.5), abs=1e-5)
    assert result.solver.steps < 50


def test_a_relay_behind_a_dead_zone_slides_between_zero_and_its_level():
    loop = {"y": block("lag", "u", A=1), "e": block("sum", "0.6 + sin(2t)/2 - y")}
    apart = {"d": block("dead_zone", "e", threshold=0.1), "u": block("relay", "d")}
    together = {"u": block("relay_dead_zone", "e", threshold=0.1)}
    first, second = (
        run(loop | parts, duration=6, step=0.1, outputs=["y"]) for parts in (apart, together)
    )
    assert first["y"] == pytest.approx(second["y"], abs=2e-5)


def test_filippovs_spiral_reaches_its_centre_in_finite_time():
    blocks = {
        "a": block("integrator", "2sign(b) - sign(a)", x0=1),
        "b": block("integrator", "-2sign(a) - sign(b)", x0=1),
    }
    result = run(blocks, duration=3, outputs=["a", "b"])
    expected = (2 - 2 * result.time).clip(0)
    assert abs(result["a"]) + abs(result["b"]) == pytest.approx(expected, abs=1e-5)
