import numpy as np
import pytest
from building import block, run, step, step_response
from scipy import signal, stats

LAWS = [
    (block("integrator", K=2), [2], [1, 0]),
    (block("lag", K=2, A=1.5), [2], [1, 1.5]),
    (block("pi", K=2, A=1.5), [2, 3], [1, 0]),
    (block("lead_lag", K=2, A=1.5, B=4), [2, 8], [1, 1.5]),
    (block("second_order", K=2, A=1.5, B=4), [2], [1, 1.5, 4]),
    (block("second_order_zero", K=2, A=1.5, B=4), [2, 1], [1, 1.5, 4]),
    (block("link", a=1.5, b=4, c=2, d=5), [5, 2], [4, 1.5]),
    (block("tf", num=[1, -2, 3], den=[2, 3, 4]), [1, -2, 3], [2, 3, 4]),
    (block("state_space", A=[[0, 1], [-4, -1]], B=[[0], [1]], C=[[3, 1]]), [1, 3], [1, 1, 4]),
    (block("pid", Kp=2, Ki=3, Kd=0.5, Tf=0.1), [0.7, 2.3, 3], [0.1, 1, 0]),
]


@pytest.mark.parametrize(("fields", "numerator", "denominator"), LAWS)
def test_each_block_obeys_its_law(fields, numerator, denominator):
    result = run({"r": step(), "y": {**fields, "in": "r"}}, duration=3)
    _, expected = signal.step((numerator, denominator), T=result.time)
    assert result["y"] == pytest.approx(expected, abs=2e-5 * abs(expected).max())


def test_gain_and_sum():
    blocks = {
        "r": step(),
        "g": block("gain", "r", K=3),
        "y": block("sum", ["r", "g"], weights=[2, -1]),
    }
    assert run(blocks).features["y"].final == -1


@pytest.mark.parametrize(
    "fields",
    [block("second_order", A=3, B=2, x0=[1, 0]), block("tf", G="(s+5)/(s+1)(s+2)", y0=[1, 0])],
)
def test_initial_conditions(fields):
    result = run({"y": {**fields, "in": "0"}}, duration=4)
    expected = 2 * np.exp(-result.time) - np.exp(-2 * result.time)
    assert result["y"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("order", [30, 100])
def test_equal_lags_give_the_gamma_distribution(order):
    result = step_response(f"1/(s+1)^{order}")
    assert result["y"] == pytest.approx(stats.gamma.cdf(result.time, order), abs=3e-5)
    assert result.features["y"].settling_time == pytest.approx(stats.gamma.ppf(0.98, order), 1e-4)
    assert result.features["y"].overshoot == 0


def test_a_limited_integrator_leaves_its_limit_as_soon_as_the_input_turns():
    source = step(offset=1, amplitude=-2, start=5)
    result = run(
        {"r": source, "y": block("integrator", "r", K=2, lower=-0.2, upper=0.5)}, duration=6
    )
    expected = np.interp(result.time, [0, 0.25, 5, 5.35], [0, 0.5, 0.5, -0.2])
    assert result["y"] == pytest.approx(expected, abs=1e-12)


def test_the_integral_of_a_pid_does_not_wind_up():
    # After a long stay at the limit the integral equals the limit, so the output leaves at once.
    source = step(offset=1, amplitude=-1.5, start=40)
    result = run({"r": source, "y": block("pid", "r", Kp=2, Ki=1, upper=3)}, duration=41)
    assert result.at("y", [39, 40, 41]) == pytest.approx([3, 2, 1.5], abs=1e-5)


def test_a_pid_reports_the_filter_that_it_chose():
    (warning,) = run({"r": step(), "y": block("pid", "r", Kp=1, Kd=2)}).warnings
    assert "Tf" in warning
