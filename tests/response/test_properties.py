"""What must hold for every stable linear diagram, tried on seeded random ones."""

import numpy as np
import pytest
from building import block, run, step
from linear_oracle import stable_diagram

SEEDS = range(25)
TIMES = "delay_time", "rise_time", "settling_time"
SHARES = "overshoot", "undershoot"


def assert_alike(found, expected, time_unit=1.0, unit=1.0):
    assert found.verdict == "settled"
    assert found.final == pytest.approx(expected["final"] * unit, rel=1e-6, abs=0)
    for name in SHARES:
        assert getattr(found, name) == pytest.approx(expected[name], abs=0.02, rel=1e-4), name
    for name in TIMES:
        assert getattr(found, name) / time_unit == pytest.approx(expected[name], rel=2e-3), name


@pytest.mark.parametrize("seed", SEEDS)
def test_the_response_is_that_of_the_matrix_exponential(seed):
    diagram = stable_diagram(seed)
    result = run(diagram.blocks)
    times = result.time[:: len(result.time) // 40]
    truth = diagram.response(times)
    assert abs(result.at("y", times) - truth).max() < 1e-4 * abs(result["y"]).max()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_features_are_those_of_the_modes(seed):
    diagram = stable_diagram(seed)
    assert_alike(run(diagram.blocks).features["y"], diagram.features())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_automatic_span_fits_the_response(seed):
    diagram = stable_diagram(seed)
    result, settling = run(diagram.blocks), diagram.features()["settling_time"]
    assert not settling or 1.1 * settling <= result.solver.duration <= 4 * settling
    assert 100 <= len(result.time) <= 10_000
    assert f"{result.solver.step:e}"[:8] in ("1.000000", "2.000000", "5.000000")
    middles = (result.time[1:] + result.time[:-1]) / 2
    chords = (result["y"][1:] + result["y"][:-1]) / 2
    if len(result.time) < 4000:
        span = result.features["y"].maximum - result.features["y"].minimum
        assert abs(result.at("y", middles) - chords).max() <= 0.01 * span


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_the_output_step_changes_no_feature(seed):
    diagram = stable_diagram(seed)
    duration = 2 * diagram.features()["settling_time"] or 1.0
    coarse, fine = (run(diagram.blocks, duration=duration, step=duration / n) for n in (2, 997))
    assert coarse.features == fine.features
    assert_alike(coarse.features["y"], diagram.features())


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_the_order_of_the_blocks_changes_no_feature(seed):
    diagram = stable_diagram(seed)
    names = np.random.default_rng(seed).permutation(list(diagram.blocks)).tolist()
    shuffled = run({name: diagram.blocks[name] for name in names}, outputs=["y"])
    assert_alike(shuffled.features["y"], diagram.features())


@pytest.mark.parametrize("seed", SEEDS[:6])
@pytest.mark.parametrize(("time_unit", "unit"), [(1e-9, 1e12), (3e7, 1e-9), (1.0, -1e-30)])
def test_the_units_change_no_feature(seed, time_unit, unit):
    diagram = stable_diagram(seed)
    plant = block(
        "state_space",
        "r",
        A=diagram.a / time_unit,
        B=diagram.b[:, None] / time_unit,
        C=diagram.c[None],
        D=[[diagram.d]],
    )
    result = run({"r": step(amplitude=unit), "y": plant})
    assert_alike(result.features["y"], diagram.features(), time_unit, unit)
