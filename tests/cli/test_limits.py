"""The real command, under caps on memory and time, in places where things go wrong."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from building import block, run
from exactsim.engine import SimulationError, limits

COMMAND = [sys.executable, "-m", "exactsim.tui"]
STEP = '[blocks]\nr = { type = "step" }\n'


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def exact(*words, prepare=capped, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([*COMMAND, *map(str, words)], text=True, preexec_fn=prepare, **streams)


def lags(count, order):
    return "".join(
        f'x{k} = {{ type = "tf", in = "r", G = "1/(s+1)^{order}" }}\n' for k in range(count)
    )


def nested_components():
    levels = (
        f"[components.c{k}.blocks]\n" + "".join(f'x{j}.type = "c{k + 1}"\n' for j in range(9))
        for k in range(12)
    )
    return "".join(levels) + '[components.c12.blocks]\nx.type = "step"\n[blocks]\ny.type = "c0"\n'


LIMITS = {
    "10 MB": lambda: STEP + "#" * 10_000_001,
    "20,000 blocks": lambda: STEP + lags(20_001, 1),
    "20,000 states": lambda: STEP + lags(201, 100),
    "20,000 blocks.": nested_components,
    "limit of 100.": lambda: STEP + lags(1, 10**9),
    "20,000 characters": lambda: STEP + f'y = {{ type = "gain", in = "{"r+" * 10_001}r" }}',
    "100 levels": lambda: STEP + f'y = {{ type = "gain", in = "{"(" * 5000}r{")" * 5000}" }}',
    "nested too deeply": lambda: STEP + f"y = {'[' * 100_000}",
    "200 MB": lambda: STEP + 'y = { type = "data", file = "big.csv" }',
    "50,000,000": lambda: STEP + "[simulation]\nduration = 1e9\nstep = 1",
    "1,000,000": lambda: STEP + '[sweep]\n"r.start" = "0..1e5:1"\n"r.offset" = "0..1e5:1"',
}


@pytest.mark.parametrize("limit", LIMITS)
def test_each_limit_is_refused_by_name(tmp_path, limit):
    (tmp_path / "m.toml").write_text(LIMITS[limit]())
    with (tmp_path / "big.csv").open("wb") as sparse:
        sparse.truncate(5 * 10**9)
    done = exact("sweep" if limit == "1,000,000" else "run", tmp_path / "m.toml")
    assert done.returncode == 2
    assert limit in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_a_model_that_switches_without_end_stops_by_itself(monkeypatch):
    monkeypatch.setattr(limits, "SOLVER_STEPS", 2000)
    blocks = {"u": block("relay_hysteresis", "-y", threshold=1e-9), "y": block("lag", "u", A=1)}
    with pytest.raises(SimulationError, match=r"block u.*switches without end"):
        run(blocks, duration=1)


def test_an_interrupt_ends_a_long_run_quietly():
    words = [*COMMAND, "step", "1/(s^2+1)", "--duration", "1e9", "--step", "1e6"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, preexec_fn=capped) as running:
        time.sleep(1.5)
        running.send_signal(signal.SIGINT)
        assert running.wait(20) == 130
        assert "Traceback" not in running.stderr.read()


@pytest.mark.parametrize(
    "words", [["run", "single-loop"], ["run", "single-loop", "--json"], ["blocks"]]
)
def test_a_closed_pipe_gives_no_traceback(words):
    reading, writing = os.pipe()
    os.close(reading)
    done = exact(*words, stdout=writing)
    os.close(writing)
    assert done.returncode
    assert len(done.stderr.splitlines()) <= 1


def test_a_full_disk_gives_one_line_and_spoils_no_file(tmp_path):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    (kept := tmp_path / "kept.csv").write_text("as it was")
    done = exact("run", "single-loop", "--csv", kept, prepare=no_room)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["as it was"]
    with (tmp_path / "out.json").open("w") as out:
        done = exact("run", "single-loop", "--json", prepare=no_room, stdout=out)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def test_no_text_of_a_model_reaches_the_terminal_as_an_escape_or_markup(tmp_path):
    hostile = r"\u001b]0;x\u0007[red]x[/]"
    model = tmp_path / "m.toml"
    alarm = f'y = {{ type = "alarm", in = "r", upper = 0.5, message = "{hostile}" }}\n'
    model.write_text(f'title = "{hostile}"\n{STEP}{alarm}')
    shown = [exact("run", model), exact("expand", model)]
    model.write_text(f'{STEP}"{hostile}" = {{ type = "{hostile}" }}\n')
    for done in (*shown, exact("check", model)):
        assert "[red]x[/]" in done.stdout + done.stderr
        assert "\x1b" not in done.stdout + done.stderr
