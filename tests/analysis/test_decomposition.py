import math

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, ModelError, decompose, load, simulate
from exactsim.engine.analysis.gains import peak_gains
from exactsim.engine.analysis.intervals import enclose
from exactsim.engine.analysis.linear import Linear
from exactsim.engine.blocks.operations import OPERATIONS
from exactsim.engine.compiler.subsystems import subsystem_problems
from exactsim.engine.expression.tree import FUNCTIONS

TERMS = (
    *("{a}", "sin(2*{a})", "{a}*{b}", "{a}^2", "tanh({a} - {b})", "{a}*cos({b})", "abs({a})"),
    *("{a}^3", "max({a}, 0.2)", "{a}/(2 + {b}^2)", "exp({a}/2)", "{a}*sin(3*t)"),
)


def pair(forward="0.5*x", back="0.1*y", **more):
    blocks = {"r": step(), "x": block("lag", f"r + {back}", A=2), "y": block("lag", forward, A=3)}
    return Model(blocks | more, subsystems={"one": ["x"], "two": ["y"]})


def random_system(rng):
    sources = [step(), step(start=1, amplitude=-1), block("sine", omega=2), block("pulse", width=1)]
    blocks, names = {"r": sources[rng.integers(4)]}, [f"x{k}" for k in range(rng.integers(2, 4))]
    for name in names:
        other = rng.choice([n for n in names if n != name])
        term = rng.choice(TERMS).format(a=other, b=rng.choice(names))
        drive = (
            f"{rng.uniform(-1, 1)}*r + {rng.choice([-1, 1]) * 10 ** rng.uniform(-1.5, 0)}*{term}"
        )
        rate = 10 ** rng.uniform(-0.3, 0.7)
        between = [
            block("gain", drive),
            block("saturation", drive, limit=0.5),
            block("dead_zone", drive, threshold=0.1),
            block("delay", drive, T=0.4),
        ]
        dynamics = [
            block("lag", f"u{name}", A=rate, K=rate, x0=rng.uniform(-0.5, 0.5)),
            block("second_order", f"u{name}", A=rate, B=rate**2, K=rate**2),
            block("integrator", f"u{name} - {rate}*sin({name})"),
        ]
        blocks[f"u{name}"] = between[rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])]
        blocks[name] = dynamics[rng.integers(3)]
    subsystems = {name: [name, f"u{name}"] for name in names}
    return Model(blocks, subsystems=subsystems, simulation={"outputs": names, "duration": 4})


def compare_on_random_systems(seeds):
    """Each guaranteed bound with its measured error."""
    pairs = []
    for seed in seeds:
        found = decompose(random_system(np.random.default_rng(seed)), drop=[1, 2], tolerance=1e-7)
        for effect in (found.effect, *(coupling.effect for coupling in found.couplings)):
            assert (effect.bound is None) == (effect.reason is not None)
            if effect.bound is not None:
                assert effect.measured <= effect.bound, seed
                pairs.append((effect.bound, effect.measured))
    return pairs


def test_no_guaranteed_bound_is_below_the_measured_error():
    pairs = compare_on_random_systems(range(24))
    assert len(pairs) > 50


def test_the_bound_is_tight_where_nothing_changes_sign():
    found = decompose(pair(), absolute=True, duration=30)
    back, forward = (coupling.effect for coupling in found.couplings)
    whole, simplified = 0.5 / (6 - 0.05), 0.5 / 6
    assert back.measured == pytest.approx(whole - simplified, rel=1e-4)
    assert back.measured <= back.bound <= 1.05 * back.measured
    assert forward.measured == pytest.approx(whole, rel=1e-6)
    assert (back.verdict, forward.verdict, found.group) == ("weak", "strong", (1,))
    assert found.simplified.blocks["x"]["in"] == "r"


def test_couplings_that_are_weak_alone_may_not_be_so_together():
    model = pair(back="0.07*y + 0.08*sin(y)")
    assert decompose(model).group == (1,)
    assert decompose(model, drop=[1, 2]).effect.verdict == "strong"


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (pair(back="0.1*u", u=block("relay", "y - 0.05")), "block u may switch"),
        (pair(back="0.1*u", u=block("sample_hold", "y", period=1)), "block u is sampled"),
        (pair(back="0.1*atan2(y, x)"), "block x has no Lipschitz constant"),
        (pair(back="0.3*cos(60*y) + 0.01*y"), "Lipschitz constants outweigh the decay"),
        (pair(r=block("impulse")), "block r is an impulse"),
    ],
)
def test_a_bound_whose_condition_fails_is_withheld(model, words):
    effects = [coupling.effect for coupling in decompose(model, duration=8).couplings]
    withheld = [effect for effect in effects if effect.bound is None]
    assert any(words in effect.reason for effect in withheld)
    assert all(effect.verdict != "weak" and effect.measured > 0 for effect in withheld)


def test_terms_are_found_inside_constant_factors():
    found = decompose(pair(back="(x - 2*(y - x*y))/7"), drop=[1], duration=1)
    assert [c.term for c in found.couplings] == ["(-2*y)/7", "(-2*(-x*y))/7", "0.5*x"]
    assert found.simplified.blocks["x"]["in"] == "r + (x - 2*(-x*y))/7"


@pytest.mark.parametrize("name", ["test-stand", "gyro-platform"])
def test_the_axes_of_an_example_are_found_unaided(name):
    model = load(name)
    given = sorted(map(sorted, model.value(("subsystems",)).values()))
    found = decompose(model.with_value(("subsystems",), None), duration=0.01, tolerance=1e-4)
    assert not found.given
    assert sorted(map(sorted, found.subsystems.values())) == given


def test_a_coupling_in_a_transfer_matrix_can_be_dropped():
    model = Model(
        {"r": step(amplitude=[1, 1])},
        matrices={"G": [["1/s", "0.001/(s+1)"], ["0.001/(s+1)", "2/s"]]},
        equations={"e": "r - y", "y": "G * e"},
    )
    found = decompose(model)
    result = simulate(found.simplified, duration=1, step=1)
    assert [result[f"y[{k}]"][-1] for k in (1, 2)] == pytest.approx(1 - np.exp([-1, -2]), abs=1e-5)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"one": ["X"]}, 'Did you mean "x"'),
        ({"one": ["x"], "two": ["x", "y"]}, '"x" is in one too'),
        ({"one": 3}, "must list its blocks"),
    ],
)
def test_faulty_subsystems(groups, words):
    model = pair().with_value(("subsystems",), groups)
    (problem,) = subsystem_problems(model)
    assert words in problem.message
    with pytest.raises(ModelError, match=words):
        decompose(model)


@pytest.mark.parametrize("damping", [0.02, 0.3])
def test_the_peak_gain_of_a_resonance(damping):
    system = Linear(np.array([[0, 1, 0], [-1, -2 * damping, 1], [1, 0, 0]]), 2)
    gains = peak_gains(system, 20 / damping)
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    exact = (1 + overshoot) / (1 - overshoot)
    assert exact <= (gains.raising + gains.lowering).item() <= 1.15 * exact
    assert gains.highest.item() >= 1 + overshoot


@pytest.mark.parametrize("name", OPERATIONS)
def test_intervals_hold_every_value_and_slope(name):
    rng, checked = np.random.default_rng(0), 0
    for formula in (OPERATIONS[name].value, *OPERATIONS[name].partials):
        for _ in range(60):
            ranges = {key: tuple(sorted(rng.normal(0.5, 2, 2) * rng.random())) for key in "ab"}
            try:
                low, high = enclose(formula, ranges)
            except (ArithmeticError, ValueError):
                continue
            for _ in range(10):
                point = {key: rng.uniform(*ends) for key, ends in ranges.items()}
                value = eval(formula.replace("^", "**"), dict(FUNCTIONS), point)
                assert low <= value <= high
                checked += 1
    assert checked


def test_loops_with_dead_time_are_told_apart():
    found = decompose(load("wood-berry"), duration=30, tolerance=1e-5)
    homes = {block: name for name, blocks in found.subsystems.items() for block in blocks}
    assert homes["y_C11"] == homes["y_G11"] != homes["y_G22"] == homes["y_C22"]
    assert [coupling.effect.verdict for coupling in found.couplings] == ["strong"] * 2


def test_a_component_counts_as_all_its_blocks():
    groups = {"water": ["tunnel", "tank"], "unit": ["penstock", "turbine", "gate"]}
    model = load("surge-tank").with_value(("subsystems",), groups)
    found = decompose(model, duration=1, tolerance=1e-4)
    assert {"tunnel.flow", "tank.level"} <= set(found.subsystems["water"])
    assert all(c.effect.bound is None for c in found.couplings)
    assert found.couplings
