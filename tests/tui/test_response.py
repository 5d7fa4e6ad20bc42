import json
import math
import re

import numpy as np
import pytest

OMEGA = math.sqrt(3)


def servo(t):
    return 1 - np.exp(-t) * (np.cos(OMEGA * t) + np.sin(OMEGA * t) / OMEGA)


def reading(user, name):
    return float(re.search(rf"\b{name} = (\S+)", user.look())[1])


def test_the_cursor_reads_the_continuous_solution(user):
    user.do("2/0.777<enter>")
    assert reading(user, "y") == pytest.approx(servo(0.777), abs=2e-5)
    user.do("]")
    assert "y peaks" in user.look()
    assert reading(user, "t") == pytest.approx(math.pi / OMEGA, abs=2e-4)
    user.do("ll")
    assert reading(user, "y") == pytest.approx(servo(reading(user, "t")), abs=1e-4)


def test_zoom_redraws_between_the_output_values(user):
    user.do("g<down><down>8<down>4<escape>2/1.8<enter>iiiiii")
    ticks = [float(tick) for tick in re.findall(r"([\d.]+)┤", user.look())]
    assert len(ticks) >= 2
    assert all(servo(1.8 - 8 / 128) - 1e-4 < tick < servo(math.pi / OMEGA) + 1e-4 for tick in ticks)


def test_the_table_of_values(user):
    rows = user.do("g<down><down>8<down>0.5<escape>2W<end>").look().splitlines()[3:20]
    table = np.array([row[1:45].split() for row in rows], float)
    assert table[:, 0] == pytest.approx(np.arange(17) / 2)
    assert table[:, 1] == pytest.approx(servo(table[:, 0]), abs=1e-4)


def test_the_phase_plane_asks_for_a_second_signal(user):
    assert "takes two signals" in user.do("2ww").look()
    assert "c against y" in user.do("vc<enter>").look()


def test_the_solver_view_reads_the_step_under_the_cursor(user):
    user.do("2www/1<enter>")
    ends, sizes, orders = user.bench.result.solver_steps()
    k = np.searchsorted(ends, 1)
    assert reading(user, "size") == pytest.approx(sizes[k], 1e-3)
    assert reading(user, "order") == orders[k]


def test_events_are_marked_and_named(start):
    user = start().do("aramp<enter><escape>asat<enter><enter><enter><enter>3<escape>2")
    assert "▴ event" in user.look()
    while "limit" not in user.do("]").look():
        assert "no peak or event" not in user.look()
    assert reading(user, "t") == pytest.approx(3)
    assert "▴" not in user.do("m").look()


def test_the_user_chooses_the_features(user):
    user.size = 140, 40
    screen = user.do("fovershoot amplitude <enter>").look()
    assert "overshoot" not in screen
    assert "amplitude" in screen
    assert user.bench.result.features["y"].notes["amplitude"] in screen


def test_the_chosen_span_can_be_fixed_and_freed(user):
    chosen = user.bench.result.solver
    user.do("2F" + "+" * 3)
    assert dict(user.model.simulation) == {"duration": chosen.duration, "step": chosen.step}
    assert not user.do("F").model.simulation


def test_a_run_that_cannot_go_on_keeps_the_response_so_far(start):
    user = start().do("aexpression<enter><enter>sqrt(2 - t)<escape>g<down><down>5<escape>")
    assert "The run stopped" in user.look()
    assert "stopped at t = 2" in user.look()
    assert user.bench.result.at("u", [1])[0] == pytest.approx(1, 1e-4)


def test_a_long_run_shows_progress_and_can_be_cancelled(user):
    user.press("g").fill(duration="1e5", step="100", integration_step="0.1").press("<escape>")
    user.wait(lambda: user.bench.progress)
    assert "running: t = " in user.look()
    assert "esc cancel" in user.look()
    assert "stale: cancelled" in user.press("<escape>").look()
    assert "stale" not in user.do("u").look()


def test_an_older_run_never_replaces_a_newer_one(user):
    user.press("j")
    for _ in range(15):
        user.press("+")
        user.bench.collect()
        if not user.bench.stale:
            final = user.bench.result.features["y"].final
            assert final == pytest.approx(user.model.blocks["r"]["amplitude"], 1e-5)
    assert user.do().bench.result.features["y"].final == pytest.approx(3, 1e-5)


def test_export(user, tmp_path):
    for name in ("a.csv", "a.json", "a.txt", "a.svg"):
        assert f"Wrote {name}" in user.do(f"x{name}<enter>").look()
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)
    assert table[:, 1] == pytest.approx(servo(table[:, 0]), abs=1e-4)
    overshoot = 100 * math.exp(-math.pi / OMEGA)
    features = json.loads((tmp_path / "a.json").read_text())["features"]
    assert features["y"]["overshoot"] == pytest.approx(overshoot, 1e-4)
    assert f"{overshoot:.4g} %" in (tmp_path / "a.txt").read_text("utf-8")
    assert "<svg" in (tmp_path / "a.svg").read_text("utf-8")
    assert "exists already" in user.do("xa.csv<enter>").look()
    assert "End the name with" in user.do("<escape>xa.doc<enter>").look()
    assert "cannot be written" in user.do("<ctrl+u>nowhere/a.csv<enter>").look()
