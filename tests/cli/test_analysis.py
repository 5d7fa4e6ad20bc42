from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

LOOP = """
[parameters]
K = 2
[blocks]
r = { type = "step" }
e = { type = "saturation", in = "r - y", limit = 5 }
y = { type = "tf", in = "e", G = "K/s(s+1)(s+2)" }
"""
EVERYTHING = "--loop", "e", "--output", "y", "--plot", "bode,nyquist,poles", "--locus", "K=1..9"


@pytest.fixture
def loop(exact):
    Path("loop.toml").write_text(LOOP)
    return "loop.toml"


def test_the_report(exact, loop):
    done = exact("analyze", loop, *EVERYTHING)
    assert (done.code, done.err) == (0, "")
    for words in (
        "Stable. Linearised at the steady state.",
        "e  saturation has slope 1 at r - y = 0",
        "s^3 + 3s^2 + 2s + 2",
        "3 (9.54 dB)  1.414",
        "G gain margin 3;",
        "Nyquist plot of the loop opened at e",
        "Stability is lost at K = 6.",
    ):
        assert words in done.out
    assert max(map(len, done.out.splitlines())) <= 80


def test_ascii(exact, loop):
    assert exact("analyze", loop, *EVERYTHING, "--ascii").out.isascii()


def test_json_and_mat_hold_the_same_model(exact, loop):
    found = exact("analyze", loop, *EVERYTHING, "--set", "K=3", "--json", "--mat", "m.mat").json
    assert found["margins"]["gain_margin"] == pytest.approx(2)
    assert found["locus"]["boundaries"][0]["value"] == pytest.approx(6)
    assert (found["stable"], found["zeros"], found["dc_gain"]) == (True, [], pytest.approx(1))
    stored = loadmat("m.mat")
    assert all(np.array_equal(stored[name], found[name]) for name in "ABCD")
    assert np.poly(stored["A"]) == pytest.approx([1, 3, 2, 3])
    assert (stored["Ts"].item(), stored["inputs"].item().item()) == (0, "r")


def test_an_export_says_when_it_approximates(exact):
    done = exact("analyze", "wood-berry", "--mat", "m.mat")
    assert done.code == 0
    assert "stands for each dead time" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("analyze --plot bode", "needs --loop"),
        ("analyze --plot nichols", 'no plot "nichols"'),
        ("analyze --locus K=1", "K=0..10"),
        ("analyze --locus y.G", "not one number"),
        ("analyze --locus k", 'Did you mean "K"'),
        ("analyze --at soon", 'cannot linearise at "soon"'),
        ("analyze --mat loop.toml", "is the model itself"),
        ("analyze --mat no/folder.mat", "cannot be written"),
        ("decompose --within much", "0.01, or 1%"),
        ("decompose --within 0", "Give a share"),
        ("decompose --drop 9", "no coupling 9"),
        ("decompose --drop x", "1,3-5"),
        ("decompose --save loop.toml", "is the model itself"),
    ],
)
def test_bad_input(exact, loop, words, message):
    done = exact(*words.split(), loop)
    assert (done.code, message in done.err) == (2, True)
    assert Path(loop).read_text() == LOOP


def test_decompose_writes_a_model_that_is_within_the_tolerance(exact):
    done = exact("decompose", "test-stand", "--within", "0.5%", "--save", "simple.toml")
    assert (done.code, done.err) == (0, "")
    assert "-0.5*w2*w3*cos(a2)" in done.out
    assert max(map(len, done.out.splitlines())) <= 80
    text = Path("simple.toml").read_text()
    assert "# The angles are" in text
    assert "sin(2*a2)" not in text
    full, simple = (
        exact("run", name, "--json", "--duration", "2", "--step", "0.01").json["signals"]
        for name in ("test-stand", "simple.toml")
    )
    assert (
        0 < max(abs(np.subtract(full[a], simple[a])).max() / np.ptp(full[a]) for a in full) < 0.005
    )


def test_a_strong_group_is_written_with_a_warning(exact):
    done = exact("decompose", "test-stand", "--drop", "1-2", "--json", "--save", "simple.toml")
    assert (done.json["group"]["couplings"], done.json["group"]["verdict"]) == ([1, 2], "strong")
    assert "not weak" in done.err
