import numpy as np
import pytest
from building import block, step
from exactsim.engine import Model, check, editing, expand, load, save, simulate

PARTS = """\
[components.filter]
inputs = ["u"]
parameters.T = { unit = "s", hint = "The time constant.", bound = "positive" }
parameters.K = 1
parameters.most = { optional = true }
checks."K*T < 100" = "Lower K."
blocks.x = { type = "lag", in = "K*u/T", A = "1/T" }
blocks.out = { type = "pid", in = "x", upper = "most" }

[components.twice]
inputs = { u = "what is filtered" }
outputs = ["second", "first"]
parameters.T = 1
derived.half = "T/2"
blocks.first = { type = "filter", in = "u", T = "T", K = 2 }
blocks.second = { type = "filter", in = "first", T = "half" }
"""
USE = """
[parameters]
T = 2

[blocks]
u = { type = "step" }
y = { type = "twice", in = "u", T = "T" }
"""


def twice(t, lag):
    return 2 * (1 - np.exp(-t / lag)) ** 2


def problems(text):
    return check(editing.parse_model(text, "m.toml"))


def test_nested_components_with_names_that_the_model_also_uses():
    result = simulate(editing.parse_model(PARTS + USE), outputs=["y", "y.first", "y.first.x"])
    assert result["y"] == pytest.approx(twice(result.time, 2), abs=2e-5)
    assert result["y.first.x"] == pytest.approx(2 - 2 * np.exp(-result.time / 2), abs=2e-5)


@pytest.mark.parametrize("name", ["T", "y.T"])
def test_a_components_parameter_is_set_like_any_other(name):
    result = simulate(editing.parse_model(PARTS + USE), parameters={name: 5})
    assert result["y"] == pytest.approx(twice(result.time, 5), abs=2e-5)


def test_each_use_has_its_own_states_and_may_leave_out_an_optional_limit():
    text = PARTS + USE + 'a = { type = "filter", in = "y.first", T = 3, most = 0.5 }\n'
    found = simulate(editing.parse_model(text), outputs=["a", "a.x", "y"]).features
    assert [found[name].final for name in ("a", "a.x", "y")] == pytest.approx([0.5, 2, 2])


def test_a_vector_passes_through_a_component():
    text = PARTS + USE.replace('"step"', '"step", amplitude = [1, 3]')
    result = simulate(editing.parse_model(text))
    assert result["y[2]"] == pytest.approx(3 * twice(result.time, 2), abs=1e-4)


def test_expanding_flattens_and_keeps_the_parameters_alive(tmp_path):
    plain = load(save(expand(editing.parse_model(PARTS + USE)), tmp_path / "plain.toml").path)
    assert plain.value(("components",)) is None
    result = simulate(plain, parameters={"T": 3})
    assert result["y"] == pytest.approx(twice(result.time, 3), abs=2e-5)


def test_renaming_a_use_follows_into_its_inner_signals():
    model = editing.parse_model(PARTS + USE + 'z = { type = "gain", in = "y.first" }\n')
    assert model.renamed("y", "w").blocks["z"]["in"] == "w.first"


def test_the_form_is_offered_the_components_with_their_hints():
    types = editing.block_types(editing.parse_model(PARTS + USE))
    assert types["filter"].parameters[0].hint == "The time constant. In s."
    assert "what is filtered" in types["twice"].inputs.hint
    assert {"lag", "pipe"} <= types.keys()


def test_included_files_are_found_beside_the_file_that_names_them(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/all.toml").write_text('include = "filters.toml"\n')
    (tmp_path / "parts/filters.toml").write_text(PARTS)
    (tmp_path / "m.toml").write_text('include = ["parts/all.toml", "parts/filters.toml"]\n' + USE)
    result = simulate(load(tmp_path / "m.toml"))
    assert result["y"] == pytest.approx(twice(result.time, 2), abs=2e-5)


def test_a_fault_in_an_included_file_is_placed_there(tmp_path):
    (tmp_path / "parts.toml").write_text(PARTS.replace("unit =", "units ="))
    (tmp_path / "m.toml").write_text('include = "parts.toml"\n' + USE)
    (problem,) = check(load(tmp_path / "m.toml"))
    assert (problem.file, problem.line) == (str(tmp_path / "parts.toml"), 3)
    assert '"unit"' in problem.message


def test_a_cycle_of_includes_is_named(tmp_path):
    (tmp_path / "a.toml").write_text('include = "b.toml"\n' + USE)
    (tmp_path / "b.toml").write_text('include = "a.toml"\n')
    (problem,) = check(load(tmp_path / "a.toml"))
    assert "a.toml includes b.toml includes a.toml" in problem.message


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        (
            '"lag", in = "K*u/T", A = "1/T"',
            '"twice", in = "u"',
            ("blocks", "y"),
            "twice holds filter holds twice",
        ),
        ('"twice", in = "u", T', '"twice", in = "u", Tt', ("blocks", "y", "Tt"), '"T"'),
        ('"twice", in = "u",', '"twice", in = "uu",', ("blocks", "y", "in"), "uu"),
        (
            '"twice", in = "u",',
            '"twice", in = ["u", "u"],',
            ("blocks", "y", "in"),
            "takes 1, not 2",
        ),
        ('"twice", in = "u", T = "T"', '"filter", in = "u"', ("blocks", "y", "T"), "missing"),
        (
            '"twice", in = "u", T = "T"',
            '"filter", in = "u", T = -1',
            ("blocks", "y", "T"),
            "above 0",
        ),
        ('"twice", in = "u", T = "T"', '"filter", in = "u", T = 200', ("blocks", "y"), "Lower K"),
        ('type = "twice"', 'type = "twise"', ("blocks", "y", "type"), '"twice"'),
        ('in = "first", T', 'in = "y", T', ("blocks", "y"), 'unknown signal "y.y"'),
        ('"second", "first"', '"secnd"', ("components", "twice", "outputs"), '"second"'),
    ],
)
def test_a_fault_is_reported_once_where_it_can_be_mended(old, new, place, words):
    assert old in PARTS + USE
    (problem,) = problems((PARTS + USE).replace(old, new))
    assert problem.place == place
    assert words in problem.message
    assert problem.line


def test_components_that_multiply_are_refused_before_they_are_built():
    components = {"c0": {"blocks": {"x": step()}}}
    for level in range(1, 30):
        components[f"c{level}"] = {"blocks": {f"x{k}": block(f"c{level - 1}") for k in range(10)}}
    (problem,) = check(Model({"y": block("c29")}, components=components))
    assert "limit of 20,000 blocks" in problem.message


def test_a_models_own_component_hides_a_shipped_type_of_that_name():
    components = {name: {"blocks": {"x": step(amplitude=7)}} for name in ("pipe", "alarm")}
    model = Model(
        {"a": block("pipe"), "b": block("alarm"), "y": block("sum", "a + b")}, components=components
    )
    assert simulate(model)["y"][0] == 14
