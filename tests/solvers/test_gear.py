import numpy as np
import pytest
from building import block, run, step, step_response
from exactsim.engine import Model, SimulationError, load, simulate
from scipy import signal
from scipy.stats import gamma


def single_loop(times):
    numerator = 4023.95 * np.array([1, 0.39682])
    denominator = np.polyadd(np.poly([0, -0.01333, -10, -119.76]), numerator)
    return signal.step((numerator, denominator), T=times)[1]


def test_the_figure_of_the_paper():
    result = simulate(load("single-loop"), tolerance=1e-4, duration=10, step=0.05)
    assert abs(result["y"] - single_loop(result.time)).max() < 3e-4
    assert result.solver.steps < 200


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-11])
def test_the_error_follows_the_tolerance(tolerance):
    result = simulate(load("single-loop"), tolerance=tolerance, duration=10, step=0.05)
    assert abs(result["y"] - single_loop(result.time)).max() < 10 * tolerance


def test_order_and_step_both_vary():
    ends, sizes, orders = step_response("1/(s+1)(1e-6s+1)", duration=1000).solver_steps()
    assert ends[-1] == 1000
    assert sizes.max() > 1e7 * sizes.min()
    assert len(set(orders.tolist())) > 2


def stiff(blocks, **simulation):
    return simulate(Model(blocks, simulation={"outputs": list(blocks), **simulation}))


def test_robertsons_reaction_meets_its_published_solution():
    # The Bari test set for initial value problem solvers.
    blocks = {
        "a": block("integrator", "-0.04*a + 1e4*b*c", x0=1),
        "b": block("integrator", "0.04*a - 1e4*b*c - 3e7*b^2"),
        "c": block("integrator", "3e7*b^2"),
    }
    result = stiff(blocks, tolerance=1e-8, absolute_tolerance=1e-20, duration=1e11)
    assert result["a"][-1] == pytest.approx(2.0833401497e-08, rel=1e-4, abs=0)
    assert result["b"][-1] == pytest.approx(8.33336077033e-14, rel=1e-4, abs=0)
    assert result.solver.steps < 3000


def test_van_der_pols_oscillator_meets_its_published_solution():
    # The Bari test set for initial value problem solvers.
    blocks = {"y": block("integrator", "v", x0=2), "v": block("integrator", "1000(1 - y^2)v - y")}
    result = stiff(blocks, tolerance=1e-8, duration=2000)
    assert result["y"][-1] == pytest.approx(1.70616773217, rel=1e-4)
    assert result.solver.steps < 4000


def test_a_fast_ringing_mode_does_not_pin_the_step_once_it_has_died():
    # Following its 1000 rad/s to the end would take over 100,000 steps.
    result = step_response("1e6/(s^2+40s+1e6)(20s+1)", duration=100)
    ends, _, _ = result.solver_steps()
    assert np.count_nonzero(ends > 2) < 400
    assert result["y"][-1] == pytest.approx(1 - np.exp(-5), abs=2e-5)


def test_errors_do_not_add_up_over_a_lasting_oscillation():
    result = step_response("1/(s^2+1)", duration=600)
    assert abs(result["y"] - 1 + np.cos(result.time)).max() < 3e-4


@pytest.mark.parametrize(("power", "source"), [(7, "t^7"), (1, "t")])
def test_a_state_that_starts_with_no_size_and_no_rate(power, source):
    blocks = {"x": block("integrator", source), "y": block("integrator", "x")}
    expected = 2 ** (power + 2) / (power + 1) / (power + 2)
    assert run(blocks, duration=2)["y"][-1] == pytest.approx(expected, rel=1e-4)


def test_a_late_ramp_into_a_state_at_rest():
    result = run({"r": block("ramp", start=5), "y": block("lag", "r", A=1)}, duration=8)
    assert result["y"][-1] == pytest.approx(2 + np.exp(-3), abs=2e-5)


def test_a_model_too_large_for_dense_matrices():
    blocks = {"x0": step()} | {
        f"x{k}": block("lag", f"x{k - 1}", K=50, A=50) for k in range(1, 201)
    }
    blocks["y"] = block("expression", "x200^2")
    result = run(blocks, duration=6)
    assert result["y"] == pytest.approx(gamma.cdf(50 * result.time, 200) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (block("integrator", "sqrt(1 - t)"), "sqrt"),
        (block("expression", "log(1 - t)"), "logarithm"),
        (block("expression", "1/(1 - t)"), "divisor"),
        (block("integrator", "1/(1 - t)"), "divisor"),
        (block("integrator", "culprit^2", x0=1), "without bound"),
    ],
)
def test_a_failure_names_the_time_and_the_block_and_keeps_the_response(fields, words):
    with pytest.raises(SimulationError, match=f"culprit.*{words}") as raised:
        run({"culprit": fields}, duration=2)
    error = raised.value
    assert error.block == "culprit"
    assert error.time == pytest.approx(1, abs=1e-3)
    assert error.result.time[-1] == error.time
    assert np.isfinite(error.result["culprit"]).all()


def test_a_tank_may_drain_to_the_edge_of_its_square_root():
    result = run({"y": block("integrator", "-sqrt(y)", x0=1)}, duration=5)
    assert result["y"] == pytest.approx((1 - result.time / 2).clip(0) ** 2, abs=2e-5)


def test_a_run_can_be_cancelled_from_its_progress():
    class Cancelled(Exception):
        pass

    def cancel(time, steps):
        raise Cancelled

    with pytest.raises(Cancelled):
        step_response("1/(s^2+1)", duration=1e5, progress=cancel)


def test_a_state_may_rise_from_the_edge_of_its_square_root():
    blocks = {"x": block("lag", "1 + 0.1sqrt(abs(y))", A=2), "y": block("lag", "x/2", A=3)}
    final = run(blocks).features["y"].final
    assert 12 * final == pytest.approx(1 + 0.1 * np.sqrt(final), rel=1e-6)


def test_a_state_that_shrinks_to_a_seed_grows_back_to_its_size():
    # It passes through exp(-20) on the way.
    result = run({"y": block("integrator", "0.1(t - 20)y", x0=1)}, duration=40)
    assert result["y"][-1] == pytest.approx(1, rel=1e-3)
