"""Each nonlinear block under a sine, against its definition stepped along a fine grid."""

import numpy as np
import pytest
from building import block, run, step
from scipy.integrate import trapezoid

TIMES = np.linspace(0, 10, 100_001)
INPUT = 2 * np.sin(TIMES)


def follow(rule, y):
    outputs = []
    for u in INPUT.tolist():
        outputs.append(y := rule(u, y))
    return np.array(outputs)


def three_positions(u, y):
    return 2 * np.sign(u) if abs(u) > 1 else 0 if abs(u) < 0.5 else y


DEFINITIONS = [
    (block("saturation", K=2, limit=0.5), lambda u: 2 * u.clip(-0.5, 0.5)),
    (block("saturation", lower=0.2, upper=1), lambda u: u.clip(0.2, 1)),
    (block("dead_zone", K=2, threshold=0.5), lambda u: 2 * (u - u.clip(-0.5, 0.5))),
    (block("relay", level=2), lambda u: 2 * np.sign(u)),
    (block("relay_dead_zone", level=2, threshold=0.5), lambda u: 2 * np.sign(u) * (abs(u) > 0.5)),
    (block("sin", K=2, A=1.5, B=0.3), lambda u: 2 * np.sin(1.5 * u + 0.3)),
    (block("power", K=2, A=3), lambda u: 2 * u**3),
    (block("multiply", ["u", "u + 1"], K=0.5), lambda u: 0.5 * u * (u + 1)),
    (block("quantizer", interval=0.3), lambda u: 0.3 * np.round(u / 0.3)),
    (block("lookup", x=[-1, 0, 1.5], y=[3, 0, 1]), lambda u: np.interp(u, [-1, 0, 1.5], [3, 0, 1])),
    (
        block("lookup", ["u", "-u"], x=[0, 1], y=[-2, 0], z=[[0, 0], [-2, 0]]),
        lambda u: u.clip(0, 1) * (-u).clip(-2, 0),
    ),
    (block("switch", ["u", "u", "-3"], threshold=1), lambda u: np.where(u > 1, u, -3)),
    (
        block("backlash", K=2, threshold=0.5),
        lambda _: 2 * follow(lambda u, y: min(max(y, u - 0.5), u + 0.5), 0),
    ),
    (
        block("relay_hysteresis", level=2, threshold=0.5),
        lambda _: follow(lambda u, y: 2 * np.sign(u) if abs(u) > 0.5 else y, -2),
    ),
    (
        block("relay_dead_zone_hysteresis", level=2, on=1, off=0.5),
        lambda _: follow(three_positions, 0),
    ),
    (
        block("rate_limit", rise=1.5, fall=1),
        lambda _: follow(lambda u, y: min(max(u, y - 1e-4), y + 1.5e-4), 0),
    ),
]


@pytest.mark.parametrize(
    ("fields", "definition"), DEFINITIONS, ids=[f["type"] for f, _ in DEFINITIONS]
)
def test_the_output_and_its_integral(fields, definition):
    blocks = {
        "u": block("sine", amplitude=2),
        "y": {"in": "u", **fields},
        "area": block("integrator", "y"),
    }
    result = run(blocks, duration=10, outputs=["y", "area"])
    expected = definition(INPUT)
    assert result.at("y", TIMES[777::1000]) == pytest.approx(expected[777::1000], abs=3e-4)
    assert result["area"][-1] == pytest.approx(trapezoid(expected, TIMES), abs=1e-3)


def test_a_relay_with_memory_that_starts_past_its_threshold_switches_at_once():
    assert run({"r": step(), "y": block("relay_hysteresis", "r", threshold=0.5)})["y"][0] == 1


def test_a_relay_whose_input_returns_to_zero_gives_zero():
    result = run({"r": block("pulse", width=1), "y": block("relay", "r")}, duration=2)
    assert result.at("y", [0.5, 1, 1.5]).tolist() == [1, 0, 0]


def test_a_rate_limit_follows_a_pulse_at_its_two_rates():
    blocks = {
        "r": block("pulse", start=1, width=2),
        "y": block("rate_limit", "r", rise=2, fall=0.5),
    }
    result = run(blocks, duration=6)
    assert result["y"] == pytest.approx(
        np.interp(result.time, [1, 1.5, 3, 5], [0, 1, 1, 0]), abs=1e-12
    )


def test_a_jump_through_a_saturation_does_not_drag_a_backlash_past_the_limit():
    blocks = {
        "r": step(amplitude=10),
        "u": block("saturation", "r", limit=1),
        "y": block("backlash", "u", threshold=0.25),
    }
    assert run(blocks).features["y"].final == 0.75


def test_a_quantizer_takes_a_jump_of_many_levels_at_once():
    result = run({"r": step(amplitude=1234.5678), "y": block("quantizer", "r", interval=1e-3)})
    assert result["y"][0] == pytest.approx(1234.568, abs=1e-9)
    assert len(result.events) == 1
