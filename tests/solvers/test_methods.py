import numpy as np
import pytest
from building import block, run, step, step_response
from exactsim.engine import Model, ModelError, SimulationError, compare, load, simulate, verify
from exactsim.engine.solvers.methods import METHODS
from linear_oracle import stable_diagram
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

# Nonlinear and dependent on time, so that no order comes for free. The solution is 2 + sin t.
SMOOTH = {"y": block("integrator", "cos(t) + (2 + sin(t))^2/4 - y^2/4", x0=2)}
STEPS = {"rk4": 0.01, "adams4": 0.005, "heun": 0.002, "euler": 0.0005}
ALLOWED = {"heun": 1e-4, "euler": 3e-3}
GENERAL = ["gear", "adams", "exact", "exponential", *STEPS]


def smooth_error(**keywords):
    result = run(SMOOTH, duration=4, **keywords)
    ends, _, _ = result.solver_steps()
    return abs(result.at("y", ends) - 2 - np.sin(ends)).max(), result.solver.steps


@pytest.mark.parametrize(
    ("method", "order"), [("euler", 1), ("heun", 2), ("rk4", 4), ("adams4", 4), ("exponential", 4)]
)
def test_halving_the_step_shows_the_order(method, order):
    coarse, fine = (
        smooth_error(method=method, integration_step=size, tolerance=0.1)[0]
        for size in (0.02, 0.01)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_the_exponential_starter_has_order_three():
    def local_error(size):
        result = run(SMOOTH, method="exponential", duration=size, tolerance=0.1)
        assert result.solver.steps == 1
        return abs(result["y"][-1] - 2 - np.sin(size))

    assert np.log2(local_error(0.02) / local_error(0.01)) == pytest.approx(3 + 1, abs=0.2)


@pytest.mark.parametrize(("method", "order"), [("gear", 5), ("adams", 6)])
def test_error_against_work_shows_at_least_the_order(method, order):
    errors, steps = zip(
        *(smooth_error(method=method, tolerance=10.0**-k) for k in range(5, 12)), strict=True
    )
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] > order - 0.5


def test_rk4_evaluates_its_stages_at_their_own_times():
    result = run(
        {"y": block("integrator", "t - y", x0=1)}, method="rk4", integration_step=0.1, duration=0.5
    )
    assert result["y"][-1] == pytest.approx(2 * np.exp(-0.5) - 0.5, abs=1e-6)
    assert result.solver.steps == 5


@pytest.mark.parametrize("method", GENERAL)
def test_every_method_has_events_samples_delays_and_features(method):
    blocks = {
        "r": step(),
        "u": block("saturation", "5(r - x)", limit=1),
        "x": block("integrator", "u"),
        "held": block("sample_hold", "x", period=0.3),
        "y": block("delay", "x", T=0.5),
    }

    def x(t):
        return np.where(t < 0.8, t.clip(0), 1 - 0.2 * np.exp(-5 * (t - 0.8)))

    result = run(blocks, method=method, integration_step=STEPS.get(method), outputs=["y", "held"])
    allowed = 1e-10 if method == "exact" else ALLOWED.get(method, 1e-5)
    assert result["y"] == pytest.approx(x(result.time - 0.5), abs=allowed)
    assert result.at("held", 1.3) == pytest.approx(x(np.array(1.2)), abs=allowed)
    assert result.events[-1].time == pytest.approx(0.8)
    assert result.features["y"].settling_time == pytest.approx(
        1.3 + np.log(10) / 5, abs=20 * allowed
    )


@pytest.mark.parametrize("method", GENERAL)
def test_every_method_slides(method):
    blocks = {"v": block("integrator", "-y - 0.3sign(v)"), "y": block("integrator", "v", x0=1)}
    result = run(blocks, method=method, integration_step=STEPS.get(method), duration=7)
    # It swings about 0.3 to -0.4, then about -0.3 to -0.2, where the spring is too weak.
    assert result["y"][-1] == pytest.approx(-0.2, abs=ALLOWED.get(method, 5e-5))
    assert result.events[-1].what == "slides"


@pytest.mark.parametrize("method", ["exact", "exponential"])
@pytest.mark.parametrize("seed", range(10))
def test_exponentials_solve_a_linear_diagram_to_rounding(method, seed):
    diagram = stable_diagram(seed)
    result = run(diagram.blocks, method=method)
    times = result.time[:: len(result.time) // 20]
    assert (
        abs(result.at("y", times) - diagram.response(times)).max() < 1e-11 * abs(result["y"]).max()
    )


RECORD = {"times": [0, 1, 1.5, 3, 4], "values": [0, 2, -1, 1, 0]}


@pytest.mark.parametrize(
    ("source", "shape"),
    [
        (block("sine", omega=7, phase=1), lambda t: np.sin(7 * t + 1)),
        (block("expression", "t^2*exp(-t) + sqrt(t)"), lambda t: t * t * np.exp(-t) + np.sqrt(t)),
        (block("laplace", U="1/(s+3)^2"), lambda t: t * np.exp(-3 * t)),
        (block("data", **RECORD), lambda t: np.interp(t, *RECORD.values())),
        (block("data", **RECORD, hold="cubic"), CubicSpline(*RECORD.values())),
    ],
)
def test_exact_takes_known_inputs_into_a_singular_plant(source, shape):
    result = run({"u": source, "y": block("tf", "u", G="1/s(s+2)")}, method="exact", duration=4)

    def convolved(t):
        return shape(t) * (1 - np.exp(-2 * (4 - t))) / 2

    expected, _ = quad(convolved, 0, 4, points=[1, 1.5, 3], epsabs=1e-13, epsrel=1e-13, limit=200)
    assert result["y"][-1] == pytest.approx(expected, abs=1e-11)


def test_exact_is_not_slowed_by_stiffness():
    result = step_response("1/(1e-9s+1)(s+1)", method="exact", duration=10)
    assert result["y"][1:] == pytest.approx(1 - np.exp(-result.time[1:]) / (1 - 1e-9), abs=1e-12)
    assert result.solver.steps < 100


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        (block("integrator", "-sin(culprit)", x0=1), "nonlinearity"),
        (block("tf", "1 - culprit", G="exp(-s)/(s+1)"), "dead time in a loop"),
    ],
)
def test_exact_refuses_what_it_cannot_do_and_names_a_method_that_can(fields, fault):
    with pytest.raises(ModelError, match=f"culprit.*{fault}.*gear"):
        run({"culprit": fields}, method="exact")


@pytest.mark.parametrize("stiffness", [1e2, 1e6, 1e10])
def test_exponential_is_stable_however_stiff(stiffness):
    # Kaps' problem, whose solution is the same at every stiffness.
    blocks = {
        "x": block("integrator", f"{stiffness}(y^2 - x) - 2x", x0=1),
        "y": block("integrator", "x - y - y^2", x0=1),
    }
    result = run(blocks, method="exponential", duration=2)
    assert result["y"] == pytest.approx(np.exp(-result.time), abs=2e-5)
    assert result.solver.steps < 200


@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize("plant", [block("lag", "1", A=500), block("integrator", "1 - 500y - y^3")])
def test_a_step_that_makes_the_run_unstable_is_blamed_and_a_sound_one_suggested(method, plant):
    with pytest.raises(SimulationError, match=r"step 0\.01 makes") as raised:
        run({"y": plant}, method=method, integration_step=0.01)
    suggested = float(str(raised.value).partition("integration_step to ")[2].split()[0])
    found = run({"y": plant}, method=method, integration_step=suggested).features["y"]
    assert found.final == pytest.approx(1 / 500, rel=1e-4)


def test_an_unstable_model_is_not_blamed_on_the_step():
    result = step_response("1/(s-1)", method="euler", integration_step=0.01)
    assert (result.features["y"].verdict, result.warnings) == ("diverging", ())


def test_euler_is_told_that_no_step_holds_an_undamped_mode():
    (warning,) = step_response(
        "1/(s^2+1)", method="euler", integration_step=0.01, duration=50
    ).warnings
    assert "rk4" in warning


@pytest.mark.parametrize(
    ("blocks", "truth", "keywords", "against"),
    [
        ({"y": block("lag", "1", A=1)}, lambda t: 1 - np.exp(-t), {"tolerance": 1e-3}, "exact"),
        (SMOOTH, lambda t: 2 + np.sin(t), {"tolerance": 1e-3}, "exponential"),
        (SMOOTH, lambda t: 2 + np.sin(t), {"method": "heun", "integration_step": 0.1}, "gear"),
    ],
)
def test_verify_finds_the_actual_error(blocks, truth, keywords, against):
    model = Model(blocks)
    result = simulate(model, duration=4, **keywords)
    times, found = np.linspace(0, 4, 5000), verify(model, result)
    assert found.method == against
    assert found.errors["y"] == pytest.approx(
        abs(result.at("y", times) - truth(times)).max(), rel=0.02
    )


def test_verify_tells_a_late_jump_from_a_wrong_value():
    model = load("relay-autotuning")
    found = verify(model, simulate(model, tolerance=1e-3, duration=20))
    assert found.errors["u"] < 1e-12
    assert 0 < found.event_shift < 0.05


def test_compare_has_a_row_for_every_method_with_a_reason_where_one_fails():
    model = load("stiff-263").with_value(("simulation", "integration_step"), 0.01)
    rows = {trial.method: trial for trial in compare(model).methods}
    assert rows.keys() == METHODS.keys()
    assert rows["gear"].time == 1
    assert 0 < rows["exact"].error < 1e-9 < rows["gear"].error < 1e-4
    assert rows["rk4"].steps == round(compare(model, methods=["gear"]).duration / 0.01)
    assert rows["euler"].error is None
    assert "unstable" in rows["euler"].note
