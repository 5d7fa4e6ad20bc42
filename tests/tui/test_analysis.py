"""The Analysis page and the check of a run, by keys."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from exactsim.engine import load
from scipy.io import loadmat

# x = 1 - exp(-t) drives v through 0.001, so without the coupling v lacks a thousandth of its end.
COUPLED = """\
[blocks]
r = { type = "step" }
x = { type = "lag", in = "r", A = 1 }
v = { type = "lag", in = "r + 0.001*x", A = 1 }
[simulation]
duration = 30
"""


def phase_margin(gain):
    """Of gain/(s(s + 2))."""
    crossover = math.sqrt(math.sqrt(4 + gain**2) - 2)
    return 90 - math.degrees(math.atan(crossover / 2))


def test_the_report_follows_tuning_with_no_choice_made(user):
    screen = user.do("4").look()
    assert "Stable." in screen
    assert f"-1 ± {math.sqrt(3):.4g}j" in screen
    assert "s^2 + 2s + 4" in screen
    assert f"{phase_margin(4):.4g} deg" in screen
    assert "stale: running" in user.press("+").look()
    screen = user.do().look()
    assert f"{phase_margin(4.2):.4g} deg" in screen
    assert "stale" not in screen


def test_each_plot_marks_what_routh_and_the_closed_form_give(start):
    """Three equal lags cross -180 degrees with a gain of 1/8."""
    user = start("gain-sweep")
    assert "gain margin 4;" in user.do("4w").look()
    assert "Gain of y/r" in user.do("b").look()
    assert "Nyquist plot of the loop opened at y" in user.do("bw").look()
    assert user.do("w").look().count("x") >= 3
    assert "Stability is lost at K = 8." in user.do("w").look()
    assert "Root locus for K from 1 to 5" in user.do("e<down>1, 5<escape>").look()
    assert not user.bench.document.unsaved


def test_a_wide_screen_has_the_report_beside_the_plot(start):
    screen = start("gain-sweep", (140, 40)).do("4").look()
    assert "4 (12 dB)" in screen
    assert "Gain of the loop opened at y" in screen


def test_the_ends_are_chosen_and_a_wrong_name_costs_only_its_own_part(user):
    screen = user.do("4e<down>c<escape>").look()
    assert "From r to c" in screen
    assert "4s^2 + 8s" in screen
    screen = user.do("e<down><down>q<escape>").look()
    assert '"q" is not one signal' in screen
    assert "From r to c" in screen


def test_a_nonlinear_model_is_made_linear_at_the_chosen_time(start):
    """x = 1/(1 + t) under x' = -x^2, whose slope is -2x."""
    Path("m.toml").write_text('[blocks]\nx = { type = "integrator", in = "-x^2", x0 = 1 }\n')
    user = start("m.toml").do("4e<down><down><down>3<escape>")
    assert "Linearised at t = 3" in user.look()
    assert user.desk.page("Analysis").linear.outcome.value.analysis.poles == pytest.approx(
        [-0.5], 1e-4
    )


def test_backlash_at_its_switch_gets_a_remedy_in_the_keys_of_the_page(start):
    words = " ".join(start("backlash-servo").do("4").look().replace("│", "").split())
    assert "no slope" in words
    assert "as you can with e" in words


def test_tuning_on_this_page_moves_from_a_source_to_the_loop(start):
    assert start("saturating-servo").do("4+").model.blocks["u"]["K"] == 1.1


def test_a_faulty_model_shows_its_problem_and_no_old_numbers(user):
    screen = user.do("4").do("1<end>e1/(<escape>4").look()
    assert "! block y, G" in screen
    assert "Stable" not in screen
    assert "no analysis" in user.do("x").look()


def test_the_linear_model_is_exported(user):
    user.do("4").do("x<enter>xlinear.mat<enter>")
    for found in (json.loads(Path("loop-linear.json").read_text()), loadmat("linear.mat")):
        a, b, c, d = (np.array(found[name], float) for name in "ABCD")
        gain = c @ np.linalg.solve(1j * np.eye(2) - a, b) + d
        assert gain.item() == pytest.approx(4 / (3 + 2j))


def test_subsystems_are_named_judged_and_the_simplified_model_written(start):
    Path("two.toml").write_text(COUPLED)
    user = start("two.toml").do("4We<down><down>first<enter>x<enter><enter>v<escape>")
    assert dict(user.model.value(("subsystems",))) == {"first": ("x",), "part2": ("v",)}
    assert re.search(rf"0.001\*x .* {100 * 0.001 / 1.001:.3g}% +weak", user.look())
    assert "strong" in user.do("e0.05%<escape>").look()
    user.do("e1%<escape>").do("xsimple.toml<enter>")
    assert load("simple.toml").blocks["v"]["in"] == "r"
    assert "is taken" in user.do("e<down><down>part2").look()
    user.do("<down><ctrl+u><down><down><ctrl+u><escape>")
    assert user.model.value(("subsystems",)) is None


def test_verifying_reports_the_error_that_the_closed_form_shows(start):
    """Euler's method gives 1 - (1 - h)^n for 1 - exp(-t); the two are furthest apart near t = 1."""
    lag = '[blocks]\ny = { type = "lag", in = "1", A = 1 }\n[simulation]\nduration = 5\n'
    Path("lag.toml").write_text(lag + 'method = "euler"\nintegration_step = 0.1\nstep = 0.5\n')
    user = start("lag.toml", (140, 40))
    assert "euler, duration 5, step 0.5, integration step 0.1" in user.look()
    error = math.exp(-1) - 0.9**10
    assert f"Against exact, the largest error is {error:.2g} in y" in user.do("V").look()
    assert "stale" in user.do("<escape>e(<escape>V").look()
    assert len(user.desk.views) == 1
