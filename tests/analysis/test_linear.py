"""Poles, zeros and margins that are known in closed form."""

import math

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, ModelError, analyze, root_locus, simulate
from scipy.special import lambertw


def loop(function, **parameters):
    blocks = {"r": step(), "e": block("sum", "r - y"), "y": block("tf", "e", G=function)}
    return Model(blocks, parameters=parameters)


def chain(function):
    return Model({"r": step(), "y": block("tf", "r", G=function)})


def sampled(function, period=1.0, gain=1.0, **more):
    blocks = {
        "r": step(),
        "e": block("sum", "r - y"),
        "u": block("discrete", "e", period=period, num=[gain], den=[1]),
        "y": block("tf", "u", G=function),
    }
    return Model(blocks | more)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e7])
def test_an_integrator_with_dead_time_at_any_scale(unit):
    found = analyze(loop(f"{0.1 / unit} exp(-{5 * unit}s)/s"), loop="e")
    assert found.stable
    assert found.margins.gain_margin == pytest.approx(math.pi)
    assert found.margins.phase_margin == pytest.approx(90 - math.degrees(0.5))
    assert found.margins.delay_margin == pytest.approx((5 * math.pi - 5) * unit)
    exact = [lambertw(-0.5, k) / (5 * unit) for k in (0, -1, 1, -2)]
    assert found.poles[:4] == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("function", "verdict"),
    [
        ("1.5707 exp(-s)/s", "stable"),
        ("(pi/2) exp(-s)/s", "marginal"),
        ("1.5709 exp(-s)/s", "unstable"),
        ("2 exp(-0.6s)/(s - 1)", "stable"),
        ("2 exp(-0.61s)/(s - 1)", "unstable"),
        ("0.9 exp(-0.1s)/(s - 1)", "unstable"),
        ("-exp(-s)/(s + 1)", "marginal"),
        ("0.9 exp(-s)", "stable"),
        ("1.1 exp(-s)", "unstable"),
        ("0.999 exp(-100s)/(0.01s + 1)", "stable"),
        # The resonance lies far beyond the poles that are listed.
        ("300 exp(-10s)/(s^2 + 0.2s + 10000)", "unstable"),
        ("1/s^2", "marginal"),
        ("8/(s + 1)^3", "marginal"),
    ],
)
def test_verdicts(function, verdict):
    assert analyze(loop(function)).verdict == verdict


def test_a_smith_predictor_has_the_poles_of_its_delay_free_loop():
    blocks = {
        "r": step(),
        "u": block("tf", "r - y - m", G="2(s + 0.5)/s"),
        "m": block("tf", "u", G="(1 - exp(-3s))/(s + 1)"),
        "y": block("tf", "u", G="exp(-3s)/(s + 1)"),
    }
    found = analyze(Model(blocks), output="y")
    assert found.stable
    assert found.dc_gain == pytest.approx(1)
    assert found.poles[[0, -1]] == pytest.approx(np.roots([1, 3, 1])[::-1])


def test_a_conditionally_stable_loop_has_a_margin_each_way():
    found = analyze(loop("100(s + 1)^2/s^3(s + 10)^2 * 3"), loop="e")
    # The phase is -180 degrees where w^2 - 9w + 10 = 0.
    frequencies = sorted(np.roots([1, -9, 10]))
    margins = [w**3 * (w**2 + 100) / (300 * (w**2 + 1)) for w in frequencies]
    assert found.stable
    assert (
        pytest.approx(np.array([frequencies, margins]))
        == np.array(found.margins.phase_crossovers).T
    )


def test_a_resonance_that_barely_passes_unity_has_both_crossovers():
    zeta = 1e-3
    gain = 2 * zeta * math.sqrt(1 - zeta**2) * (1 + 1e-6)
    found = analyze(loop(f"{gain!r}/(s^2 + {2 * zeta}s + 1)"), loop="e")
    exact = np.sqrt(sorted(np.roots([1, 4 * zeta**2 - 2, 1 - gain**2])))
    assert [c.frequency for c in found.margins.gain_crossovers] == pytest.approx(exact, rel=1e-8)


def test_a_loop_with_no_crossover_has_no_margin():
    margins = analyze(loop("0.5/(s + 1)"), loop="e").margins
    assert (margins.gain_margin, margins.phase_margin, margins.delay_margin) == (None, None, None)


def test_a_gain_that_never_falls_leaves_no_delay_margin():
    assert analyze(loop("2(s + 1)/s"), loop="e").margins.delay_margin == 0


def test_a_long_chain_has_its_pole_exactly_and_no_zeros():
    found = analyze(chain("1/(s + 1)^80"), output="y")
    assert list(found.poles) == [-1] * 80
    assert len(found.zeros) == 0
    assert found.transfer.response(3) == pytest.approx((1 + 3j) ** -80, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("function", "gain", "zeros"),
    [
        ("s/(s + 2)", 0, [0]),
        ("(s - 3)/s(s + 1)", None, [3]),
        ("(s + 1e-5)(s + 1e5)/(s + 1)^4", 1, [-1e-5, -1e5]),
        ("(s + 4) exp(-2s)/(s + 1)^2", 4, [-4]),
    ],
)
def test_gains_and_zeros(function, gain, zeros):
    found = analyze(chain(function), input="r")
    assert found.dc_gain == pytest.approx(gain)
    assert list(found.zeros) == pytest.approx(zeros, rel=1e-6)


def test_a_hold_written_in_s_has_a_finite_gain_and_endless_zeros():
    found = analyze(chain("(1 - exp(-2s))/s"), output="y")
    assert (found.dc_gain, found.zeros) == (pytest.approx(2), None)


def test_the_fraction_keeps_dead_time_and_cancels_factors():
    above, below = analyze(loop("3 exp(-2s)/(s + 5)"), output="y").transfer.fraction
    assert [(list(c), delay) for c, delay in above] == [(pytest.approx([3]), 2)]
    assert [(list(c), d) for c, d in below] == [(pytest.approx([1, 5]), 0), (pytest.approx([3]), 2)]
    _, below = analyze(loop("(s + 1)/s(s + 1)"), output="y").transfer.fraction
    assert below[0].coefficients == pytest.approx((1, 1))


def test_the_states_of_a_source_are_no_poles():
    blocks = {"r": block("laplace", U="1/(s^2 + 4)"), "y": block("lag", "r", A=3)}
    assert list(analyze(Model(blocks)).poles) == [-3]


@pytest.mark.parametrize("opening", ["e", "u", "y"])
def test_a_sampled_integrator(opening):
    found = analyze(sampled("1/s", 0.5), output="y", loop=opening)
    assert list(found.poles) == pytest.approx([0.5])
    assert found.margins.gain_margin == pytest.approx(4)
    assert found.margins.phase_crossover == pytest.approx(2 * math.pi)
    assert found.damping(0.5) == pytest.approx((1, 2 * math.log(2)))


@pytest.mark.parametrize(
    "model",
    [
        sampled("exp(-1.25s)/s", gain=0.4),
        sampled("1/s", gain=0.4, e=block("delay", "r - y", T=1.25)),
    ],
)
def test_a_dead_time_that_is_no_whole_number_of_samples(model):
    found = analyze(model, output="y")
    exact = np.sort_complex(np.roots([1, -1, 0.4 * 0.75, 0.4 * 0.25]))
    assert np.sort_complex(found.poles[abs(found.poles) > 1e-6]) == pytest.approx(exact)
    a, b, c, d, _ = found.state_space
    x, samples = np.zeros((len(a), 1)), []
    for _ in range(9):
        samples.append((c @ x + d).item())
        x = a @ x + b
    assert samples == pytest.approx(simulate(model, duration=8, step=1)["y"], abs=1e-6)


def test_a_state_that_is_read_at_two_ages_has_its_pole_once():
    model = sampled("1/s", gain=0.4, e=block("tf", "r - y", G="0.5 + 0.5 exp(-s)"))
    found = analyze(model)
    assert found.stable
    assert found.poles[abs(found.poles) > 1e-6] == pytest.approx(
        sorted(np.roots([1, -0.8, 0.2]), key=lambda p: -p.imag)
    )


@pytest.mark.parametrize(
    ("model", "keywords", "words"),
    [
        (sampled("1/s", e=block("sample_hold", "r - y", period=3)), {}, "one clock"),
        (sampled("1/s", e=block("lag", "r - y", A=3)), {"loop": "y"}, "Open it at a sampler"),
        (loop("1/s"), {"loop": "r"}, "no loop passes through r"),
        (loop("1/s"), {"output": "Y"}, 'Did you mean "y"'),
        (loop("1/s"), {"at": -1}, "not negative"),
    ],
)
def test_refusals(model, keywords, words):
    with pytest.raises(ModelError, match=words):
        analyze(model, **keywords)


def test_the_locus_finds_where_stability_is_lost():
    locus = root_locus(loop("K/s(s + 1)(s + 2)", K=1), "K", (0, 20))
    (lost,) = locus.boundaries
    assert locus.branches[0] == pytest.approx([0, -1, -2], abs=1e-9)
    assert (lost.value, lost.pole) == pytest.approx((6, 1j * math.sqrt(2)), rel=1e-6)
    s = locus.branches
    assert s * (s + 1) * (s + 2) + locus.values[:, None] == pytest.approx(0 * s, abs=1e-9)
    assert abs(np.diff(s, axis=0)).max() < 0.3


def test_the_locus_against_a_dead_time():
    (lost,) = root_locus(loop("exp(-T*s)/s", T=1), "T", (0.5, 3)).boundaries
    assert lost.value == pytest.approx(math.pi / 2, rel=1e-6)


@pytest.mark.parametrize(("opening", "verdict"), [(0.5, "stable"), (0, "marginal")])
def test_a_line_of_waves(opening, verdict):
    blocks = {"r": step(), "p": block("wave_line", ["r", f"{opening}*p[1]"], B=1, T=1)}
    found = analyze(Model(blocks))
    # A wave comes back after two transits, inverted and times the reflection.
    reflection = (1 - opening) / (1 + opening)
    assert found.verdict == verdict
    assert len(found.poles) >= 8
    assert np.exp(2 * found.poles) == pytest.approx(-reflection)
    with pytest.raises(ModelError, match="Set the friction to 0"):
        analyze(Model(blocks), parameters={"p.friction": 0.1})


def test_a_faint_long_dead_time_hides_no_crossover():
    margins = analyze(loop("0.4/(s + 1)^3 + 1e-9 exp(-200s)/(s + 1)^3"), loop="e").margins
    assert (margins.gain_margin, margins.phase_crossover) == pytest.approx((20, math.sqrt(3)))
    assert analyze(loop("(3 + exp(-s))/(s + 1)"), loop="e").margins.gain_margin is None


def test_the_margin_of_a_loop_of_high_order():
    found = analyze(loop("0.5/(s + 1)^70"), output="y", loop="e")
    assert found.dc_gain == pytest.approx(1 / 3)
    assert found.margins.gain_margin == pytest.approx(2 / math.cos(math.pi / 70) ** 70)
