import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, SimulationError, simulate

SETTING = step(offset=2, start=5, amplitude=0.5)
PI = block("pi", "r - y", K=0.4, A=0.5)


def before_the_step(blocks):
    model = Model({"r": SETTING, **blocks}, simulation={"initial": "steady"})
    return simulate(model, duration=4.9, outputs=["u", "y"])


@pytest.mark.parametrize(
    ("blocks", "u"),
    [
        ({"u": PI, "y": block("tf", "u", G="4exp(-s)/(s+1)^3")}, 0.5),
        ({"u": PI, "y": block("integrator", "u - y^3")}, 8),
        ({"u": PI, "y": block("integrator", "u - sqrt(y)", x0=1)}, np.sqrt(2)),
        (
            {
                "u": block("discrete", "r - y", period=0.5, D="(z-0.9)/(z-1)"),
                "y": block("lag", "u", A=2),
            },
            4,
        ),
        ({"u": PI, "v": block("rate_limit", "u", rate=0.1), "y": block("lag", "v", A=3)}, 6),
        ({"u": PI, "v": block("dead_zone", "u", threshold=1), "y": block("lag", "v", A=1)}, 3),
        ({"u": PI, "v": block("backlash", "u", threshold=1), "y": block("lag", "v", A=1)}, 2),
        (
            {
                "u": PI,
                "v": block("lookup", "u", x=[0, 1, 2, 9], y=[0, 0.1, 1, 8]),
                "y": block("lag", "v", A=1),
            },
            3,
        ),
        ({"u": block("relay", "r - y", level=5), "y": block("lag", "u", A=1)}, 2),
    ],
)
def test_a_loop_holds_its_set_point_until_the_step(blocks, u):
    result = before_the_step(blocks)
    assert result["y"] == pytest.approx(2, abs=1e-7)
    assert result["u"] == pytest.approx(u, abs=1e-7)


def test_a_sampled_integrator_behind_a_backlash():
    controller = block("discrete", "r - y", period=0.5, D="0.1z/(z-1)")
    blocks = {
        "c": controller,
        "u": block("backlash", "c", threshold=0.1),
        "y": block("lag", "u", A=2),
    }
    assert before_the_step(blocks)["u"] == pytest.approx(4)


def test_a_loop_may_rest_against_a_limit():
    result = before_the_step(
        {"u": block("pid", "r - y", Ki=1, upper=1.5), "y": block("lag", "u", A=1)}
    )
    assert result["y"] == pytest.approx(1.5)


def test_a_state_that_nothing_fixes_keeps_its_given_value():
    result = before_the_step({"u": block("lag", "r", A=1), "y": block("integrator", "u - r", x0=7)})
    assert result["y"] == pytest.approx(7)


def test_the_features_count_from_the_steady_state():
    model = Model({"r": SETTING, "y": block("lag", "r", A=1)}, simulation={"initial": "steady"})
    found = simulate(model).features["y"]
    assert (found.initial, found.final, found.minimum) == pytest.approx((2, 2.5, 2))


def test_a_model_with_no_steady_state_names_the_block_that_keeps_changing():
    with pytest.raises(SimulationError, match=r"block y.*no steady state"):
        before_the_step({"u": block("lag", "r", A=1), "y": block("integrator", "u")})
