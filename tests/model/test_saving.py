"""A save changes only what was edited, and a new name reaches every use."""

import random

import pytest
from exactsim.engine import Model, ModelError, editing, load, save

TEXT = """\
# A loop.
format = 1

[parameters]
Kp = 2.50   # tuned by hand
Ti = "4*0.5"

[blocks]
# The set point.
r = { type = "step" }
c = {type="pi", in="r - y", K="Kp", A="1/Ti"}  # tight
y = { type = "tf", in = "c", num = [1], den = [1.0, 2, 1] }

[features]
reference = { y = "r" }
# The end.
"""
SUBTABLES = """\
[blocks.r]  # source
type = "step"

# The plant.
[blocks.y]
type = "lag"
in = "r"
A = 2  # pole
"""
DOTTED = 'blocks.r.type = "step"  # source\nblocks.y = { type = "gain", in = "r" }\n'


def rewritten(edit, text=TEXT):
    return editing.model_text(edit(editing.parse_model(text)))


@pytest.mark.parametrize("text", [TEXT, SUBTABLES, DOTTED, TEXT.replace("\n", "\r\n")])
def test_an_untouched_model_is_written_as_it_was_read(text):
    assert rewritten(lambda model: model, text) == text


@pytest.mark.parametrize(
    ("place", "value", "old", "new"),
    [
        (("parameters", "Kp"), 3, "2.50", "3"),
        (("blocks", "c", "K"), 1e-7, 'K="Kp"', "K=1e-7"),
        (("blocks", "y", "den"), [1.0, 5, 1], "2, 1]", "5, 1]"),
        (("parameters", "ω"), 1, '0.5"\n', '0.5"\n"ω" = 1\n'),
        (("parameters", "Ti"), None, 'Ti = "4*0.5"\n', ""),
        (("title",), 'a "b"', "format = 1\n", 'format = 1\ntitle = "a \\"b\\""\n'),
    ],
)
def test_an_edit_changes_only_its_own_text(place, value, old, new):
    assert rewritten(lambda model: model.with_value(place, value)) == TEXT.replace(old, new)


def test_a_moved_block_takes_its_comment_along():
    lines = rewritten(lambda model: model.moved(("blocks", "r"), 2)).splitlines()
    assert [line[0] for line in lines[8:12]] == ["c", "y", "#", "r"]


def test_a_new_parameter_stands_above_the_blocks_and_an_empty_section_is_left_out():
    model = Model({"r": {"type": "step"}}, simulation={}).with_value(("parameters", "k"), 2)
    text = 'format = 1\n\n[parameters]\nk = 2\n\n[blocks]\nr = { type = "step" }\n'
    assert editing.model_text(model) == text
    assert editing.alike(model, editing.parse_model(text))


def test_renaming_keeps_the_comments_of_the_line():
    text = rewritten(lambda model: model.renamed("Kp", "gain").renamed("y", "speed"))
    wanted = TEXT.replace("Kp", "gain").replace("- y", "- speed").replace("\ny =", "\nspeed =")
    assert text == wanted.replace("{ y =", "{ speed =")


def test_renaming_leaves_alone_what_only_looks_like_the_name():
    model = Model(
        {
            "step": {"type": "step", "amplitude": "2z"},
            "d": {"type": "discrete", "in": "step + steps + 1e3", "D": "1/z", "period": "z"},
            "g": {"type": "tf", "in": "e", "G": "e^(-2s)/(s+1)"},
            "e": {"type": "data", "file": "step.csv"},
        },
        parameters={"z": 1},
    )
    blocks = model.renamed("step", "r").renamed("z", "e1").renamed("e", "error").blocks
    assert dict(blocks["r"]) == {"type": "step", "amplitude": "2 e1"}
    assert dict(blocks["d"]) == {
        "type": "discrete",
        "in": "r + steps + 1e3",
        "D": "1/z",
        "period": "e1",
    }
    assert dict(blocks["g"]) == {"type": "tf", "in": "error", "G": "e^(-2s)/(s+1)"}
    assert blocks["error"]["file"] == "step.csv"
    with pytest.raises(ModelError, match="taken"):
        model.renamed("d", "z")


@pytest.mark.parametrize("text", [TEXT, SUBTABLES, DOTTED, ""])
def test_any_run_of_edits_reads_back_the_same(text):
    chance = random.Random(1)
    values = [1, -2.5, 1e-30, "r - y", 'a"\\#\n', [1, "k"], [[1, 2], [3, 4]], None]
    for _ in range(25):
        model = editing.parse_model(text)
        for _ in range(chance.randrange(1, 7)):
            name, other = chance.sample(["r", "c", "y", "转速", "y[1]", "n"], 2)
            match chance.randrange(6):
                case 0 if (
                    name in model.blocks and other not in model.blocks and "[" not in name + other
                ):
                    model = model.renamed(name, other)
                case 1 if name in model.blocks:
                    model = model.moved(("blocks", name), chance.randrange(4))
                case 2:
                    model = model.with_value(
                        ("blocks", name), chance.choice([None, {"type": "sum"}])
                    )
                case 3:
                    section = chance.choice(["parameters", "simulation"])
                    model = model.with_value((section, f"k{other[0]}"), chance.choice(values))
                case _:
                    model = model.with_value(
                        ("blocks", name, chance.choice("AK")), chance.choice(values)
                    )
        written = editing.model_text(model)
        found = editing.parse_model(written)
        assert list(found.blocks) == list(model.blocks)
        for section in ("blocks", "parameters", "simulation", "features"):
            assert getattr(found, section) == getattr(model, section), written
        assert ("# The end." in written) == ("# The end." in text)


@pytest.mark.parametrize(
    "value", [2, -0.5, 1e-9, 1e22, "2*Kp", (1, "min(a, b)"), ((1, 2), (3, "1/s"))]
)
def test_a_shown_value_reads_back(value):
    assert editing.parse_value(editing.format_value(value)) == value


def test_a_failed_save_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "loop.toml"
    path.write_text(TEXT)

    def full(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ModelError, match="No space left"):
        save(load(path).with_value(("parameters", "Kp"), 9))
    assert path.read_text() == TEXT
    assert list(tmp_path.iterdir()) == [path]


STUDIES = """\
[parameters]
amplitude = 2
[blocks]
r = { type = "step", amplitude = "amplitude" }
peak = { type = "lag", in = "r", A = 1 }
K = { type = "gain", in = "peak", K = 3 }
[subsystems]
peak = ["peak", "K"]
[sweep]
"K.K" = [1, "2*amplitude"]  # slowest
amplitude = "1..amplitude:0.5"
"r.amplitude" = [1, 2]
[optimize]
minimize = "peak(peak) + amplitude(K) + amplitude*K.K + peak"
subject_to = ["amplitude(amplitude) < r.amplitude"]
vary = { amplitude = [0, 1], K.K = [0, "amplitude"] }
[shoot]
unknowns = ["K.K", "amplitude"]
targets = { K = "amplitude", peak = 1 }
"""


def test_a_new_name_reaches_the_studies_but_not_features_or_fields_of_the_same_name():
    def edit(model):
        return model.renamed("amplitude", "a").renamed("peak", "p").renamed("K", "g")

    text = rewritten(edit, STUDIES)
    assert text.partition("[subsystems]\n")[2].splitlines() == [
        'peak = ["p", "g"]',
        "[sweep]",
        '"g.K" = [1, "2*a"]  # slowest',
        'a = "1..a:0.5"',
        '"r.amplitude" = [1, 2]',
        "[optimize]",
        'minimize = "peak(p) + amplitude(g) + a*g.K + peak"',
        'subject_to = ["a(a) < r.amplitude"]',
        'vary = { a = [0, 1], g = { K = [0, "a"] } }',
        "[shoot]",
        'unknowns = ["g.K", "a"]',
        'targets = { g = "a", p = 1 }',
    ]
