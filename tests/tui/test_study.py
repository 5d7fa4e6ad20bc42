"""The Study page, by keys. The loop is Kp/(s^2 + 2s + Kp), so its damping is 1/sqrt(Kp)."""

import csv
import json
import math
import os
from pathlib import Path

import pytest
from exactsim.engine import load
from workbench_user import EXACT, PATIENCE, Terminal

THROW = """\
[parameters]
v0 = 1
[blocks]
v = { type = "integrator", in = "-v^2", x0 = "v0" }
x = { type = "integrator", in = "v" }
"""


def overshoot(gain):
    return 100 * math.exp(-math.pi / math.sqrt(gain - 1))


def study(user):
    return user.desk.page("Study").study


def rows_in_sight(user):
    rows = (row.strip("│▸ ").split() for row in user.look().partition("└")[0].splitlines()[3:])
    return [[*map(float, row)] for row in rows if row and row[0].isdigit()]


def gains_in_sight(user):
    return [row[0] for row in rows_in_sight(user)]


def test_a_sweep_is_written_run_sorted_filtered_and_adopted(user):
    assert "Press e to set one up" in user.do("3").look()
    assert "That makes 4 runs" in user.do("e2, 5, 10, 17").look()
    assert user.model.value(("sweep",)) == {"Kp": (2, 5, 10, 17)}
    shown = [row[1] for row in rows_in_sight(user.do("<escape>r"))]
    assert shown == pytest.approx([overshoot(gain) for gain in (2, 5, 10, 17)], 1e-3)
    assert gains_in_sight(user.do("OO")) == [17, 10, 5, 2]
    assert "overshoot %↓" in user.look()
    assert gains_in_sight(user.do("/overshoot < 40 and Kp > 2<enter>")) == [10, 5]
    assert "│ Kp=5 " in user.do("j").look()

    assert "stale" not in user.do("A").look()
    assert user.model.parameters == {"Kp": 5}
    assert user.bench.result.features["y"].overshoot == pytest.approx(overshoot(5), 1e-4)
    assert user.do("u").model.parameters == {"Kp": 4}

    user.do("x<enter>")
    rows = list(csv.DictReader(Path("loop-sweep.csv").read_text().splitlines()))
    found = [float(row["overshoot(y)"]) for row in rows]
    assert found == pytest.approx([overshoot(10), overshoot(5)], 1e-4)
    assert gains_in_sight(user.do("/<ctrl+u><enter>O")) == [2, 5, 10, 17]


def test_a_sweep_of_two_values_has_every_picture(user):
    user.do("3e2, 5<escape>ar.amp<enter>1..3<escape>rw")
    assert dict(user.model.value(("sweep",))) == {"Kp": (2, 5), "r.amplitude": "1..3"}
    assert "Kp=5 r.amplitude=3" in user.look()
    assert "overshoot % against r.amplitude" in user.do("w").look()
    assert "overshoot % against Kp" in user.do("X").look()
    heat_map = user.do("w").look().rpartition("┌")[2].splitlines()
    row = next(row for row in heat_map if row.strip("│ ").startswith("5 "))
    assert row.count(f"{overshoot(5):.3g}") == 3


def test_a_sweep_of_another_model_is_stale_and_cannot_be_adopted(user):
    user.do("3e2, 5<escape>r1<end>e1/s(s+3)<escape>3")
    assert user.look().count("stale: the model has changed") == 2
    assert "The result is stale" in user.do("A").look()
    assert user.model.parameters == {"Kp": 4}
    assert "stale" not in user.do("u").look()


def test_a_failed_run_is_a_row_with_its_reason(user):
    screen = user.do("3ay.G<enter>1/s(s+2), s^3<escape>rj").look()
    assert "2 runs, 1 failed" in screen
    assert "improper" in screen


def test_stopping_a_sweep_keeps_its_rows(user):
    user.do("3e2..9:0.0001<escape>").press("r")
    user.wait(lambda: study(user).found)
    assert "of 70,001 runs" in user.look()
    assert "left" in user.look()
    assert "stopped after" in user.do("<escape>").look()
    rows = study(user).found
    assert 0 < len(rows) < 70_001
    last = rows[-1]
    assert last.features["y"].overshoot == pytest.approx(overshoot(last.parameters["Kp"]), 1e-3)


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("e5..1", "the range is empty"),
        ("]eovershot(y)", 'unknown feature "overshot"'),
        ("]eiae(y)<enter><enter><enter>3, 1", "the range from 3 to 1"),
        ("[eKq", "there is no such"),
    ],
)
def test_a_fault_shows_under_its_field_and_keeps_the_study_from_running(user, script, complaint):
    form = user.do(f"3{script}").look().splitlines()[1:15]
    assert complaint in " ".join(" ".join(row[2:39] for row in form).split())
    assert complaint in user.do("<escape>r").look()
    assert study(user).found is None


def test_an_optimum_on_its_constraint_is_found_and_adopted(user):
    """The rise is quickest at the highest gain that the overshoot allows."""
    user.do("3]erise_time(y)<enter>overshoot(y) <= 10<enter><enter>1.1..9<escape>r")
    assert dict(user.model.value(("optimize",))) == {
        "minimize": "rise_time(y)",
        "subject_to": ("overshoot(y) <= 10",),
        "vary": {"Kp": (1.1, 9)},
    }
    assert "Converged" in user.look()
    assert "⠒⠒ after  ⠒⠒ before" in user.look()
    assert "⠒⠒ best" in user.do("w").look()
    best = 1 + (math.pi / math.log(10)) ** 2
    assert user.do("A").model.parameters["Kp"] == pytest.approx(best, 1e-3)
    assert "stale" not in user.look()
    user.do("s")
    assert load("loop.toml") == user.model


def test_shooting_shows_each_iteration_and_adopts_the_answer(start):
    """With v' = -v^2, the distance at t = 1 is log(1 + v0)."""
    Path("throw.toml").write_text(THROW)
    user = start("throw.toml").do("3[ev0<enter>x = 2<enter>1<enter>r")
    assert "Converged" in user.look()
    assert f"{math.log(2) - 2:.3g}" in user.do("<home>").look()
    assert "│ #0 " in user.look()
    assert user.do("<end>A").model.parameters["v0"] == pytest.approx(math.e**2 - 1, 1e-5)
    user.do("x<enter>")
    assert json.loads(Path("throw-shoot.json").read_text())["converged"]


def test_clearing_or_deleting_a_study_leaves_no_trace(user):
    before = user.model
    assert user.do("3]e<down><down><down>1, 2<ctrl+u><escape>").model == before
    assert user.do("[e1, 2<escape>d").model == before
    assert user.do("u").model.value(("sweep", "Kp")) == (1, 2)


def test_a_sweep_starts_its_workers_under_a_real_terminal_and_quits(loop_file):
    loop_file.write_text(
        loop_file.read_text().replace('"r - y"', '"sin(r - y)"') + '[sweep]\nKp = "2..9:0.001"\n'
    )
    with Terminal([*EXACT, str(loop_file)]) as terminal:
        terminal.expect("settled")
        terminal.send("3r")
        tasks = Path(f"/proc/{terminal.process.pid}/task")
        alone = len(os.sched_getaffinity(0)) == 1
        while not (alone or any(task.read_text() for task in tasks.glob("*/children"))):
            assert terminal.read(PATIENCE)
        terminal.send("\x1b")
        terminal.expect("stopped after")
        assert b"workers" not in terminal.received
        terminal.send("rq")
        terminal.settle()
        assert terminal.process.wait(PATIENCE) == 0
