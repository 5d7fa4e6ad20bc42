import numpy as np
import pytest
from building import block, run, step
from exactsim.engine import Model, check, load, simulate
from scipy.interpolate import CubicSpline

RECORD = {"times": [1, 2, 3, 4.5], "values": [1, 3, 2, 5]}

SHAPES = [
    (step(amplitude=2, start=1, offset=-1), lambda t: 2.0 * (t >= 1) - 1),
    (block("ramp", slope=3, start=1, offset=1), lambda t: 3 * (t - 1).clip(0) + 1),
    (block("sine", omega=3, phase=1, start=2), lambda t: np.sin(3 * (t - 2) + 1) * (t >= 2)),
    (block("pulse", width=0.5, start=1, period=2), lambda t: 1.0 * (t >= 1) * ((t - 1) % 2 < 0.5)),
    (block("constant", value=4), lambda t: 4 + 0 * t),
    (block("laplace", U="2/(s^2+4)", start=1), lambda t: np.sin(2 * (t - 1)) * (t >= 1)),
    (block("data", **RECORD), lambda t: np.interp(t, *RECORD.values())),
    (
        block("data", **RECORD, hold="zero"),
        lambda t: np.select([t < 2, t < 3, t < 4.5], [1, 3, 2], 5),
    ),
    (
        block("data", **RECORD, hold="cubic"),
        lambda t: CubicSpline(*RECORD.values())(t.clip(1, 4.5)),
    ),
    (block("data", times=[0, 2, 2, 6], values=[0, 2, 5, 1]), lambda t: np.where(t < 2, t, 7 - t)),
]


@pytest.mark.parametrize(("fields", "shape"), SHAPES)
def test_each_source_has_its_shape_and_its_new_value_at_a_jump(fields, shape):
    result = run({"y": fields}, duration=5, step=0.125)
    assert result["y"] == pytest.approx(shape(result.time), abs=5e-5)


def test_a_short_late_pulse_is_not_stepped_over():
    blocks = {
        "r": block("pulse", amplitude=1000, start=50, width=1e-3),
        "y": block("lag", "r", A=1),
    }
    assert run(blocks).features["y"].maximum == pytest.approx(-1000 * np.expm1(-1e-3))


def test_a_late_bump_in_a_formula_is_not_stepped_over():
    result = run({"y": block("integrator", "exp(-(t - 500)^2)")}, duration=1000)
    assert result["y"][-1] == pytest.approx(np.sqrt(np.pi), rel=1e-4)


@pytest.mark.parametrize("delay", [0, 2])
def test_an_impulse_makes_the_states_jump(delay):
    plant = block("tf", "r", G=f"exp(-{delay}s)/(s+1)")
    result = run({"r": block("impulse", area=2, start=1), "y": plant}, duration=6, step=0.25)
    elapsed = result.time - 1 - delay
    assert result["y"] == pytest.approx(2 * np.exp(-elapsed) * (elapsed >= 0), abs=2e-5)


@pytest.mark.parametrize("fields", [block("gain", "r"), block("saturation", "r", limit=1)])
def test_an_impulse_may_reach_no_output_and_no_nonlinear_block(fields):
    problems = check(Model({"r": block("impulse"), "y": fields}))
    assert problems
    assert all("impulse" in problem.message for problem in problems)


def test_a_data_file_is_found_beside_its_model(tmp_path):
    (tmp_path / "log.csv").write_text("t,flow,level\n0,0,5\n2,1,9\n")
    model = tmp_path / "model.toml"
    model.write_text('[blocks]\ny = { type = "data", file = "log.csv", column = "level" }\n')
    assert simulate(load(model)).at("y", 0.5) == pytest.approx(6)
