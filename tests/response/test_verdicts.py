import numpy as np
import pytest
from building import block, run, step, step_response
from scipy.special import ellipk


def loop(controller, plant):
    return {"r": step(), "u": controller, "y": block("tf", "u", G=plant)}


def second_order(acceleration, start):
    return {"v": block("integrator", acceleration), "y": block("integrator", "v", x0=start)}


@pytest.mark.parametrize(
    ("plant", "verdict"),
    [
        ("1/s(s+1)", "drifting"),
        ("1/s^3(s+1)", "drifting"),
        ("1/(s^2+1)^2", "drifting"),
        ("1/(s^2+1) + 1/s", "drifting"),
        ("1/(s+1) + 1e-8/s", "drifting"),
        ("1/(s-1)", "diverging"),
        ("1/(s-1e-6)(s+1)", "diverging"),
        ("1/(s-1000)(s+0.001)", "diverging"),
        ("1/(s^2 - 0.002s + 1)", "diverging"),
        ("60/(s+6)(s^2+11)", "oscillating"),
        ("1/(1e9s+1)(1e-9s+1)", "settled"),
    ],
)
def test_linear_verdicts(plant, verdict):
    assert step_response(plant).features["y"].verdict == verdict


@pytest.mark.parametrize(
    ("blocks", "verdict"),
    [
        (loop(block("gain", "r - y", K=2), "exp(-s)/s"), "diverging"),
        (loop(block("gain", "r - y", K=1.2), "exp(-s)/s"), "settled"),
        (loop(block("sample_hold", "2.5(r - y)", period=1), "1/s"), "diverging"),
        (loop(block("sample_hold", "2(r - y)", period=1), "1/s"), "oscillating"),
        (loop(block("sample_hold", "1.5(r - y)", period=1), "1/s"), "settled"),
        (loop(block("saturation", "r - y", limit=0.1), "1/(s-1)"), "diverging"),
        ({"y": block("integrator", "y^2", x0=1)}, "diverging"),
        ({"y": block("integrator", "1/(1 + t)")}, "drifting"),
        ({"y": block("expression", "exp(t)")}, "diverging"),
    ],
)
def test_verdicts_with_delays_samples_and_nonlinear_blocks(blocks, verdict):
    assert run(blocks).features["y"].verdict == verdict


@pytest.mark.parametrize(
    ("blocks", "final"),
    [
        ({"y": block("integrator", "y(1 - y)", x0=1e-12)}, 1),
        ({"y": block("integrator", "y^2 - y^3", x0=1e-4)}, 1),
        ({"y": block("integrator", "-y^3", x0=1)}, 0),
        ({"y": block("expression", "2 - exp(-t/1000)")}, 2),
        ({"d": block("dead_zone", "t/1000", threshold=1), "y": block("lag", "min(d, 3)", A=1)}, 3),
        (loop(block("pi", "r - y", K=2, A=1e-4), "exp(-0.1s)/(s+1)"), 1),
    ],
)
def test_a_slow_beginning_or_end_is_seen_through(blocks, final):
    found = run(blocks).features["y"]
    assert found.verdict == "settled"
    assert found.final == pytest.approx(final, abs=2e-5)


THERMOSTAT = loop(block("relay_hysteresis", "r/2 - y", threshold=0.2), "1/(s+1)")


@pytest.mark.parametrize(
    ("blocks", "period", "amplitude"),
    [
        (THERMOSTAT, np.log(0.7 / 0.3 * 1.7 / 1.3), 0.2),
        (second_order("-sin(y)", 2), 4 * ellipk(np.sin(1) ** 2), 2),
        # The limit cycle of Van der Pol's equation at μ = 1, reached from near its equilibrium.
        (second_order("(1 - y^2)v - y", 1e-6), 6.6632868593, 2.0086198609),
        ({"r": block("sine", omega=10), "y": block("lag", "r", A=0.5)}, np.pi / 5, 100.25**-0.5),
        ({"r": block("sine"), "y": block("tf", "r", G="1/(s^2 + 0.1s + 1)")}, 2 * np.pi, 10),
        (
            {"r": block("pulse", width=1, period=2), "y": block("lag", "r", A=1)},
            2,
            np.tanh(0.5) / 2,
        ),
        ({"y": block("expression", "sin(t)^3 + sin(3t)/4")}, 2 * np.pi, 0.75),
    ],
)
def test_a_sustained_cycle(blocks, period, amplitude):
    found = run(blocks).features["y"]
    assert found.verdict == "oscillating"
    assert (found.period, found.amplitude) == pytest.approx((period, amplitude), rel=2e-4)


def test_the_run_shows_a_few_cycles_past_the_transient():
    result = run(THERMOSTAT)
    assert 4 <= result.solver.duration / result.features["y"].period <= 20


def test_an_oscillation_that_never_repeats_has_no_period():
    found = run({"y": block("expression", "sin(t) + sin(sqrt(2)*t)")}).features["y"]
    assert (found.verdict, found.period) == ("oscillating", None)


def test_a_search_that_finds_no_end_stops_by_itself():
    found = step_response("1/(s^2 + 1e-5s + 1)", duration=10).features["y"]
    assert found.verdict == "unsettled"
    assert "still changing" in found.notes["verdict"]


def test_an_overflow_is_a_result_with_a_warning():
    result = step_response("1/(s-1)", duration=1000)
    assert result.features["y"].verdict == "diverging"
    assert result.time[-1] < 1000
    assert "stops early" in result.warnings[0]
    assert "NaN" not in result.to_json()


def test_an_unstable_pole_that_the_output_hides_is_reported():
    result = run({"r": step(), "x": block("lag", "0", A=-2), "y": block("lag", "r + x", A=10)})
    assert result.features["y"].verdict == "settled"
    assert "s = 2" in result.warnings[0]


def test_the_run_does_not_end_before_the_last_change_of_a_source():
    blocks = {"r": step(), "d": step(start=500, amplitude=1e-4), "y": block("lag", "r + d", A=1)}
    assert run(blocks).solver.duration > 500


@pytest.mark.parametrize("plant", ["(s-1)/(s^2-1)", "(s-5)/(s^2-4s-5)", "(s-0.1)/(s^2+0.9s-0.1)"])
def test_a_cancelled_unstable_pole_is_never_passed_over_in_silence(plant):
    assert any("unstable pole" in warning for warning in step_response(plant).warnings)


@pytest.mark.parametrize("plant", ["1/(s-1)", "1/(s-1)(s+0.001)", "(s-0.999)/(s^2-1)"])
def test_a_true_divergence_is_not_blamed_on_rounding(plant):
    assert step_response(plant, duration=50).warnings == ()


def test_an_integrator_that_creeps_across_a_backlash_is_followed_or_reported():
    blocks = {
        "c": block("discrete", "1 - y", period=0.5, D="0.1z/(z-1)"),
        "u": block("backlash", "c", threshold=0.1),
        "y": block("lag", "u", K=2, A=1),
    }
    result = run(blocks)
    reached = result.features["y"].final == pytest.approx(1, abs=1e-4)
    assert reached or "creeping" in result.warnings[0]
