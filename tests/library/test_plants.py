import numpy as np
import pytest
from building import block, run, step
from exactsim.engine import Model, check, configured, editing, load, simulate
from exactsim.engine.model.diagram import Diagram
from scipy import signal
from scipy.optimize import fsolve


def test_the_linear_unit_has_its_closed_loop_transfer_function():
    s = np.poly1d([1, 0])
    governor = 8 * s + 1, 0.2 * 8 * s**2 + (0.2 + 0.54 * 8) * s + 0.04
    turbine = 1 - 1.5 * s, 1 + 0.75 * s
    below = (8 * s + 1) * governor[1] * turbine[1] + governor[0] * turbine[0]
    result = simulate(load("hydro-linear"))
    _, expected = signal.step(((0.1 * governor[1] * turbine[1]).c, below.c), T=result.time)
    assert result["speed"] == pytest.approx(expected, abs=1e-6)


def test_the_nonlinear_plant_agrees_with_the_linear_one_for_small_steps():
    gate, size = 0.7, 1e-4
    torque = 1.2 * (gate - 0.08)
    slopes = {"ey": 1.2, "eh": torque + 0.6 * gate, "ex": -torque - 0.5 * gate, "eqh": gate / 2}

    def speed(whole, turbine):
        return run(
            {
                "load": step(offset=whole * torque, amplitude=size),
                "gate": block(
                    "pid_governor", f"{whole} - n", Kp=2, Ki=0.3, Kd=0.5, y0=whole * gate
                ),
                "flow": block("rigid_column", [f"{whole}", "unit.head"], Tw=1.5, q0=whole * gate),
                "unit": {**turbine, "in": ["gate", "n", "flow"]},
                "n": block("generator", ["unit", "load"], Ta=8, n0=whole),
            },
            duration=40,
            step=0.5,
        )["n"]

    linear = speed(0, block("linear_turbine", **slopes))
    assert speed(1, block("turbine")) - 1 == pytest.approx(linear, abs=1e-3 * abs(linear).max())


@pytest.mark.parametrize(
    "governor", [block("dashpot_governor", bt=0.01, Td=1), block("pid_governor", Kp=50, Ki=5)]
)
def test_a_governor_keeps_to_its_dead_band_its_rates_and_its_stroke(governor):
    limits = {"dead_band": 0.1, "opening_rate": 0.1, "closing_rate": 0.25, "lower": 0, "upper": 1}
    error = block("data", times=[0, 2, 12], values=[0.09, 1, -1], hold="zero")
    result = run({"e": error, "y": {**governor, **limits, "in": "e", "y0": 0.5}}, duration=20)
    assert result.at("y", [2, 5, 12, 14, 20]) == pytest.approx([0.5, 0.8, 1, 0.5, 0], abs=1e-6)


def test_the_closing_laws():
    blocks = {
        "one": block("closing_law", tc=4, exponent=2, y0=0.8, start=1),
        "two": block("two_stage_closing", t1=1, knee=0.3, tc=4, start=1),
    }
    result = run(blocks, duration=6, outputs=list(blocks))
    assert result["one"] == pytest.approx(
        0.8 * np.interp(result.time, [1, 5], [1, 0]) ** 2, abs=1e-6
    )
    assert result["two"] == pytest.approx(np.interp(result.time, [1, 2, 5], [1, 0.3, 0]), abs=1e-9)


def test_the_machines_constants_are_the_slopes_of_its_nonlinear_equations():
    P, Q, Xe, Xd, Xq, Xdp = 0.8, 0.2, 0.5, 1.1, 0.7, 0.3
    bus = abs(1 - 1j * Xe * (P - 1j * Q))

    def machine(angle, flux):
        iq, id_ = bus * np.sin(angle) / (Xe + Xq), (flux - bus * np.cos(angle)) / (Xe + Xdp)
        ed, eq = Xq * iq, flux - Xdp * id_
        return np.array([ed * id_ + eq * iq, np.hypot(ed, eq), flux + (Xd - Xdp) * id_])

    point = fsolve(lambda x: machine(*x)[:2] - [P, 1], [0.8, 1], xtol=1e-12)
    by_angle, by_flux = (
        (machine(*(point + h)) - machine(*(point - h))) / 2e-6 for h in 1e-6 * np.eye(2)
    )
    expected = [by_angle[0], by_flux[0], 1 / by_flux[2], by_angle[2], by_angle[1], by_flux[1]]
    fields = block("bus_machine", ["0", "0"], P=P, Q=Q, Xe=Xe, Xd=Xd, Xq=Xq, Xdp=Xdp)
    values = Diagram(Model({"m": fields})).parameters
    assert [values[f"m.K{k}"] for k in range(1, 7)] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("gain", "verdict"), [(0, "diverging"), (15, "settled")])
def test_the_stabiliser_saves_the_unit_on_the_long_line(gain, verdict):
    result = simulate(load("long-line"), parameters={"Kpss": gain})
    assert result.features["machine.angle"].verdict == verdict


def test_the_tabled_turbine_starts_in_balance_at_the_value_of_its_tables():
    model = configured(load("load-rejection"), {"gate.start": 5, "load.start": 5})
    result = simulate(model, duration=4, outputs=["speed", "head", "turbine.flow"])
    for name, value in {"speed": 1, "head": 100, "turbine.flow": 0.8 * 2**2 * 10}.items():
        assert result[name] == pytest.approx(value, rel=1e-7)


def test_an_operating_point_outside_the_tables_is_reported():
    model = load("load-rejection").with_value(("simulation", "initial"), None)
    warnings = simulate(model, parameters={"rated_speed": 900}, duration=0.1).warnings
    assert any(
        "input 2 is outside the table, which runs from 30 to 120" in text for text in warnings
    )


def test_every_shipped_component_explains_itself_and_is_sound_with_plain_values():
    types = editing.block_types()
    for name in types.keys() - editing.BLOCK_TYPES.keys():
        declared = types[name]
        assert all(parameter.hint for parameter in declared.parameters), name
        samples = {"number": 0.5, "numbers": [0, 1], "matrix": [[0, 0], [1, 1]]}
        fields = {p.name: samples[p.kind] for p in declared.parameters if p.required}
        inputs = ["1"] * declared.inputs.least or None
        assert check(Model({"y": block(name, inputs, **fields)})) == ()
