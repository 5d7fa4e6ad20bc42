import math

import pytest
from building import block
from exactsim.engine import Model, ModelError, SimulationError, configured, load, shoot
from scipy.optimize import brentq


def problem(blocks, start, targets, duration=1):
    study = {"unknowns": list(start), "targets": targets}
    return Model(blocks, parameters=start, simulation={"duration": duration}, shoot=study)


def with_costate(guess):
    blocks = {
        "U": block("expression", "-lambda/sqrt(4*pi^2*R^2 - lambda^2)"),
        "R": block("integrator", "U", x0=1),
        "lambda": block("integrator", "-2*pi*sqrt(1 + U^2)", x0="lambda0"),
    }
    return problem(blocks, {"lambda0": guess}, {"R": 0.6})


def catenary_slope(low, high):
    """R = c cosh(t/c - a) with c = 1/cosh(a) starts at 1, with a slope of -sinh(a)."""
    angle = brentq(lambda a: math.cosh(math.cosh(a) - a) / math.cosh(a) - 0.6, low, high)
    return -math.sinh(angle)


def test_the_least_surface_is_the_shallow_catenary():
    found = shoot(load("least-surface"))
    assert found.converged
    assert found.parameters["slope0"] == pytest.approx(catenary_slope(1, 1.5), abs=1e-4)


@pytest.mark.parametrize(("guess", "angles"), [(0, (1, 1.5)), (3, (1, 1.5)), (6.1, (1.6, 2))])
def test_damping_keeps_to_the_domain_and_to_the_solution_nearest_the_guess(guess, angles):
    found, slope = shoot(with_costate(guess)), catenary_slope(*angles)
    costate = -2 * math.pi * slope / math.hypot(1, slope)
    assert found.parameters["lambda0"] == pytest.approx(costate, abs=1e-4)
    assert found.shots[0].result["R"][-1] == pytest.approx(0.6 + found.shots[0].residuals["R"])


def test_minimum_energy_has_two_unknowns():
    found = shoot(load("minimum-energy"))
    assert found.parameters == pytest.approx({"p0": -12, "q0": -6}, rel=1e-6)
    assert found.best.result.at("force", [0.25]) == pytest.approx([3])


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_an_initial_value_of_any_scale_is_found_from_zero(size):
    study = {"unknowns": "y.x0", "targets": {"y": size}}
    found = shoot(Model({"y": block("lag", "0", A=1)}, simulation={"duration": 1}, shoot=study))
    assert found.parameters["y.x0"] == pytest.approx(math.e * size, rel=1e-5)


def test_a_signal_may_have_to_vanish_altogether():
    found = shoot(problem({"y": block("integrator", "a^2 - 2")}, {"a": 3}, {"y": 0}))
    assert found.converged
    assert found.parameters["a"] == pytest.approx(math.sqrt(2), rel=1e-5)


def test_a_first_guess_that_explodes_does_not_loosen_the_target():
    blocks = {"v": block("integrator", "225y", x0="v0"), "y": block("integrator", "v", x0=1)}
    found = shoot(problem(blocks, {"v0": 0}, {"y": 0}))
    assert found.converged
    assert abs(found.residuals["y"]) < 1e-6
    assert found.parameters["v0"] == pytest.approx(-15 / math.tanh(15), rel=1e-6)


def test_the_duration_may_be_an_unknown():
    thrown = {"v": block("integrator", "-10", x0="v0"), "h": block("integrator", "v")}
    found = shoot(problem(thrown, {"v0": 5, "T": 1}, {"h": 20, "v": 0}, "T"))
    assert found.parameters == pytest.approx({"v0": 20, "T": 2}, rel=1e-5)


@pytest.mark.parametrize(
    ("rates", "start", "said", "least"),
    [
        (["1 + a^2"], {"a": 2}, "out of reach", 1),
        (["2"], {"a": 2}, "no target depends on a", 2),
        (["a + b", "a + b - 2"], {"a": 3, "b": 1}, "independently", 1),
    ],
)
def test_a_failure_says_why_and_gives_the_best_residual(rates, start, said, least):
    blocks = {f"y{k}": block("integrator", rate) for k, rate in enumerate(rates)}
    found = shoot(problem(blocks, start, dict.fromkeys(blocks, 0)))
    assert not found.converged
    assert said in found.message
    assert "best residual" in found.message
    assert sum(map(abs, found.residuals.values())) == pytest.approx(least * len(rates), rel=1e-2)


def test_a_first_guess_that_cannot_run_is_named():
    with pytest.raises(SimulationError, match="lambda0 = 7"):
        shoot(with_costate(7))


def test_a_stop_keeps_the_iterations_so_far():
    seen = []
    found = shoot(load("least-surface"), progress=seen.append, stop=lambda: len(seen) >= 2)
    assert (found.stopped, found.converged, found.iterations) == (True, False, 1)
    assert found.model.parameters["slope0"] == found.shots[1].parameters["slope0"]


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (configured(with_costate(3), duration="auto"), "fixed duration"),
        (with_costate(3).with_value(("shoot", "targets", "U"), 0), "as many"),
        (with_costate(3).with_value(("shoot", "unknowns"), ["lambda"]), '"lambda0"'),
        (with_costate(3).with_value(("shoot", "targets"), {"r": 1}), '"R"'),
        (load("single-loop"), "nothing to shoot for"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_runs(model, named):
    with pytest.raises(ModelError, match=named):
        shoot(model, progress=pytest.fail)
