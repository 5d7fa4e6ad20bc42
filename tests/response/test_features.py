import numpy as np
import pytest
from building import block, run, step, step_response
from exactsim.engine import Model, Requirement, load, simulate
from exactsim.engine.response.features import MEASURES


@pytest.mark.parametrize("damping", [0.02, 0.3, 0.7])
@pytest.mark.parametrize("gain", [2, -0.5])
def test_a_second_order_response_has_its_textbook_features(damping, gain):
    found = step_response(f"{gain}*9/(s^2 + {6 * damping}s + 9)").features["y"]
    ringing = 3 * np.sqrt(1 - damping**2)
    overshoot = np.exp(-3 * damping * np.pi / ringing)
    assert found.overshoot == pytest.approx(100 * overshoot, abs=2e-3)
    assert found.peak == pytest.approx(gain * (1 + overshoot), rel=2e-5)
    assert found.peak_time == pytest.approx(np.pi / ringing, rel=1e-4)
    assert found.period == pytest.approx(2 * np.pi / ringing, rel=2e-3)
    assert found.ise == pytest.approx(gain**2 * (1 + 4 * damping**2) / (12 * damping), rel=1e-3)


def test_times_and_integrals_count_from_a_late_step_down():
    blocks = {
        "r": step(offset=5, amplitude=-2, start=100),
        "y": block("lag", "r", K=0.5, A=0.5, x0=5),
    }
    found = run(blocks, duration=160).features["y"]
    expected = {
        **{"initial": 5, "final": 3, "minimum": 3, "maximum": 5, "overshoot": 0, "undershoot": 0},
        **{"delay_time": np.log(4), "rise_time": 2 * np.log(9), "settling_time": 2 * np.log(50)},
        **{"iae": 4, "ise": 4, "itae": 8, "itse": 4},
    }
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-4)


def test_an_inverse_response_has_undershoot():
    # y = 1 - (1 + 2t)exp(-t) is least at t = 1/2.
    found = step_response("(1 - s)/(s+1)^2").features["y"]
    assert found.undershoot == pytest.approx(100 * (2 * np.exp(-0.5) - 1), abs=2e-3)


def test_a_jump_at_the_start_counts_from_the_value_before_it():
    found = step_response("(3s + 1)/(s + 1)").features["y"]
    assert (found.initial, found.peak, found.peak_time, found.rise_time) == (0, 3, 0, 0)
    assert found.overshoot == pytest.approx(200)


def test_with_no_net_change_the_band_is_a_share_of_the_peak():
    found = step_response("-s/(s+1)^2").features["y"]
    assert (found.final, found.overshoot, found.rise_time) == (0, None, None)
    assert (found.peak, found.peak_time) == pytest.approx((-1 / np.e, 1), rel=1e-4)
    assert found.settling_time * np.exp(1 - found.settling_time) == pytest.approx(0.02, rel=1e-3)


def test_the_final_value_is_the_limit_and_a_slow_tail_outside_the_band_counts():
    found = step_response("0.95/(s+1) + 0.05/(1e4s+1)").features["y"]
    assert found.final == pytest.approx(1)
    assert found.settling_time == pytest.approx(1e4 * np.log(2.5), rel=1e-3)


def test_a_slow_pole_that_barely_shows_does_not_stretch_the_run():
    assert step_response("1/(s+1) + 1e-3/(1e4s+1)").solver.duration < 16


def test_the_steady_error_of_a_ramp_is_known_though_the_output_drifts():
    blocks = {"r": block("ramp"), "y": block("tf", "r - y", G="10/s(s+1)")}
    found = run(blocks, {"reference": {"y": "r"}}).features["y"]
    assert (found.verdict, found.final) == ("drifting", None)
    assert found.steady_error == pytest.approx(0.1, rel=1e-4)


def test_the_band_and_the_rise_can_be_set():
    blocks = {"r": step(), "y": block("lag", "r", A=1)}
    found = run(blocks, {"band": 0.05, "rise": [0, 0.5]}).features["y"]
    assert (found.settling_time, found.rise_time) == pytest.approx(np.log([20, 2]), rel=1e-4)
    assert run(blocks, {"rise": [0, 1]}).features["y"].rise_time is None


@pytest.mark.parametrize(("window", "initial", "final"), [([0, 20], 0, 1), ([20, 40], 1, 1.5)])
def test_a_window_measures_one_of_two_steps(window, initial, final):
    blocks = {"r": step(), "d": step(start=20, amplitude=0.5), "y": block("lag", "r + d", A=1)}
    found = run(blocks, {"window": window}).features["y"]
    assert (found.initial, found.final) == pytest.approx((initial, final), abs=1e-5)
    assert found.settling_time == pytest.approx(np.log(50), rel=1e-3)
    assert found.iae == pytest.approx(final - initial, rel=1e-4)


def test_a_run_that_ends_too_soon_says_so():
    found = simulate(load("single-loop"), duration=0.2).features["y"]
    assert found.verdict == "unsettled"
    assert (found.settling_time, found.overshoot, found.rise_time) == (None, None, None)


def test_a_model_at_rest_has_no_transient_made_of_rounding():
    found = run({"y": block("lag", "0.3", A=0.1, x0=3)}).features["y"]
    assert (found.verdict, found.settling_time, found.peak) == ("settled", 0, None)


@pytest.mark.parametrize("plant", ["1/(s+1)", "s/(s+1)", "1/s", "1/(s-1)", "1/(s^2+1)", "0", "2"])
def test_exactly_the_missing_features_have_a_reason(plant):
    found = step_response(plant).features["y"]
    assert {name for name in MEASURES if getattr(found, name) is None} == set(found.notes)
    assert all(found.notes.values())


@pytest.mark.parametrize(
    ("text", "met"),
    [
        ("overshoot(y) < 17", True),
        ("overshoot(y) < 16", False),
        ("16 <= overshoot(y) <= 17", True),
        ("peak(y) - final(y) > 2most", False),
        ("amplitude(y) < 1", False),
        ("verdict(y) = settled", True),
        ("verdict(y) != settled", False),
    ],
)
def test_requirements(text, met):
    # The overshoot at a damping of 1/2 is 16.3%.
    model = Model({"r": step(), "y": block("tf", "r", G="1/(s^2+s+1)")}, parameters={"most": 0.1})
    assert Requirement(text, model).judge(simulate(model).features).met is met
