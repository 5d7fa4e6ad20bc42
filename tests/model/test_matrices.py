"""Transfer matrices and structure equations."""

import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, check, editing, examples, expand, load, simulate


def test_a_matrix_loop_against_its_closed_form():
    # G = M/s closes to y' = M(r - y), and M has the eigenvalues 1 and 3.
    model = Model(
        {"r": step(amplitude=[1, 0])},
        matrices={"G": [["2/s", "1/s"], ["1/s", "2/s"]]},
        equations={"e": "r - y", "y": "G * e"},
    )
    result = simulate(model, duration=4)
    slow, fast = np.exp(-result.time) / 2, np.exp(-3 * result.time) / 2
    assert result["y[1]"] == pytest.approx(1 - slow - fast, abs=1e-5)
    assert result["y[2]"] == pytest.approx(slow - fast, abs=1e-5)


def test_one_badly_scaled_entry_spoils_no_other():
    entries = [["1e-12/(s+1)", 0], ["1e15/(1e-7s+1)", "1e9/(s+1)"]]
    model = Model({"r": step(amplitude=[1, 1])}, matrices={"G": entries}, equations={"y": "G*r"})
    result = simulate(model, duration=3)
    assert result["y[1]"] * 1e12 == pytest.approx(1 - np.exp(-result.time), abs=1e-5)


def test_feedthrough_is_judged_for_each_input_and_output():
    # Output 1 feeds input 2, which passes straight to output 2 alone: that is no loop.
    plant = block(
        "state_space", ["r", "sin(p[1])"], A=[[-1]], B=[[1, 0]], C=[[1], [0]], D=[[0, 0], [0, 2]]
    )
    result = simulate(Model({"r": step(), "p": plant}), duration=2)
    assert result["p[2]"] == pytest.approx(2 * np.sin(1 - np.exp(-result.time)), abs=2e-5)


def test_mismatched_sizes_are_named():
    model = Model(
        {"r": step(amplitude=[1, 0, 0])}, matrices={"G": [[1, 2]]}, equations={"y": "G*r"}
    )
    (problem,) = check(model)
    assert problem.place == ("equations", "y")
    assert all(word in problem.message for word in ("G", "2", "3"))


@pytest.mark.parametrize("name", examples())
def test_the_text_of_an_expanded_example_gives_the_same_response(name):
    model = load(name)
    plain = editing.parse_model(editing.model_text(expand(model)))
    assert not plain.matrices
    assert not plain.equations
    first, second = (simulate(each, duration=3, step=0.1) for each in (model, plain))
    assert list(first.signals) == list(second.signals)
    for signal, values in first.signals.items():
        assert second[signal] == pytest.approx(values, abs=1e-9)
