"""Random loops, beside python-control."""

import warnings

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, ModelError, analyze, linear_block, simulate
from scipy import signal
from scipy.optimize import linear_sum_assignment

control = pytest.importorskip("control")


def roots(rng, count, unstable):
    found = []
    while len(found) < count:
        size, side = 10 ** rng.uniform(-1, 1.5), 1 if rng.random() < unstable else -1
        if count - len(found) > 1 and rng.random() < 0.5:
            damping = 10 ** rng.uniform(-1.7, -0.05)
            root = size * complex(side * damping, np.sqrt(1 - damping**2))
            found += [root, root.conjugate()]
        else:
            found.append(side * size)
    return found


def random_function(rng, integrator=False):
    order = rng.integers(1, 4)
    zeros, poles = roots(rng, rng.integers(order), 0.2), roots(rng, order, 0.1)
    gain = 10 ** rng.uniform(-0.5, 1) * abs(np.prod(poles) / np.prod(zeros))
    return control.zpk(zeros, poles + [0] * integrator, gain)


def closed(controller, plant):
    blocks = {"r": step(), "e": block("sum", "r - y"), "u": linear_block(controller, "e")}
    return Model({**blocks, "y": plant})


def assert_same_roots(found, expected, tolerance=1e-6):
    assert len(found) == len(expected)
    distances = abs(found[:, None] - expected) / (abs(expected) + 1e-3)
    assert distances[linear_sum_assignment(distances)].max(initial=0) < tolerance


def assert_same_crossovers(found, margins, frequencies):
    assert [c.frequency for c in found] == pytest.approx(list(frequencies), rel=1e-6)
    assert [c.margin for c in found] == pytest.approx(list(margins), rel=1e-5)


@pytest.mark.parametrize("seed", range(100))
def test_poles_zeros_and_margins(seed):
    rng = np.random.default_rng(seed)
    controller, plant = random_function(rng, seed % 2), random_function(rng)
    written = control.ss(plant) if seed % 3 == 0 else plant
    found = analyze(closed(controller, linear_block(written, "u")), output="y", loop="e")
    loop = controller * plant
    whole = control.feedback(loop)
    assert_same_roots(found.poles, whole.poles())
    assert_same_roots(found.zeros, whole.zeros())
    assert found.dc_gain == pytest.approx(whole.dcgain(), rel=1e-8)
    assert found.stable == (whole.poles().real.max() < 0)
    with warnings.catch_warnings(action="ignore"):
        gains, phases, _, half_turns, unities, _ = control.stability_margins(loop, returnall=True)
        gain, phase, _, _ = control.margin(loop)
    finite = (gains > 1e-12) & (gains < 1e12)
    assert_same_crossovers(found.margins.phase_crossovers, gains[finite], half_turns[finite])
    assert_same_crossovers(found.margins.gain_crossovers, phases, unities)
    assert (found.margins.gain_margin or np.inf) == pytest.approx(gain, rel=1e-5)
    assert (found.margins.phase_margin or np.inf) == pytest.approx(phase, rel=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_sampled_loops(seed):
    rng = np.random.default_rng(seed)
    plant, period = random_function(rng), 10 ** rng.uniform(-1.3, -0.5)
    controller = control.zpk([rng.uniform(0.5, 0.95)], [seed % 2], rng.uniform(0.05, 1), period)
    found = analyze(closed(controller, linear_block(plant, "u")), output="y", loop="e")
    loop = controller * control.c2d(plant, period)
    whole = control.feedback(loop)
    assert found.period == period
    assert_same_roots(found.poles, whole.poles(), 1e-5)
    assert_same_roots(found.zeros, whole.zeros(), 1e-5)
    assert found.dc_gain == pytest.approx(whole.dcgain(), rel=1e-6)
    # Its own margins in z miss crossovers, so its frequency response is searched instead.
    grid = np.geomspace(1e-4, np.pi / period * (1 - 1e-6), 20_000)
    values = np.polyval(loop.num[0][0], z := np.exp(1j * grid * period))
    values /= np.polyval(loop.den[0][0], z)
    unities = grid[1:][np.diff(abs(values) > 1)]
    half_turns = grid[1:][np.diff(values.imag > 0) & (values.real[1:] < 0)]
    inside = [w for w, _ in found.margins.phase_crossovers if grid[0] < w < grid[-1]]
    assert inside == pytest.approx(list(half_turns), rel=1e-3)
    assert [w for w, _ in found.margins.gain_crossovers] == pytest.approx(list(unities), rel=1e-3)
    for frequency, margin in found.margins.phase_crossovers:
        assert loop(np.exp(1j * frequency * period)) == pytest.approx(-1 / margin, rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_nyquist_criterion_with_dead_time(seed):
    rng = np.random.default_rng(seed)
    controller, plant = 0.1 * random_function(rng, seed % 2), random_function(rng)
    delay = 10 ** rng.uniform(-2, -0.5)
    model = closed(controller, linear_block(plant, "d"))
    found = analyze(model.with_value(("blocks", "d"), block("delay", "u", T=delay)), loop="e")
    poles = control.feedback(controller * plant * control.tf(*control.pade(delay, 8))).poles()
    assert found.stable == (poles.real.max() < 0)
    near = min(3 / delay, 20)
    assert_same_roots(found.poles[abs(found.poles) < near], poles[abs(poles) < near], 1e-5)
    for frequency, margin in found.margins.phase_crossovers:
        value = (controller * plant)(1j * frequency) * np.exp(-1j * frequency * delay)
        assert value == pytest.approx(-1 / margin, rel=1e-6)


def test_the_exported_model_is_the_same_system():
    plant = control.tf([2, 1], [1, 3, 2, 0])
    found = analyze(closed(control.tf([4], [1]), linear_block(plant, "u")))
    assert control.ss(*found.state_space)(2j) == pytest.approx(control.feedback(4 * plant)(2j))


@pytest.mark.parametrize(
    "system",
    [
        signal.lti([2], [1, 3, 2]),
        signal.lti([], [-1, -2], 2),
        signal.lti([2], [1, 3, 2]).to_ss(),
        control.tf([2], [1, 3, 2]),
        control.ss(control.tf([2], [1, 3, 2])),
    ],
)
def test_foreign_systems_as_blocks(system):
    result = simulate(Model({"r": step(), "y": linear_block(system, "r")}), duration=3)
    assert result["y"] == pytest.approx((1 - np.exp(-result.time)) ** 2, abs=1e-5)


@pytest.mark.parametrize(
    "system",
    [
        signal.dlti([0.5], [1, -0.5], dt=0.1),
        signal.dlti([[0.5]], [[1]], [[0.5]], [[0]], dt=0.1),
        control.tf([0.5], [1, -0.5], 0.1),
    ],
)
def test_sampled_foreign_systems(system):
    result = simulate(Model({"r": step(), "y": linear_block(system, "r")}), duration=0.4)
    assert result.at("y", [0.05, 0.15, 0.25, 0.35]) == pytest.approx([0, 0.5, 0.75, 0.875])


def test_a_foreign_transfer_matrix():
    system = control.tf([[[1], [2, 1]], [[0], [3]]], [[[1, 1], [1, 4]], [[1], [2, 1, 5]]])
    model = Model({"a": step(), "b": step(), "y": linear_block(system, ["a", "b"])})
    assert control.ss(*analyze(model).state_space)(1j) == pytest.approx(system(1j))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (control.tf([1, 0], [1]), "improper"),
        (control.tf([1], [1, 2], True), "no sampling period"),
        ("1/s", "is a str"),
    ],
)
def test_systems_that_make_no_block(system, words):
    with pytest.raises(ModelError, match=words):
        linear_block(system, "r")
