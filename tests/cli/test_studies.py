import csv
import os
import signal
from pathlib import Path

import pytest
from exactsim.engine import examples, load
from exactsim.tui.cli import sweeping

DAMPING = """[parameters]
zeta = 0.3 # to be tuned
[blocks]
r = { type = "step" }
y = { type = "second_order", in = "r", A = "2*zeta", B = 1 }
[simulation]
duration = 30
method = "exact"
[sweep]
zeta = [0.2, 0.4, 0.6]
r.amplitude = [1, 2, 3]
[optimize]
minimize = "ise(y)"
vary = { zeta = [0.1, 2] }
"""


@pytest.fixture
def model(exact):
    Path("m.toml").write_text(DAMPING)
    return "m.toml"


def fits(text):
    return max(map(len, text.splitlines())) <= 80


def test_a_sweep_shows_curves_and_a_table_with_reasons(exact):
    done = exact("sweep", "gain-sweep", "--vary", "K=1,8,9", "--jobs", "1")
    assert (done.code, done.err) == (0, "")
    assert fits(done.out)
    for words in ("K=1", "oscillating", "it diverges", "3 runs"):
        assert words in done.out


def test_two_parameters_give_a_heat_map_with_the_values_in_it(exact, model):
    done = exact("sweep", model, "--plot", "overshoot", "--ascii")
    assert done.out.isascii()
    assert fits(done.out)
    # 100 exp(-pi zeta/sqrt(1 - zeta^2)), whatever the amplitude.
    assert any(line.count("52.7") == 3 for line in done.out.splitlines())


def test_a_feature_is_drawn_against_one_parameter(exact, model):
    done = exact("sweep", model, "--set", "r.amplitude=2", "--plot", "final + zeta")
    assert "3 runs" in done.out
    assert "2.6┤" in done.out


def test_rows_are_sorted_and_filtered_but_the_csv_keeps_all(exact, model):
    options = "--sort", "-maximum", "--where", "overshoot < 30", "--csv", "all.csv"
    runs = exact("sweep", model, *options, "--json").json["runs"]
    assert [tuple(run["parameters"].values()) for run in runs[:2]] == [(0.4, 3), (0.6, 3)]
    assert (len(runs), runs[0]["error"]) == (6, None)
    assert Path("all.csv").read_text() == exact("sweep", model, "--csv", "-").out
    assert "maximum↓" in exact("sweep", model, *options, "--plot", "none").out


def test_integrals_over_unequal_runs_come_with_a_caution(exact, model):
    words = "sweep", model, "--sort", "iae", "--rows", "1", "--plot", "none"
    assert "differ in length" not in exact(*words).out
    assert "differ in length" in exact(*words, "--duration", "auto").out


def test_a_failed_run_is_a_row_and_its_text_stays_text(exact, model):
    done = exact("sweep", model, "--vary", "y.in=r,[bold]\x1bc")
    assert done.code == 0
    assert "failed (a)" in done.out
    assert "[bold]" in done.out
    assert "\x1b" not in done.out


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--vary", "zet=1,2"], '"zeta"'),
        (["--vary", "zeta=2..1:1"], "empty"),
        (["--vary", "zeta"], "--vary K=2"),
        (["--vary", "zeta=1", "--set", "zeta=2"], "twice"),
        (["--sort", "overshot"], '"overshoot"'),
        (["--where", "iae"], "compare"),
        (["--plot", "verdict"], "verdict"),
        (["--jobs", "0"], "--jobs"),
        (["--scheduler", "tcp://127.0.0.1:port"], "scheduler"),
        (["--method", "gaer"], '"gear"'),
    ],
)
def test_bad_input_is_refused_and_costs_no_earlier_result(exact, model, words, named):
    Path("old.csv").write_text("kept")
    done = exact("sweep", model, *words, "--csv", "old.csv")
    assert (done.code, done.out, Path("old.csv").read_text()) == (2, "", "kept")
    assert named in done.err


def test_an_interrupt_keeps_the_rows_that_are_done(exact, monkeypatch):
    on_disk = []

    def interrupt_at_two(rows, _):
        if len(rows) == 2:
            on_disk.extend(csv.DictReader(Path("rows.csv").read_text().splitlines()))
            os.kill(os.getpid(), signal.SIGINT)
        return ""

    monkeypatch.setattr(sweeping, "progress_text", interrupt_at_two)
    done = exact("sweep", "gain-sweep", "--jobs", "1", "--csv", "rows.csv", "--json")
    assert (done.code, len(done.json["runs"])) == (130, 2)
    assert [float(row["final(y)"]) for row in on_disk] == pytest.approx([1 / 3, 1 / 2])
    assert "2 of 10 runs" in done.err


def test_optimize_shows_before_and_after_and_saves_only_the_values(exact, model):
    done = exact("optimize", model, "--save", "--duration", "25")
    assert done.code == 0
    assert fits(done.out)
    assert all(words in done.out for words in ("trial", "before", "after", "converged"))
    zeta = load(model).parameters["zeta"]
    assert zeta == pytest.approx(0.5, abs=2e-3)
    assert Path(model).read_text() == DAMPING.replace("0.3 #", f"{zeta} #")


def test_unmet_constraints_exit_with_1_and_save_nothing(exact, model):
    Path(model).write_text(text := DAMPING + 'subject_to = ["zeta > 3"]\n')
    done = exact("optimize", model, "--save", "--json")
    assert (done.code, done.json["converged"], Path(model).read_text()) == (1, False, text)
    assert "zeta is 2" in done.err


def test_shoot_shows_each_iteration(exact):
    done = exact("shoot", "minimum-energy", "--ascii")
    assert (done.code, done.out.isascii(), fits(done.out)) == (0, True, True)
    assert all(words in done.out for words in ("#0", "#1", "p0 = -12, q0 = -6"))


def test_a_target_out_of_reach_exits_with_1(exact):
    Path("m.toml").write_text(examples()["least-surface"].replace("R = 0.6", "R = 0.3"))
    done = exact("shoot", "m.toml", "--json", "--tolerance", "1e-4")
    assert (done.code, done.json["converged"]) == (1, False)
    assert "best residual" in done.err


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["shoot", "least-surface", "--save"], "Copy it first"),
        (["optimize", "pi-tuning", "--search", "simplx"], '"simplex"'),
        (["optimize", "single-loop"], "[optimize]"),
    ],
)
def test_a_study_that_cannot_begin_exits_with_2(exact, words, named):
    done = exact(*words)
    assert done.code == 2
    assert named in done.err
