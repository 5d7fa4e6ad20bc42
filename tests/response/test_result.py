import json

import numpy as np
import pytest
from building import block, run, step, step_response


def test_time_runs_in_decimal_steps_and_ends_at_the_duration():
    assert step_response("1/(s+1)", duration=0.35, step=0.1).time.tolist() == [
        0,
        0.1,
        0.2,
        0.3,
        0.35,
    ]


def test_a_given_step_divides_an_automatic_duration():
    assert np.diff(step_response("1/(s+1)", step=0.7).time) == pytest.approx(0.7)


def test_the_continuous_solution_can_be_read_anywhere_in_the_run():
    result = step_response("1/(s+1)", duration=2, step=1)
    assert result.at("y", 0.123) == pytest.approx(1 - np.exp(-0.123), abs=1e-5)
    assert np.isnan(result.at("y", [-1, 3])).all()


def test_a_trace_keeps_a_spike_that_no_output_value_shows():
    blocks = {
        "p": block("pulse", start=3.21, width=1e-6, amplitude=9),
        "y": block("sum", "p + sin(200t)"),
    }
    result = run(blocks, duration=10, step=1)
    times, values = result.trace("y", columns=50)
    assert result["y"].max() <= 1
    assert values.max() == pytest.approx(9 + np.sin(642), abs=1e-3)
    assert len(times) <= 4 * 51
    assert np.all(np.diff(times) >= 0)


def test_a_trace_draws_a_jump_upright():
    times, values = run({"y": step(start=1)}, duration=2).trace("y", 0.5, 1.5)
    (jump,) = np.flatnonzero(np.diff(values))
    assert times[jump : jump + 2].tolist() == [1, 1]


def test_an_unknown_output_names_the_known_ones():
    with pytest.raises(KeyError, match="outputs are y"):
        step_response("1")["speed"]


def test_json_and_csv_hold_the_same_numbers():
    result = step_response("1/s", duration=1, step=0.5)
    answer = json.loads(result.to_json())
    assert answer["signals"] == {"y": [0, 0.5, 1]}
    assert answer["features"]["y"]["final"] is None
    assert result.to_csv() == "t,y\n0.0,0.0\n0.5,0.5\n1.0,1.0\n"
