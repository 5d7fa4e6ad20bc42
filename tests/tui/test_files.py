"""Nothing is lost: not to a failed save, another program, a dropped link or a kill."""

import re
import signal
import subprocess
import sys
import time

import pytest
from exactsim.engine import load
from exactsim.tui.state.recovery import abandoned_drafts, drafts_folder
from workbench_user import EXACT, PATIENCE, Terminal


def change(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def editor(monkeypatch, tmp_path, old, new):
    script = tmp_path / "editor.py"
    script.write_text(
        "import pathlib, sys\n"
        "file = pathlib.Path(sys.argv[1])\n"
        f"file.write_text(file.read_text().replace({old!r}, {new!r}))\n"
    )
    monkeypatch.setenv("EDITOR", f"'{sys.executable}' -S '{script}'")


def test_a_save_changes_only_what_was_tuned(user, loop_file):
    before = loop_file.read_text()
    user.do("+s")
    assert loop_file.read_text() == before.replace("Kp = 4 ", "Kp = 4.2 ")
    user.do("us")
    assert loop_file.read_text() == before


def test_a_failed_save_says_why_and_keeps_the_work(user, tmp_path):
    assert "No such file or directory" in user.do("+Snowhere/a.toml<enter>").look()
    assert user.bench.document.unsaved
    user.do("<ctrl+u>a.toml<enter>")
    assert load(tmp_path / "a.toml").parameters["Kp"] == 4.2


@pytest.mark.parametrize(
    ("answer", "leaves", "gain"), [("s", True, 4.2), ("d", True, 4), ("<escape>", False, 4)]
)
def test_quitting_with_unsaved_edits_asks(user, loop_file, answer, leaves, gain):
    assert not user.do("+q").has_left
    assert user.do(answer).has_left == leaves
    assert load(loop_file).parameters["Kp"] == gain
    user.bench.close()
    assert len(abandoned_drafts()) == (not leaves)


def test_a_changed_file_is_reloaded(user, loop_file):
    change(loop_file, "Kp = 4", "Kp = 16")
    assert user.files.watch()
    assert user.do().model.parameters["Kp"] == 16
    assert not user.bench.document.unsaved
    assert not user.files.watch()


@pytest.mark.parametrize(("answer", "gain"), [("R", 16), ("Ru", 4.2), ("<escape>", 4.2)])
def test_a_reload_asks_first_if_there_are_unsaved_edits(user, loop_file, answer, gain):
    user.do("+")
    change(loop_file, "Kp = 4", "Kp = 16")
    user.files.watch()
    assert user.model.parameters["Kp"] == 4.2
    assert user.do(answer).model.parameters["Kp"] == gain


def test_a_file_broken_elsewhere_is_neither_loaded_nor_overwritten_unasked(user, loop_file):
    change(loop_file, "Kp = 4", "Kp = = 4")
    user.files.watch()
    assert "not reloaded" in user.look()
    assert "changed by another program" in user.do("+s").look()
    assert "= =" in loop_file.read_text()


def test_opening_a_broken_file_keeps_the_model(user, tmp_path):
    (tmp_path / "bad.toml").write_text("[blocks\n")
    assert "bad.toml:1" in user.do("obad<enter>").look()
    assert user.model.title == "Servo"


def test_editing_as_text(user, loop_file, monkeypatch, tmp_path):
    editor(monkeypatch, tmp_path, "Kp = 4.2", "Kp = = 9")
    assert "Line 5" in user.do("+E").look()
    editor(monkeypatch, tmp_path, "= = 9", "= 9")
    assert user.do("E").model.parameters["Kp"] == 9
    editor(monkeypatch, tmp_path, "position", "speed")
    assert user.do("sE").bench.document.unsaved
    user.do("s")
    assert loop_file.read_text().startswith("# A speed servo.")
    monkeypatch.setenv("EDITOR", str(tmp_path / "absent"))
    assert "Set EDITOR" in user.do("E").look()


def test_the_draft_of_a_running_program_is_not_offered(user, start, loop_file):
    user.do("+").bench.keeper.flush()
    assert "Unsaved work" not in start(loop_file).look()
    user.bench.close()
    assert "unsaved work on loop.toml" in start("single-loop").look()
    assert start(loop_file).do("<enter>").model.parameters["Kp"] == 4.2


def test_a_draft_that_cannot_be_written_is_announced(start, loop_file, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(loop_file))
    user = start(loop_file).do("+")
    user.bench.keeper.flush()
    assert "not backed up" in user.look()


@pytest.mark.parametrize("ending", ["hang-up", "SIGHUP", "SIGKILL"])
def test_work_is_recovered_after_an_end_in_mid_edit(loop_file, ending):
    with Terminal([*EXACT, str(loop_file)]) as terminal:
        terminal.expect("Blocks")
        terminal.send("e17+Kq")
        terminal.expect('"Kq"')
        if ending == "hang-up":
            terminal.hang_up()
        elif ending == "SIGHUP":
            terminal.process.send_signal(signal.SIGHUP)
            terminal.settle(PATIENCE)
            assert b"\x1b[?1049l" in terminal.received
        else:
            deadline = time.monotonic() + PATIENCE
            while not any("Kq" in file.read_text() for file in drafts_folder().glob("*.toml")):
                assert time.monotonic() < deadline
                time.sleep(0.01)
            terminal.process.kill()
        assert terminal.process.wait(PATIENCE) in (129, -9)
    assert load(loop_file).parameters["Kp"] == 4
    with Terminal([*EXACT, str(loop_file)]) as terminal:
        terminal.expect("Recover them")
        terminal.send("\rsq")
        terminal.settle(PATIENCE)
        assert terminal.process.wait(PATIENCE) == 0
    assert load(loop_file).parameters["Kp"] == "17+Kq"
    assert not list(drafts_folder().iterdir())


def test_a_plain_terminal_gets_ascii_without_colour_and_nothing_while_idle(loop_file):
    with Terminal([*EXACT, str(loop_file)], TERM="vt100", NO_COLOR="1") as terminal:
        terminal.expect("overshoot")
        terminal.settle(1)
        assert terminal.received.isascii()
        codes = {
            int(c)
            for sgr in re.findall(rb"\x1b\[([\d;]+)m", terminal.received)
            for c in sgr.split(b";")
        }
        assert codes <= {0, 1, 2, 7, 22, 39, 49}
        assert terminal.read(1.2) == b""


def test_without_a_terminal_it_points_to_the_run_command():
    done = subprocess.run([*EXACT, "single-loop"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "exact run single-loop" in done.stderr
    with Terminal([*EXACT, "single-loop"], TERM="dumb") as terminal:
        terminal.expect("exact run single-loop")
