"""A model as people type, paste and save it runs as a clean one does, or says why not."""

import codecs

import pytest
from exactsim.engine import ModelError, editing, load, save, simulate

CLEAN = """\
title = "Loop"  # note
[parameters]
half = 0.5
[blocks]
r = { type = "step", amplitude = -5.0 }
c = { type = "lead_lag", in = "r - y", K = "2*half", A = 3, B = 1 }
p = { type = "state_space", in = "c", A = [[0, 1], [-2, -3]], B = [[0], [1]], C = [[1, 0]] }
f = { type = "tf", in = "p", num = [1, 2], den = [1, 3, 2] }
y = { type = "tf", in = "f", G = "2*10^-1/(s^2 + s + 1)" }
[simulation]
method = "gear"
duration = "auto"
"""

SPELLINGS = [
    ("\n", "\r\n"),
    ("\n", "\r"),
    ("0.5", ".5"),
    ("0.5", '"0.5"'),
    ("0.5", "5.e-1"),
    ("-5.0", "-5."),
    ("-5.0", "−5"),
    ('"lead_lag"', '"Lead Lag"'),
    ('"lead_lag"', '"lead-lag"'),
    ('"lead_lag"', "“LEADLAG”"),
    ('type = "step", amplitude', 'Type = "Step", AMPLITUDE'),
    ("in =", "In ="),
    ("K =", "k ="),
    ("[blocks]", "[Blocks]"),
    ("[simulation]\nmethod", "[SIMULATION]\nMethod"),
    ('"gear"', '"Gear"'),
    ('"auto"', '"Auto"'),
    ("title", "Title"),
    ("r - y", "r − y"),
    ("2*half", "2·half"),
    ("2*10^-1/(s^2 + s + 1)", "2×10⁻¹/（s² ＋ s + 1）"),
    (", A = 3,", "，A\xa0= 3，"),
    ("[1, 3, 2]", "[1 3 2]"),
    ("[1, 3, 2]", "[ 1. 3  2 ]"),
    ("[1, 3, 2]", "[1,3,2]"),
    ("[1, 3, 2]", "[1; 3; 2]"),
    ("[1, 3, 2]", '"[1 6*half 2]"'),
    ("[[0, 1], [-2, -3]]", "[0 1; -2 -3]"),
    ("[[0, 1], [-2, -3]]", "[0,1;-2,-3]"),
    ("[[0, 1], [-2, -3]]", '"[0 1; -2 -3]"'),
    ("[[0], [1]]", "[0; 1]"),
    ('r = { type = "step", amplitude = -5.0 }', 'r.TYPE = "Step"\nr.Amplitude = -5'),
]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "loop.toml"


@pytest.mark.parametrize(("old", "new"), SPELLINGS)
def test_another_spelling_runs_alike_and_survives_a_save(file, old, new):
    assert old in CLEAN
    typed = CLEAN.replace(old, new).encode()
    file.write_bytes(typed)
    model = load(file)
    assert simulate(model).features == simulate(editing.parse_model(CLEAN)).features
    if new != "\r":
        save(model.with_value(("blocks", "y", "y0"), [1]))
        changed = set(file.read_bytes().split(b"\n")) ^ set(typed.split(b"\n"))
        assert [line[:3] for line in changed] == [b"y ="] * 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.5", "0,5"),
        ("0.5", '"0,5"'),
        ("A = 3,", "A = 3,5,"),
        ("[1, 3, 2]", "[1, 3,5, 2]"),
        ("[1, 3, 2]", "[1 3,5 2]"),
        ("[1, 3, 2]", '"[1,5 3 2]"'),
        ("r - y", "max(r, 0,5)"),
    ],
)
def test_a_decimal_comma_is_never_read_as_two_numbers(old, new):
    with pytest.raises(ModelError, match=r"(?i)decimal.*0\.5") as raised:
        simulate(editing.parse_model(CLEAN.replace(old, new)))
    assert raised.value.problems[0].line == CLEAN[: CLEAN.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("title", "encoding", "mark"),
    [
        ("转速回路", "utf-8", codecs.BOM_UTF8),
        ("转速回路", "utf-16-le", codecs.BOM_UTF16_LE),
        ("转速回路", "utf-16-be", b""),
        ("PI 转速回路", "gbk", b""),
        ("Regelgröße – 20 °C", "cp1252", b""),
        ("Контур скорости агрегата 1", "cp1251", b""),
    ],
)
def test_other_encodings_are_read_and_kept(file, title, encoding, mark):
    text = CLEAN.replace("Loop", title).replace("note", title)
    file.write_bytes(mark + text.encode(encoding))
    assert load(file).title == title
    save(load(file).with_value(("parameters", "half"), 0.25))
    assert file.read_bytes() == mark + text.replace("0.5", "0.25").encode(encoding)


def test_names_keep_their_case_and_a_component_keeps_its_own_spelling():
    text = '[components.PID.blocks]\nx = { TYPE = "step" }\n'
    text += '[blocks]\nk = { type = "PID" }\nK = { type = "gain", in = "k", k = 3 }\n'
    assert simulate(editing.parse_model(text))["K"][0] == 3


def test_a_file_that_changed_on_disk_is_not_overwritten_unasked(file):
    file.write_text(CLEAN)
    edited = load(file).with_value(("title",), "Mine")
    file.write_text(theirs := CLEAN + "# theirs\n")
    with pytest.raises(ModelError, match="has changed"):
        save(edited)
    assert file.read_text() == theirs
    save(save(edited, overwrite=True).with_value(("title",), "Again"))
    assert load(file).title == "Again"


def test_a_binary_file_is_named_as_such(file):
    file.write_bytes(b"PK\x03\x04\x14\x00\x00\x00\x08")
    with pytest.raises(ModelError, match="not a text file"):
        load(file)
