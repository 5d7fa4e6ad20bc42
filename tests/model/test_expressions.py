import math

import numpy as np
import pytest
from building import block, run, step_response
from exactsim.engine import Model, check, simulate


def value_of(text, **parameters):
    model = Model({"y": block("constant", value=text)}, parameters=parameters)
    return simulate(model)["y"][0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3", 7),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/2(1+3)", 0.125),
        ("1/2*(1+3)", 2),
        ("3 exp(0)", 3),
        ("2pi", 2 * math.pi),
        ("1e3 - .5", 999.5),
        ("atan2(1, 1) + max(1, 2) - sign(-3)", math.pi / 4 + 3),
    ],
)
def test_operators_bind_as_in_print(text, expected):
    assert value_of(text) == pytest.approx(expected)


def test_parameters_may_be_in_any_script_and_any_order():
    assert value_of("转速 + e", 转速="2ω", ω="lambda + 1", e=1, **{"lambda": 2}) == 7


@pytest.mark.parametrize(
    "text", ["__import__('os')", "1 +", "(1", "1/0", "sqrt(-1)", "1e999", "a.b", "(" * 500 + "1"]
)
def test_a_faulty_expression_is_a_problem_in_its_place(text):
    (problem,) = check(Model({"y": block("constant", value=text)}))
    assert problem.place == ("blocks", "y", "value")


@pytest.mark.parametrize(
    "text",
    ["2/(s+1)(s+2)", "2/(s^2+3s+2)", "2/(s+1) - 2/(s+2)", "1/(0.5s+1)/(1+s)", "2(s+1)^-1/(s+2)"],
)
def test_one_transfer_function_in_many_spellings(text):
    result = step_response(text, duration=5)
    assert result["y"] == pytest.approx((1 - np.exp(-result.time)) ** 2, abs=2e-5)


@pytest.mark.parametrize(
    "name",
    [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
        "log10",
        "sqrt",
    ],
)
def test_functions_of_signals(name):
    result = run({"y": block("expression", f"{name}(0.1 + 0.8t)")}, duration=1)
    expected = [getattr(math, name)(0.1 + 0.8 * t) for t in result.time]
    assert result["y"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("text", ["2e^-2s/(s+1)", "e^-2*s/(s+1)"])
def test_a_dead_time_without_brackets_is_not_read_as_a_derivative(text):
    (problem,) = check(Model({"y": block("tf", "1", G=text)}))
    assert "e^(-2s)" in problem.message


def test_functions_with_corners_switch_exactly():
    blocks = {"y": block("integrator", "abs(t - 1) + min(t, 0.5) + max(t, 1.5) + sign(t - 0.25)")}
    assert run(blocks, duration=2)["y"][-1] == pytest.approx(1 + 0.875 + 3.125 + 1.5, abs=1e-12)
