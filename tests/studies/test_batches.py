"""Batches in closed form give the rows of ordinary runs, and leave alone what they cannot do."""

import math
from dataclasses import asdict
from itertools import product

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, configured, load, simulate, sweep
from exactsim.engine.studies import batches

EXACT = {"method": "exact"}
FOLLOWING = {"reference": {"y": "r"}}


def loop(plant, source=None, simulation=None, features=FOLLOWING, drive="u"):
    blocks = {
        "r": source or step(),
        "load": step(start=(source or {}).get("start", 0)),
        "u": block("pid", "r - y", Kp="K", Ki="K*A"),
        "y": block("tf", drive, G=plant),
    }
    settings = EXACT | (simulation or {})
    return Model(blocks, parameters={"K": 1, "A": 0.2}, simulation=settings, features=features)


def second_order(**simulation):
    blocks = {"r": step(), "y": block("second_order", "r", A="2*zeta", B=1)}
    return Model(blocks, parameters={"zeta": 1}, simulation=EXACT | simulation)


GAINS = {"K": [0.3, 0.8, 1.5], "A": [0.1, 0.3, 0.5]}
PLANT = "1/(s+1)(0.3s+1)"
BATCHED = {
    "stiff": (
        configured(load("single-loop"), **EXACT),
        {"c.K": [500, 2000, 9000, 30000], "c.A": [0.02, 0.2, 0.8]},
    ),
    "every damping": (second_order(), {"zeta": [0.08, 0.3, 0.6, 0.75, 0.85, 0.9, 0.99, 1.2, 5]}),
    "fixed span": (second_order(duration=40), {"zeta": [0.2, 0.5, 0.9, 2]}),
    "given step": (second_order(step=0.7), {"zeta": [0.2, 0.5, 2]}),
    "steady error": (loop(PLANT), {"K": [0.5, 3, 9], "u.Ki": [0]}),
    "wrong way first": (loop("(1-0.5s)/(s+1)(2s+1)"), GAINS),
    "jump at once": (loop("(2s+1)/(s+3)"), GAINS),
    "down, late, offset": (loop(PLANT, step(amplitude=-3e-7, start=2)), GAINS),
    "load": (loop(PLANT, step(amplitude=0), drive="u + load"), GAINS),
    "two outputs": (loop(PLANT, simulation={"outputs": ["y", "u"]}), GAINS),
    "other bands": (loop(PLANT, features={"band": 0.05, "rise": [0.05, 0.95]}), GAINS),
    "microseconds": (loop("1/(1e-6s+1)(3e-6s+1)"), {"K": [1, 4], "A": [1e5, 3e5]}),
    "free motion": (
        Model({"y": block("second_order", "0", A=1, B=4, x0=[1, 0])}, simulation=EXACT),
        {"y.A": [0.5, 2, 5]},
    ),
    "as text": (loop(PLANT), {"y.G": ["1/(s+1)", "2/(s+1)(s+3)"]}),
}
LEFT_ALONE = {
    "unstable": (second_order(), {"zeta": [-0.1, 0]}),
    "repeated poles": (second_order(), {"zeta": [1, 1 + 1e-12]}),
    "too short": (second_order(duration=2), {"zeta": [0.3]}),
    "ramp": (loop(PLANT, block("ramp")), {"K": [1]}),
    "dead time": (loop(PLANT, drive="0").with_value(("blocks", "y", "G"), "exp(-s)/(s+1)"), GAINS),
    "window": (loop(PLANT, features={"window": [1, 5]}), {"K": [1]}),
    "moving reference": (loop(PLANT, features={"reference": {"y": "u"}}), {"K": [1]}),
    "moving before the step": (loop(PLANT, step(start=1, offset=1)), {"K": [1]}),
    "never moves": (loop(PLANT, step(amplitude=0)), {"K": [1]}),
    "faulty": (loop(PLANT), {"r.start": [-1]}),
}


def variants(vary):
    return [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]


def assert_rows_are_those_of_ordinary_runs(model, vary):
    for row in sweep(model, vary, jobs=1):
        result = simulate(model, parameters=row.parameters)
        assert (row.duration, row.warnings) == (result.solver.duration, result.warnings)
        for name, expected in result.features.items():
            found, wanted = asdict(row.features[name]), asdict(expected)
            for words in ("verdict", "notes"):
                assert found.pop(words) == wanted.pop(words), row.parameters
            size = max(abs(expected.maximum), abs(expected.minimum))
            for key, value in wanted.items():
                # The time of a faint peak is only as sure as the peak is sharp.
                share = 1e-3 if key in ("period", "peak_time") else 1e-6
                floor = 1e-9 * size if key in ("minimum", "maximum") else 0
                floor = 1e-7 if key.endswith("shoot") else floor
                near = None if value is None else pytest.approx(value, rel=share, abs=floor)
                assert found[key] == near, (row, key)


@pytest.mark.parametrize("name", BATCHED)
def test_batches_agree_with_ordinary_runs(name):
    model, vary = BATCHED[name]
    assert len(batches.solve(model, variants(vary))) >= 0.75 * len(variants(vary))
    assert_rows_are_those_of_ordinary_runs(model, vary)


@pytest.mark.parametrize("name", LEFT_ALONE)
def test_what_a_batch_cannot_be_sure_of_is_left_alone(name):
    model, vary = LEFT_ALONE[name]
    assert batches.solve(model, variants(vary)) == {}


@pytest.mark.parametrize("seed", range(6))
def test_random_plants_agree_with_ordinary_runs(seed):
    random = np.random.default_rng(seed)
    lag, pace, zero = 10 ** random.uniform(-1, 1, 3)
    zero = -1 / pace if seed % 2 else zero
    plant = f"({zero}s+1)/({lag}s+1)(s^2/{pace**2}+{0.7 / pace}s+1)"
    vary = {"K": random.uniform(0.05, 0.6, 3), "A": random.uniform(0.05, 0.5, 2)}
    assert_rows_are_those_of_ordinary_runs(loop(plant), vary)


def test_a_batch_gives_the_closed_forms():
    for row in sweep(second_order(duration=300), {"zeta": "0.1..0.9:0.1"}):
        zeta, found = row.parameters["zeta"], row.features["y"]
        damped = math.sqrt(1 - zeta**2)
        assert found.overshoot == pytest.approx(100 * math.exp(-math.pi * zeta / damped), 1e-11)
        assert found.peak_time == pytest.approx(math.pi / damped, 1e-11)
        assert found.ise == pytest.approx(zeta + 1 / (4 * zeta), 1e-11)
        assert found.itse == pytest.approx(zeta**2 + 1 / (8 * zeta**2), 1e-11)


def test_batches_are_identical_in_parallel(monkeypatch):
    monkeypatch.setattr(batches, "BATCH", 16)
    vary = {"zeta": "-0.1, 1, linspace(0.1, 3, 40)"}
    assert (
        sweep(second_order(), vary, jobs=2).to_csv() == sweep(second_order(), vary, jobs=1).to_csv()
    )
