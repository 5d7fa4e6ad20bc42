"""A model saved in a released format opens, whole, in every later release."""

from math import cos, exp, sin
from pathlib import Path

import pytest
from exactsim.engine import check, load, save, simulate

FORMAT_1 = Path(__file__).with_name("format-1.toml")

AT_TWO = {
    **{"r": 1, "pair[2]": 2, "ramp": 3, "sine": 2 * sin(2.5), "pulse": 3, "constant": 4},
    **{"laplace": exp(-2), "data": 1, "logged": 4, "gain": 2, "sum": -3, "integrator": 1.5},
    **{"lag": 2 * exp(-2), "pi_": 4, "lead_lag": 2 - exp(-2), "second": 1 - cos(2)},
    **{"second_zero": 1 - exp(-2), "link": 1 - exp(-2), "tf": 1 - exp(-1)},
    **{"coefficients": exp(-2), "space[2]": 2 - 2 * exp(-2), "pid": 3 + exp(-2), "delay": 1},
    **{"saturation": 2, "dead_zone": 2, "relay": -2, "backlash": 2.5, "three": 0, "late": -1},
    **{"both": 5, "multiply": 6, "sin_": sin(3), "power": 9, "expression": 7, "rate_limit": 0.5},
    **{"lookup": 0.5, "quantizer": 2.8, "switch": 4, "alarm": 0, "line[1]": 2, "hold": 2.2},
    **{"discrete": 3, "own": 6, "included": -1, "shipped": 0.5, "table": 1, "v[1]": 2, "v[2]": 5},
}


def test_format_1_has_no_problems_and_means_what_it_meant():
    model = load(FORMAT_1)
    assert check(model) == ()
    result = simulate(model, outputs=list(AT_TWO))
    assert {name: result[name][-1] for name in AT_TWO} == pytest.approx(AT_TWO, abs=1e-5)


def test_format_1_is_saved_back_unchanged(tmp_path):
    save(load(FORMAT_1), tmp_path / "copy.toml")
    assert (tmp_path / "copy.toml").read_bytes() == FORMAT_1.read_bytes()
