"""Bad input is named by file, line and block, with a remedy, and all at once."""

import pytest
from building import block, step
from exactsim.engine import Model, ModelError, check, load, simulate

FAULTY = """\
[blocks]
r = { type = "step" }
a = { type = "integator", in = "r" }
b = { type = "saturation", in = "r", limt = 1 }
speed = { type = "lag", in = "r - sped", A = 1 }
c = { type = "lag", in = "r" }
d = { type = "tf", in = "r", G = "s^2/(s+1)" }

[simulation]
method = "gaer"
"""


@pytest.fixture
def write(tmp_path):
    def written(text):
        path = tmp_path / "loop.toml"
        path.write_text(text, "utf-8")
        return path

    return written


def test_every_problem_is_listed_with_its_line_and_a_remedy(write):
    path = write(FAULTY)
    found = {problem.line: str(problem) for problem in check(load(path))}
    expected = {
        3: ["block a", '"integrator"'],
        4: ["block b", "limt", '"limit"'],
        5: ["block speed", '"sped"', '"speed"'],
        6: ["block c", "A", "missing"],
        7: ["block d", "improper"],
        10: ['"gaer"', '"gear"'],
    }
    assert found.keys() == expected.keys()
    for line, words in expected.items():
        assert found[line].startswith(f"{path}:{line}: ")
        assert all(word in found[line] for word in words), found[line]


def test_broken_toml_does_not_hide_the_other_problems(write):
    path = write('[blocks]\nr = { type = step }\ny = { type = "lagg", in = "r" }\n')
    with pytest.raises(ModelError) as raised:
        load(path)
    assert [problem.line for problem in raised.value.problems] == [2, 3]
    assert "quotes" in raised.value.problems[0].message


def test_a_missing_file_gets_the_nearest_name():
    with pytest.raises(ModelError, match='"single-loop"'):
        load("single_loop")


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tolerance": 0}, "tolerance"),
        ({"duration": -1}, "duration"),
        ({"duration": "long"}, "duration"),
        ({"duration": float("nan")}, "duration"),
        ({"duration": 1e6, "step": 1e-6}, "limit"),
        ({"step": 1e-9}, "limit"),
        ({"outputs": ["yy"]}, '"y"'),
        ({"parameters": {"c.k": 1}}, '"c.K"'),
        ({"parameters": {"c.K": "two"}}, "two"),
    ],
)
def test_a_bad_keyword_is_not_blamed_on_the_file(keywords, words):
    with pytest.raises(ModelError, match=words) as raised:
        simulate(load("single-loop"), **keywords)
    assert raised.value.problems[0].line is None


def test_parameters_that_define_each_other():
    model = Model({"y": step(amplitude="a")}, parameters={"a": "b", "b": "2a"})
    (problem,) = check(model)
    assert "each other" in problem.message


def test_a_singular_loop_names_its_blocks():
    blocks = {"r": step(), "first": block("gain", "r + second"), "second": block("gain", "first")}
    (problem,) = check(Model(blocks))
    assert "first and second" in problem.message


def test_a_newer_format_is_refused_by_name(write):
    (problem,) = check(load(write('format = 2\n[blocks]\nr = { type = "step" }\n')))
    assert "Upgrade" in problem.message


def test_setting_a_parameter_leaves_the_model_as_it_was():
    model = Model({"y": step(amplitude="2K")}, parameters={"K": 1})
    assert simulate(model, parameters={"K": 3})["y"][0] == 6
    assert simulate(model, parameters={"y.amplitude": "K + 4"})["y"][0] == 5
    assert simulate(model)["y"][0] == 2
