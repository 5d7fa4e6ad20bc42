import math

import pytest
from building import block, step
from exactsim.engine import Model, ModelError, configured, optimize, simulate

SEARCHES = "simplex", "steepest_descent", "conjugate_gradient"


def second_order(zeta=0.3, duration=30, **study):
    """Its ISE is zeta + 1/(4 zeta): least, and 1, at a damping of 0.5."""
    return Model(
        {"r": step(), "y": block("second_order", "r", A="2*zeta", B=1)},
        parameters={"zeta": zeta},
        simulation={"duration": duration, "method": "exact"},
        features={"reference": {"y": "r"}},
        optimize={"minimize": "ise(y)", "vary": {"zeta": [0.1, 2]}} | study,
    )


def surface(height, **study):
    """A plain function of two parameters, to test the searches apart from any dynamics."""
    return Model(
        {"y": block("constant", value=height)},
        parameters={"a": -1, "b": 1.5},
        simulation={"duration": 1},
        optimize={"minimize": "final(y)", "vary": {"a": [-2, 2], "b": [-2, 2]}} | study,
    )


@pytest.mark.parametrize("search", SEARCHES)
def test_each_search_finds_the_damping_of_least_ise(search):
    found = optimize(second_order(), search=search)
    assert found.converged
    assert found.parameters["zeta"] == pytest.approx(0.5, abs=2e-3)
    assert found.objective == pytest.approx(1, abs=1e-5)
    assert found.start_objective == pytest.approx(0.3 + 1 / 1.2, rel=1e-5)
    assert simulate(found.model).features["y"].ise == found.objective == found.features["y"].ise


def test_a_constraint_binds_from_the_inside():
    found = optimize(second_order(subject_to=["overshoot(y) <= 5"]))
    decrement = -math.log(0.05)
    assert found.parameters["zeta"] == pytest.approx(
        decrement / math.hypot(math.pi, decrement), 1e-3
    )
    assert found.converged
    assert found.features["y"].overshoot <= 5


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("height", "constraints", "best"),
    [
        ("1 + (a - 1)^2 + 5(b - a/2)^2", [], (1, 0.5)),
        ("(a - 3)^2 + (b - a/4)^2", [], (2, 0.5)),
        ("a + b", ["a^2 + b^2 <= 2"], (-1, -1)),
    ],
)
def test_valleys_bounds_and_curved_constraints(search, height, constraints, best):
    found = optimize(surface(height, subject_to=constraints), search=search)
    assert found.converged
    assert tuple(found.parameters.values()) == pytest.approx(best, abs=0.02)
    assert any("a ends on its upper bound" in text for text in found.warnings) == (best[0] == 2)


def test_an_unstable_start_and_an_automatic_span_do_not_derail_it():
    found = optimize(second_order(-0.5, "auto", vary={"zeta": [-1, 2]}))
    assert found.converged
    assert found.parameters["zeta"] == pytest.approx(0.5, abs=2e-3)
    assert (found.start_objective, found.history[0].fault) == (None, "y diverges")


def test_the_shared_span_grows_when_the_search_leads_to_slower_responses():
    lag = Model(
        {"r": step(), "y": block("lag", "r", K="1/T", A="1/T")},
        parameters={"T": 0.1},
        simulation={"method": "exact"},
        optimize={"minimize": "-T", "vary": {"T": [0.1, 50]}, "subject_to": "settling_time <= 8"},
    )
    found = optimize(lag)
    assert found.converged
    assert found.parameters["T"] == pytest.approx(8 / math.log(50), rel=1e-3)
    assert found.before.solver.duration == found.after.solver.duration > 8


def test_a_missing_feature_is_a_trial_that_does_not_count():
    found = optimize(second_order(1.5, minimize="abs(peak_time - 4)"))
    assert "no overshoot" in found.history[0].fault
    assert found.parameters["zeta"] == pytest.approx(math.sqrt(1 - (math.pi / 4) ** 2), abs=1e-3)


def test_coarse_trials_save_steps_and_lose_no_accuracy():
    model = configured(second_order(duration=20), method="gear")
    coarse, fine = (optimize(model, coarse=choice) for choice in (True, False))
    tolerances = [trial.tolerance for trial in coarse.history[1:]]
    assert tolerances == sorted(tolerances, reverse=True)
    assert (tolerances[0], tolerances[-1]) == (1e-3, 1e-6)
    assert sum(t.steps for t in coarse.history) < sum(t.steps for t in fine.history)
    assert coarse.objective == pytest.approx(fine.objective, rel=1e-5)


def test_a_stop_keeps_the_best_so_far_at_the_full_tolerance():
    seen = []
    model = configured(second_order(), method="gear")
    found = optimize(model, progress=seen.append, stop=lambda: len(seen) >= 5)
    assert (found.stopped, found.converged) == (True, False)
    assert found.objective < found.start_objective
    assert found.objective == simulate(found.model).features["y"].ise
    assert optimize(model, stop=lambda: True).parameters == {"zeta": 0.3}


@pytest.mark.parametrize(
    ("model", "keywords", "said"),
    [
        (surface("a", subject_to=["a + b > 5"]), {}, "a + b is 4"),
        (surface("sqrt(a + 1)", minimize="period(y)"), {}, "has no value"),
        (surface("a^2 + b^2"), {"most_trials": 8}, "still moving"),
    ],
)
def test_a_search_that_fails_says_why(model, keywords, said):
    found = optimize(model, **keywords)
    assert not found.converged
    assert said in found.message


def test_an_objective_that_nothing_moves_is_pointed_out():
    assert "same in every trial" in optimize(surface(3)).warnings[0]


@pytest.mark.parametrize(
    ("study", "named"),
    [
        ({"vary": {"zetta": [0, 1]}}, '"zeta"'),
        ({"vary": {"zeta": [1, 1]}}, "empty"),
        ({"vary": {"zeta": 1}}, "lower and an upper"),
        ({"vary": {"y.in": [0, 1]}}, "not a single number"),
        ({"vary": None}, "missing"),
        ({"minimize": "ise(z)"}, '"z"'),
        ({"minimize": "3"}, "names no feature"),
        ({"maximize": "ise(y)"}, "negative"),
        ({"subject_to": ["overshoot(y) = 5"]}, "compare with"),
        ({"method": "newton"}, "simplex"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_runs(study, named):
    with pytest.raises(ModelError, match=named):
        optimize(second_order(**study), progress=pytest.fail)


def test_a_gradient_search_that_stalls_in_a_crease_hands_over():
    found = optimize(surface("1 + 20abs(b - 0.7a) + (a - 1)^2"), search="steepest_descent")
    assert "stalled" in found.warnings[0]
    assert found.objective == pytest.approx(1, abs=0.01)


def test_a_slow_divergence_with_a_small_integral_is_not_the_answer():
    """Over so short a run, the less damping the smaller the error."""
    found = optimize(second_order(duration=1, vary={"zeta": [-0.5, 1]}))
    assert found.features["y"].verdict != "diverging"
    assert found.parameters["zeta"] == pytest.approx(0, abs=1e-3)
