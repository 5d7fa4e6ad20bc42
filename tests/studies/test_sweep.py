import csv
import io
import math
import multiprocessing
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from building import block, step
from exactsim.engine import Model, ModelError, configured, editing, load, sweep
from exactsim.engine.studies import sweeping
from exactsim.engine.studies.checking import study_problems

LAG = Model(
    {"r": step(), "y": block("lag", "r", K="rate", A="rate")},
    parameters={"rate": "1/T", "T": 1},
    simulation={"tolerance": 1e-4},
)
RINGING = Model(
    {"r": step(), "y": block("second_order", "r", A="2*zeta", B=1)}, parameters={"zeta": 0.5}
)
MANY = {"T": "1..12", "r.amplitude": [1, -2]}


def planned(values):
    return list(sweep(LAG, {"T": values}, stop=lambda: True).axes["T"])


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("0.1..0.4:0.1", [0.1, 0.2, 0.3, 0.4]),
        ("1..2:0.4", [1, 1.4, 1.8, 2]),
        ("3..1:-1", [3, 2, 1]),
        ("-1..1", [-1, 0, 1]),
        ("2..2:1", [2]),
        ("T/2..2T:T/2", [0.5, 1, 1.5, 2]),
        ("linspace(-0.3, 0.3, 7)", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("geomspace(0.01, 100, 5)", [0.01, 0.1, 1, 10, 100]),
        ("[1, 2e3]", [1, 2000]),
        ("0.5, 1..2", [0.5, 1, 2]),
        (range(1, 3), [1, 2]),
        (4, [4]),
    ],
)
def test_ranges_hold_their_decimal_values(written, values):
    assert planned(written) == values


@pytest.mark.parametrize(
    ("vary", "named"),
    [
        ({"Tt": [1]}, '"T"'),
        ({"y.Q": [1]}, "y.K"),
        ({"T": []}, "empty"),
        ({"T": "5..1:1"}, "empty"),
        ({"T": "linspace(1, 2, 0)"}, "empty"),
        ({"T": "1..5:0"}, "step is 0"),
        ({"T": "0.1..0.5"}, "needs a step"),
        ({"T": "1:0.5:3"}, "from..to:step"),
        ({"T": "1..:2"}, "lacks a number"),
        ({"T": "1,,2"}, "cannot read"),
        ({"T": "geomspace(0, 1, 3)"}, "same sign"),
        ({"T": "1, fast"}, '"fast"'),
        ({"T": [math.nan]}, "finite"),
        ({"T": "0..1e300:1e-300"}, "1,000,000"),
        ({"T": "1..1001", "y.K": "1..1000"}, "1,000,000"),
        (None, "nothing to vary"),
    ],
)
def test_a_faulty_sweep_is_refused_before_anything_runs(vary, named):
    with pytest.raises(ModelError, match=named):
        sweep(LAG, vary, progress=pytest.fail)


def test_faults_in_all_three_sections_are_found_with_their_lines(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text(
        editing.model_text(LAG).rstrip()
        + """
[sweep]
y.K = [1, 2]
T = "2..1:1" # wrong
[optimize]
minimize = "itea(y)" # wrong
vary = { T = [2, 1] } # wrong
subject_to = ["overshoot(y)"] # wrong
method = "simplx" # wrong
[shoot] # wrong
unknowns = ["x"] # wrong
targets = { z = 1 } # wrong
tolerance = 1 # wrong
"""
    )
    wrong = [k for k, line in enumerate(path.read_text().splitlines(), 1) if "wrong" in line]
    model = editing.parse_model(path.read_text())
    assert [problem.line for problem in study_problems(model)] == wrong
    assert study_problems(load("pi-tuning")) == study_problems(LAG) == []


def test_the_first_key_varies_slowest_and_other_parameters_follow():
    rows = sweep(LAG.with_value(("sweep",), {"T": [1, 3], "r": {"amplitude": [2, -1]}}))
    assert [tuple(row.parameters.values()) for row in rows] == [(1, 2), (1, -1), (3, 2), (3, -1)]
    for row in rows:
        found = row.features["y"]
        assert found.final == pytest.approx(row.parameters["r.amplitude"])
        assert found.settling_time == pytest.approx(row.parameters["T"] * math.log(50), rel=5e-3)
    assert rows.variant(-1).parameters["T"] == 3


def test_a_run_that_fails_or_diverges_is_a_row_with_its_reason():
    rooted = LAG.with_value(("blocks", "z"), block("expression", "sqrt(0.5 + y)"))
    rows = sweep(rooted, {"T": [0, -1, 1], "r.amplitude": [1]})
    assert "divides by zero" in rows[0].error
    assert "block z" in rows[1].error
    assert (rows[2].error, rows.failures, rows[0].features) == (None, 2, {})
    diverging = sweep(RINGING, {"zeta": [-0.2]})[0].features["y"]
    assert (diverging.verdict, diverging.notes["final"]) == ("diverging", "it diverges")


def test_a_value_that_the_sweep_supplies_may_be_missing_from_the_model():
    rows = sweep(LAG.with_value(("blocks", "y", "A"), None), {"y.A": [2]})
    assert rows[0].features["y"].final == pytest.approx(0.5)


def test_rows_sort_and_filter_by_any_expression():
    rows = sweep(RINGING, {"zeta": [0.6, -0.2, 0.2, 0.4], "r.amplitude": [3]})
    assert rows.select(sort="overshoot") == [0, 3, 2, 1]
    assert rows.select(sort="overshoot(y)", descending=True) == [2, 3, 0, 1]
    assert rows.select(sort="verdict", descending=True)[0] == 1
    assert rows.select(["overshoot < 30", "zeta < 0.5"]) == [3]
    assert rows.select("verdict != settled") == [1]
    assert rows.values("final/r.amplitude", [0, 2]) == pytest.approx([1, 1])
    with pytest.raises(ModelError, match="not measured"):
        rows.values("final(r)")


def test_text_in_a_csv_is_never_a_formula():
    model = Model({"r": step(), "y": block("tf", "r", G="1/(s+1)")})
    heading, row = csv.reader(io.StringIO(sweep(model, {"y.G": ["-2/(s+1)"]}).to_csv()))
    assert (row[0], row[heading.index("final(y)")]) == ("'-2/(s+1)", "-2.0")


@pytest.fixture(scope="module")
def serial():
    return sweep(LAG, MANY, jobs=1).to_csv()


def test_processes_and_any_executor_give_identical_rows(serial):
    with ThreadPoolExecutor(2) as threads:
        assert sweep(LAG, MANY, executor=threads).to_csv() == serial
    rows = sweep(LAG, MANY, jobs=2)
    assert (rows.to_csv(), rows.warnings) == (serial, [])


def test_a_sweep_beside_other_threads_gives_identical_rows(serial):
    with ThreadPoolExecutor(1) as thread:
        rows = thread.submit(sweep, LAG, MANY, jobs=2).result()
    assert (rows.to_csv(), rows.warnings) == (serial, [])


@pytest.mark.parametrize(("patience", "pools"), [(1e9, 0), (0, 1)])
def test_processes_start_only_for_a_sweep_that_takes_a_while(monkeypatch, serial, patience, pools):
    started, local_crew = [], sweeping.local_crew
    monkeypatch.setattr(sweeping, "local_crew", lambda n: started.append(n) or local_crew(n))
    monkeypatch.setattr(sweeping, "cores", lambda: 2)
    for name in ("_SECONDS_TO_FORK", "_SECONDS_TO_SPAWN"):
        monkeypatch.setattr(sweeping, name, patience)
    assert sweep(LAG, MANY).to_csv() == serial
    assert started == [2] * pools


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_stop_keeps_the_rows_that_are_done(jobs):
    seen = [0]
    rows = sweep(
        LAG,
        {"T": "1..5000"},
        jobs=jobs,
        progress=lambda sofar: seen.append(len(sofar)),
        stop=lambda: seen[-1] >= 3,
    )
    assert rows.stopped
    assert 3 <= len(rows) == seen[-1] < 5000
    assert rows.seconds_left > 0
    for row in rows:
        assert row.features["y"].delay_time == pytest.approx((row.index + 1) * math.log(2), 1e-2)


def test_a_stop_cuts_a_long_run_short():
    asked = []
    endless = configured(RINGING, duration=1e5)
    assert not len(sweep(endless, {"zeta": [0]}, stop=lambda: asked.append(1) or len(asked) > 8))


def test_a_lost_process_costs_no_rows(serial):
    others = set(multiprocessing.active_children())

    def end_a_worker(rows):
        ours = set(multiprocessing.active_children()) - others
        if len(rows) and ours:
            ours.pop().kill()

    rows = sweep(LAG, MANY, jobs=2, progress=end_a_worker)
    assert rows.to_csv() == serial
    assert "the rest runs here" in rows.warnings[0]


def test_a_cluster_that_loses_a_worker_gives_identical_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    vary, lost = {"T": "1..80"}, []
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
        silence_logs=50,
    ) as cluster:

        def lose_a_worker(rows):
            if len(rows) and not lost:
                lost.append(len(rows))
                os.kill(cluster.workers[0].pid, signal.SIGKILL)

        rows = sweep(LAG, vary, scheduler=cluster.scheduler_address, progress=lose_a_worker)
    assert 0 < lost[0] < len(rows)
    assert (rows.to_csv(), rows.warnings) == (sweep(LAG, vary, jobs=1).to_csv(), [])


def test_a_cluster_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModelError, match=r"exactsim\[cluster\]"):
        sweep(LAG, MANY, scheduler="unused")
