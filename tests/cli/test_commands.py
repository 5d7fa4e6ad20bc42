import math
import subprocess
import sys
from pathlib import Path

import pytest
from exactsim.engine import editing, examples


@pytest.mark.parametrize("name", examples())
def test_every_example_runs_cleanly_within_80_columns(exact, name):
    done = exact("run", name)
    assert (done.code, done.err) == (0, "")
    assert "unsettled" not in done.out or "duration =" in examples()[name]
    assert max(map(len, done.out.splitlines())) <= 80
    assert "Source" in examples()[name]


def test_run_shows_a_plot_and_the_reason_for_a_missing_feature(exact):
    done = exact("run", "single-loop")
    assert any("\u2801" <= character <= "\u28ff" for character in done.out)
    assert "no sustained cycle" in done.out
    assert exact("run", "single-loop", "--ascii").out.isascii()


def test_options_reach_the_run(exact):
    options = "--set", "r.amplitude=2*3", "--duration", "1", "--step", "0.5", "--output", "r"
    answer = exact("run", "single-loop", *options, "--json", "--csv", "r.csv").json
    assert (answer["time"], answer["signals"]) == ([0, 0.5, 1], {"r": [6, 6, 6]})
    assert Path("r.csv").read_text() == "t,r\n0.0,6.0\n0.5,6.0\n1.0,6.0\n"
    assert exact("run", "single-loop", *options, "--csv", "-").out == Path("r.csv").read_text()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["run", "single-lop"], "single-loop"),
        (["run", "single-loop", "--set", "K"], "K=2"),
        (["run", "single-loop", "--set", "K=2"], "c.K"),
        (["run", "single-loop", "--tolerance", "tight"], "tolerance"),
        (["run", "single-loop", "--csv", "no/such/folder.csv"], "cannot be written"),
        (["run", "single-loop", "--require", "overshot(y) < 5"], '"overshoot"'),
        (["run", "single-loop", "--require", "overshoot(y)"], "compare"),
        (["run", "single-loop", "--nonsense"], "nonsense"),
        (["rnu", "single-loop"], '"run"'),
        (["step", "s^2/(s+1)"], "improper"),
        (["step", "K/(s+1)"], "--set"),
        (["step", "1/s", "--controller", "(s"], "controller"),
        (["blocks", "lagg"], '"lag"'),
        (["examples", "wood"], "exact examples"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(exact, words, named):
    done = exact(*words)
    assert done.code == 2
    assert named in done.err


def test_check_lists_every_problem(exact):
    Path("m.toml").write_text('[blocks]\na = { type = "stp" }\nb = { type = "lag", in = "a" }\n')
    done = exact("check", "m.toml", "--json")
    assert done.code == 2
    assert [problem["line"] for problem in done.json["problems"]] == [2, 3]
    assert "m.toml:2: block a" in done.err
    assert exact("check", "single-loop").code == 0


def test_a_failed_run_exits_with_3_and_keeps_the_response_so_far(exact):
    Path("m.toml").write_text('[blocks]\nroot = { type = "integrator", in = "sqrt(1 - t)" }\n')
    done = exact("run", "m.toml", "--json")
    assert done.code == 3
    assert "block root, at t = 1" in done.err
    assert done.json["signals"]["root"][-1] == pytest.approx(2 / 3, abs=1e-4)


def test_the_values_never_overwrite_the_model(exact):
    Path("m.toml").write_text(examples()["single-loop"])
    assert exact("run", "m.toml", "--csv", "./m.toml").code == 2
    assert Path("m.toml").read_text() == examples()["single-loop"]


def test_a_requirement_sets_the_exit_code_and_may_name_any_signal(exact):
    assert exact("run", "single-loop", "--require", "maximum(e) <= 1").code == 0
    done = exact("run", "single-loop", "--require", "overshoot(y) < 10", "--json")
    assert done.code == 1
    assert "not met: overshoot(y) < 10" in done.err
    assert done.json["requirements"][0]["met"] is False


@pytest.mark.parametrize(
    ("words", "final", "pole"),
    [
        (["-2/(s+4)"], -0.5, 4),
        (["K/s", "--feedback", "--set", "K=3"], 1, 3),
        (["1/(s+1)", "--controller", "2(s+1)/s", "--feedback"], 1, 2),
        (["1/s(s+1)", "--controller", "5 + 5s", "--feedback"], 1, 5),
        # The loop's gain is improper, but the closed loop is (s+1)/(s+2).
        (["1", "--controller", "s + 1", "--feedback"], 0.5, 2),
    ],
)
def test_step_closes_to_a_first_order_lag(exact, words, final, pole):
    found = exact("step", *words, "--json").json["features"]["y"]
    assert found["final"] == pytest.approx(final)
    assert found["settling_time"] == pytest.approx(math.log(50) / pole, rel=1e-4)


def test_step_saves_a_model_that_runs_alike_and_overwrites_nothing(exact):
    words = "step", "10/s(s+1)", "--controller", "2+3s", "--feedback", "--duration", "2", "--json"
    first = exact(*words, "--save", "pd.toml")
    assert exact("run", "pd.toml", "--json").json == first.json
    assert "exists" in exact("step", "1/s", "--save", "pd.toml").err


def test_expand_prints_a_model_of_plain_blocks(exact):
    Path("plain.toml").write_text(exact("expand", "wood-berry").out)
    assert "[matrices]" not in Path("plain.toml").read_text()
    assert exact("check", "plain.toml").code == 0


def test_the_catalogues_list_everything(exact):
    assert all(name in exact("examples").out for name in examples())
    assert exact("examples", "deadbeat").out == examples()["deadbeat"]
    listed = exact("blocks").out
    for name, declared in editing.block_types().items():
        assert name in listed
        card = exact("blocks", name, "--ascii").out
        assert card.isascii()
        assert all(parameter.hint and parameter.name in card for parameter in declared.parameters)


@pytest.mark.parametrize(
    ("words", "opened"), [([], "None False"), (["--ascii", "new.toml"], "new.toml True")]
)
def test_anything_but_a_command_opens_the_workbench(exact, words, opened):
    assert exact(*words).out == f"workbench {opened}\n"


def test_a_run_loads_neither_scipy_nor_the_full_screen_library():
    script = (
        "import sys; from exactsim.tui.__main__ import main; sys.argv[1:] = ['run', 'single-loop'];"
        "sys.exit(main() or len({'scipy', 'textual'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_verify_reports_the_error_in_text_and_in_json(exact):
    assert "verified against exact" in exact("run", "single-loop", "--verify").out
    found = exact("step", "1/(s+1)", "--verify", "--tolerance", "1e-3", "--json").json
    assert 1e-6 < found["verification"]["errors"]["y"] < 1e-2


def test_compare_prints_a_table_within_80_columns(exact):
    done = exact("compare", "relay-autotuning", "--method", "exact", "--method", "rk4")
    rows = [row.split()[0] for row in done.out.splitlines()[1:5]]
    assert rows == ["method", "gear", "exact", "rk4"]
    assert "dead time in a loop" in " ".join(done.out.split())
    assert max(map(len, done.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("exact ana", "analyze"),
        ("exact run woo", "wood-berry"),
        ("exact run m --tol", "--tolerance"),
    ],
)
def test_the_shell_completes_commands_examples_and_options(exact, monkeypatch, typed, offered):
    monkeypatch.setenv("_EXACT_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
    assert exact().out.split() == [offered]
