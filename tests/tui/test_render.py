import io
import math
import sys

import numpy as np
import pytest
from exactsim.engine import Model, editing, simulate
from exactsim.tui.render.fractions import law_lines
from exactsim.tui.render.hints import block_card, block_list
from exactsim.tui.render.image import save_image
from exactsim.tui.render.numbers import number
from exactsim.tui.render.plot import Curve, Plot, plot_lines
from exactsim.tui.render.report import run_report
from exactsim.tui.render.scales import Axis
from exactsim.tui.render.terminal import plain, wants_ascii
from rich.console import Console

# The bit of each dot of a braille cell, by row and column, from the Unicode standard.
DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


def dots(plot, width=60, height=14):
    """The canvas as an array of dots, the lowest row first."""
    rows = [row.plain for row in plot_lines(plot, width, height, False)]
    left = rows[-2].index("└") + 1
    cells = [[max(ord(c) - 0x2800, 0) * (c <= "⣿") for c in row[left:]] for row in rows[:-2]]
    return np.block([[DOTS & cell > 0 for cell in row] for row in cells])[::-1]


def printed(renderable):
    console = Console(file=io.StringIO(), width=80)
    console.print(renderable)
    return console.file.getvalue()


@pytest.mark.parametrize("scale", [1, 1e-12, 1e300])
def test_every_dot_lies_on_the_curve_at_any_scale(scale):
    x = np.linspace(0, 2 * math.pi, 2001)
    found = dots(Plot([Curve("", x, scale * np.sin(x))]))
    rows, columns = np.nonzero(found)
    wanted = (1 + np.sin(2 * math.pi * columns / (found.shape[1] - 1))) / 2 * (len(found) - 1)
    assert abs(rows - wanted).max() < 1.5
    assert found.any(axis=0).all()


def test_one_spike_among_many_points_stays_visible():
    y = np.zeros(200_001)
    y[50_000] = 1
    found = dots(Plot([Curve("", np.arange(len(y)), y)]))
    assert np.flatnonzero(found.all(axis=0)).tolist() == [round((found.shape[1] - 1) / 4)]


def test_what_cannot_be_drawn_leaves_a_gap_and_the_rest_is_clipped():
    y = np.array([0.5, 0.5, np.nan, np.inf, 0.5, 0.5, 1e308])
    found = dots(Plot([Curve("", np.arange(7.0), y)], y=Axis(limits=(0, 1))))
    sixth = (found.shape[1] - 1) / 6
    assert not found[:, round(sixth) + 1 : round(4 * sixth)].any()
    last = np.flatnonzero(found.any(axis=0))[-1]
    assert abs(last - 5 * sixth) < 1
    assert found[len(found) // 2 :, last - 1 : last + 1].any(axis=1).all()


def test_points_that_are_not_joined_stand_alone():
    points = np.array([0, 0.25, 1])
    assert dots(Plot([Curve("", points, points, joined=False)])).sum() == 3


def test_a_power_law_is_straight_on_log_axes():
    x = np.geomspace(1e-2, 1e3, 50)
    plot = Plot([Curve("", x, x**2)], Axis(log=True), Axis(log=True))
    found = dots(plot)
    rows, columns = np.nonzero(found)
    assert abs(rows - columns * (len(found) - 1) / (found.shape[1] - 1)).max() < 1.5
    assert plot_lines(plot, 60, 14, False)[-1].plain.split() == [
        "0.01",
        "0.1",
        "1",
        "10",
        "100",
        "1000",
    ]


def test_ticks_tell_close_values_apart_and_stand_at_their_height():
    y = np.linspace(1000, 1000.004, 9)
    rows = [row.plain for row in plot_lines(Plot([Curve("", y, y)]), 60, 22, True)][:20]
    ticks = {float(row.split("+")[0]): 19 - k for k, row in enumerate(rows) if "+" in row}
    assert len(ticks) >= 3
    assert all(abs((value - 1000) / 0.004 * 19 - row) <= 0.501 for value, row in ticks.items())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "-"),
        (-0.0, "0"),
        (1 / 3, "0.3333"),
        (123456.7, "123457"),
        (2.5e-7, "2.5e-7"),
        (1e20, "1e20"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text


def test_fractions():
    assert [row.plain for row in law_lines("2 + (s + 1)/(s(s + 2))", 40)] == [
        "      s + 1",
        "2 + ──────────",
        "     s(s + 2)",
    ]


def test_control_characters_are_stripped():
    assert plain("a\x1b[2J\x9b\tb\u202e转") == "a[2J b转"


@pytest.mark.parametrize(
    ("term", "locale", "encoding", "wanted"),
    [
        ("xterm", "en_US.UTF-8", "utf-8", False),
        ("linux", "en_US.UTF-8", "utf-8", True),
        ("xterm", "C", "utf-8", True),
        ("xterm", "de_DE", "latin-1", True),
    ],
)
def test_ascii_is_chosen_where_braille_cannot_show(monkeypatch, term, locale, encoding, wanted):
    monkeypatch.setenv("TERM", term)
    monkeypatch.setenv("LC_ALL", locale)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert wants_ascii() == wanted


@pytest.fixture(scope="module")
def lags():
    blocks = {f"y{k}": {"type": "lag", "in": "r", "A": k} for k in range(1, 10)}
    return simulate(Model({"r": {"type": "step"}, **blocks}), outputs=list(blocks))


def test_a_report_of_many_outputs_fits_and_gives_each_reason(lags):
    text = printed(run_report(lags, "[/]", 80, 12, True))
    assert text.isascii()
    assert text.startswith("[/]")
    assert max(map(len, text.splitlines())) <= 80
    rises = [
        float(v) for row in text.splitlines() if row.startswith("rise") for v in row.split()[2:]
    ]
    assert rises == pytest.approx([math.log(9) / k for k in range(1, 10)], 1e-3)
    assert lags.features["y1"].notes["peak"] in text


def test_images(lags, tmp_path, monkeypatch):
    save_image(lags, tmp_path / "a.png", "$\\bad{ 转速")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="ends in"):
        save_image(lags, tmp_path / "a.gif", "")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ValueError, match="pip install"):
        save_image(lags, tmp_path / "a.svg", "")


def test_each_type_has_a_card_in_ascii_with_all_its_parameters():
    listed = printed(block_list())
    for name, declared in editing.BLOCK_TYPES.items():
        card = printed(block_card(name, True))
        assert card.isascii(), name
        assert all(f"\n  {parameter.name} " in card for parameter in declared.parameters)
        assert f"  {name} " in listed
