"""However it is garbled, input gives a result or a ModelError, and never anything else."""

from contextlib import suppress
from pathlib import Path

from building import block, step
from exactsim.engine import Model, ModelError, Problem, check, editing, examples
from hypothesis import given, settings
from hypothesis import strategies as st

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)

WORDS = [
    *"()[]+-*/^,.; sryeKt0129²−×",
    "exp(",
    "max(",
    "sqrt(",
    "1e308",
    "__import__",
    "\x1b",
    "\0",
]
MARKS = [*"[]{}=\"'#,.;\n\r\\ 0aK转", "", '"""', "nan", "true", "1979-05-27", "[[", "type"]
CELLS = [*',;\t "\n\n.-:/0123', "t", "level", "2024-01-31", "10:00:00", "NaN", "1e999", "#", "PM"]
TEXTS = [*examples().values(), Path(__file__).with_name("format-1.toml").read_text("utf-8")]


def pieces(alphabet, most):
    return st.lists(st.sampled_from(alphabet), max_size=most).map("".join)


def only_problems(model):
    return all(isinstance(problem, Problem) and problem.message for problem in check(model))


@seeded
@given(pieces(WORDS, 12), st.sampled_from(["in", "G", "num", "y0"]))
def test_any_text_in_a_field(text, key):
    fields = block("tf", "r", **({"den": [1, 1]} if key == "num" else {"G": "1/(s+1)"})) | {
        key: text
    }
    assert only_problems(Model({"r": step(), "y": fields}, parameters={"K": 2}))


@seeded
@given(st.sampled_from(TEXTS), st.floats(0, 1), st.integers(0, 9), pieces(MARKS, 3))
def test_a_garbled_model_is_refused_or_is_saved_back_as_it_reads(text, share, cut, inserted):
    at = int(share * len(text))
    model = None
    with suppress(ModelError):
        model = editing.parse_model(text[:at] + inserted + text[at + cut :])
    if model is not None:
        assert only_problems(model)
        assert editing.alike(editing.parse_model(editing.model_text(model)), model)


@seeded
@given(text=pieces(CELLS, 30), column=st.sampled_from([None, "level", "3"]))
def test_any_text_as_a_record(tmp_path_factory, text, column):
    path = tmp_path_factory.mktemp("records") / "log.csv"
    path.write_text(f"t,level\n{text}", "utf-8")
    assert only_problems(Model({"y": block("data", file=str(path), column=column)}))
