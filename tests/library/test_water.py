from itertools import pairwise

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, check, load, simulate
from pipe_oracle import GRAVITY, valve_heads

AREA = np.pi * 0.5**2 / 4
FLOW = 0.009 * np.sqrt(2 * GRAVITY * 150)


def hammer(duration, **parameters):
    return simulate(load("water-hammer"), parameters=parameters, duration=duration)


def steady(blocks, **keywords):
    return simulate(Model(blocks, simulation={"initial": "steady"}), **keywords)


def test_sudden_closure_gives_joukowskys_rise_as_a_square_wave():
    result, rise = hammer(3, f=0, tc=0, CdA=0.003), 1200 * FLOW / 3 / AREA / GRAVITY
    heads = result.at("head", [0, 0.999, 1.001, 1.999, 2.001])
    assert heads - 150 == pytest.approx(rise * np.array([1, 1, -1, -1, 1]))


@pytest.mark.parametrize(("reaches", "allowed"), [(1, 2e-3), (7, 2e-3), (20, 2e-3), (213, 0.02)])
def test_the_pipe_is_the_method_of_characteristics(reaches, allowed):
    times, heads = valve_heads(5, reaches)
    assert hammer(5, reaches=reaches).at("head", times) == pytest.approx(heads, abs=allowed)


@pytest.mark.parametrize("reaches", [20, 200])
def test_friction_wears_a_sharp_front_down_as_the_scheme_says(reaches):
    times, heads = valve_heads(5, reaches, tc=1e-9, CdA=0.003)
    result = hammer(5, reaches=reaches, tc=0, CdA=0.003)
    assert result.at("head", times[1:]) == pytest.approx(heads[1:], abs=2e-3)
    assert result.trace("head")[1].max() == pytest.approx(heads.max(), abs=2e-3)


def test_without_friction_the_pipe_agrees_with_the_chain_equations():
    rho = 1200 * FLOW / AREA / (2 * GRAVITY * 150)
    opening = np.maximum(1 - np.arange(6) / 2.1, 0) ** 1.5
    zeta = [1.0]
    for before, now in pairwise(opening):
        known = 2 - zeta[-1] ** 2 + 2 * rho * before * zeta[-1]
        zeta.append(max(np.roots([1, 2 * rho * now, -known])))
    pipe = hammer(5, f=0)
    assert pipe.at("head", np.arange(6)) == pytest.approx(150 * np.square(zeta), rel=1e-5)
    blocks = {
        "opening": block("closing_law", tc=2.1, exponent=1.5),
        "head": block("allievi", "opening", rho=rho, Tr=1, H0=150),
    }
    chain = simulate(Model(blocks), duration=5)
    assert chain.at("head", pipe.time) == pytest.approx(pipe["head"], rel=1e-5)


def test_two_pipes_in_series_are_one_pipe():
    half = {"L": 300, "D": 0.5, "f": 0.018, "reaches": 10, "H0": 150}
    blocks = {
        "opening": block("closing_law", tc=2.1, exponent=1.5),
        "flow": block("valve", ["head", "opening"], CdA=0.009),
        "upper": block("pipe", ["150", "head.inflow"], **half),
        "head": block("pipe", ["upper", "flow"], **half),
    }
    times, heads = valve_heads(3, 20)
    assert steady(blocks, duration=3).at("head", times) == pytest.approx(heads, abs=2e-3)


def test_the_surge_has_its_period_and_its_height():
    length, bore, tank, flow = 3000, 12.0, 80.0, 20.0
    blocks = {
        "demand": step(offset=flow, amplitude=-flow),
        "tunnel": block("rigid_column", ["100", "tank"], Tw=length / (GRAVITY * bore)),
        "tank": block("surge_tank", ["tunnel", "demand"], area=tank),
    }
    found = steady(blocks).features["tank"]
    assert found.period == pytest.approx(
        2 * np.pi * np.sqrt(length * tank / (GRAVITY * bore)), rel=1e-4
    )
    assert found.amplitude == pytest.approx(
        flow * np.sqrt(length / (GRAVITY * bore * tank)), rel=2e-4
    )


def test_an_elastic_column_answers_a_gate_step_in_stairs():
    # With h = -Z·tanh(Tr·s/2)·q and q = y + h/2, each return scales h by (Z - 2)/(Z + 2).
    blocks = {
        "gate": step(),
        "flow": block("elastic_column", ["0", "turbine.head"], Tw=1.5, Tr=0.5),
        "turbine": block("linear_turbine", ["gate", "0", "flow"]),
    }
    result = simulate(Model(blocks), outputs=["turbine.head"], duration=2)
    assert result.at("turbine.head", [0.25, 0.75, 1.25]) == pytest.approx([-1.5, -0.75, -0.375])


def test_a_head_below_vapour_pressure_is_reported():
    (warning,) = hammer(1.5, tc=0, f=0).warnings
    assert "head.outlet_boils, at t = 1:" in warning
    assert "vapour pressure" in warning


def test_a_negative_length_is_named():
    (problem,) = check(
        load("water-hammer")
        .with_value(("parameters", "L"), -600)
        .with_value(("simulation", "duration"), 1)
    )
    assert problem.place == ("blocks", "head", "L")
