import math

import pytest
from exactsim.engine import editing
from exactsim.tui.state.knobs import nudged


def final(user, name="y"):
    return user.bench.result.features[name].final


def test_every_type_is_on_screen_with_the_hint_for_the_field(user):
    screen = user.do("jje<up>").look()
    assert set(editing.BLOCK_TYPES) <= set(screen.replace("▸", " ").split())
    assert "The input u" in screen


@pytest.mark.parametrize("kind", editing.BLOCK_TYPES)
def test_each_field_of_each_type_can_be_filled_in(start, kind):
    user, declared = start(), editing.BLOCK_TYPES[kind]
    user.press(f"a{kind}<enter>b<down>" + "t<down>" * bool(declared.inputs.least))
    user.press("".join(f"{k + 2}<down>" for k in range(len(declared.parameters)))).do("<escape>")
    written = user.model.blocks["b"]
    assert written["type"] == kind
    assert [int(written[p.name]) for p in declared.parameters] == [
        k + 2 for k in range(len(declared.parameters))
    ]
    assert user.bench.failure is None or "itself" not in user.bench.failure


def test_a_bad_value_is_kept_and_explained_beside_its_field(user):
    rows = user.do("jje2*Kq").look().splitlines()
    field = next(k for k, row in enumerate(rows) if "▸ K " in row)
    assert "2*Kq" in rows[field]
    assert 'unknown parameter "Kq"' in rows[field + 1]
    screen = user.do("<escape>s").look()
    assert "▸ ! c" in screen
    assert "stale" in screen
    assert 'K = "2*Kq"' in user.model.path.read_text()


def test_a_stale_response_cannot_be_pinned_or_exported(user):
    user.do("jjd")
    assert "stale" in user.do("p").look()
    assert user.bench.pinned is None
    assert "Export" not in user.do("x").look()


def test_a_transfer_function_is_shown_as_understood(user):
    screen = user.do("<end>e6/s(2s+4)").look()
    rows = [row[41:-1].strip() for row in screen.partition("Hint")[2].splitlines()[1:4]]
    assert rows == ["3", "──────────", "s(s + 2)"]


def test_a_nonlinear_block_shows_its_curve(start):
    user = start(ascii_only=True).do("arelay<enter><enter>t<enter>7")
    rows = [row[41:-1] for row in user.look().splitlines() if "****" in row[41:]]
    assert rows[0].index("*") > rows[-1].rindex("*") - 2
    assert len(rows) == 2


def test_names_complete(user):
    user.do("<end>e<up><up>speed<escape>ke<up>r - sp<tab><escape>")
    assert user.model.blocks["c"]["in"] == "r - speed"


def test_renaming_follows_every_use_and_is_one_undo(user):
    before = user.model
    # On the way to "cart" the name is "c", which is taken.
    user.do("<end>e<up><up>cart<escape>")
    assert list(user.model.blocks) == ["r", "c", "cart"]
    assert user.model.blocks["c"]["in"] == "r - cart"
    assert user.model.blocks["cart"]["in"] == "c"
    assert dict(user.model.features["reference"]) == {"cart": "r"}
    assert user.do("u").model == before


def test_a_taken_name_is_refused_with_the_reason(user):
    assert "is taken" in user.do("<end>e<up><up>r").look()
    assert "still called y" in user.do("<escape>").look()
    assert not user.bench.document.unsaved


def test_changing_the_type_keeps_the_fields_that_still_apply(user):
    user.do("jje<up><up><up>lag<enter><escape>")
    assert dict(user.model.blocks["c"]) == {"type": "lag", "in": "r - y", "K": "Kp"}


def test_a_misspelt_key_can_be_cleared(start, loop_file):
    loop_file.write_text(loop_file.read_text().replace("K =", "Kk ="))
    user = start(loop_file).do("!e<backspace><escape>")
    assert dict(user.model.blocks["c"]) == {"type": "gain", "in": "r - y"}
    assert not user.bench.problems


@pytest.mark.parametrize(
    "edit",
    [
        "d",
        "c",
        "J",
        "K",
        "+",
        "<",
        "e5<escape>",
        "again<enter><escape>",
        "v<enter>",
        "gT<escape>",
        "2F",
    ],
)
def test_undo_and_redo(user, edit):
    before = user.do("jj").model
    after = user.do(edit).model
    assert after != before
    assert user.do("u").model == before
    assert not user.bench.document.unsaved
    assert user.do("U").model == after


def test_copy_reorder_and_find(user):
    user.do("/gain<enter>cK")
    assert list(user.model.blocks) == ["r", "c2", "c", "y"]
    assert user.model.blocks["c2"] == user.model.blocks["c"]


def test_the_table_marks_what_feeds_and_what_is_fed(user):
    rows = user.do("jj").look().splitlines()[3:7]
    assert [row[2] for row in rows] == ["→", "→", "▸", "↔"]
    assert user.do("k").look().splitlines()[5][2] == "←"


def test_a_matrix_is_edited_as_a_grid_and_used_by_an_equation(start):
    user = start().do("a<enter><enter>[1, 2]<escape>")
    user.do("amatrix<enter><enter><enter>1/(s+1)<tab>3<enter><tab>4/(s+2)<escape><escape>")
    assert user.model.matrices["G"] == (("1/(s+1)", 3), (0, "4/(s+2)"))
    user.do("aequation<enter><enter>G * r<escape>")
    assert [final(user, "y[1]"), final(user, "y[2]")] == pytest.approx([7, 4], 1e-5)
    user.do("ke<enter><down><backspace><right><backspace><escape><escape>")
    assert user.model.matrices["G"] == (("1/(s+1)", 3),)


def test_settings(user):
    user.press("g").fill(
        outputs="y, c", duration="12", step="0.5", reference="y = 2*r", band="0.05"
    )
    user.do("<escape>")
    assert dict(user.model.simulation) == {"outputs": ("y", "c"), "duration": 12, "step": 0.5}
    assert len(user.bench.result.time) == 25
    assert user.bench.result.features["y"].steady_error == pytest.approx(1, 1e-5)
    assert user.bench.result.band("y") == pytest.approx((0.95, 1.05), 1e-5)


def test_tuning_reaches_parameters_and_numbers_inside_a_formula(user):
    user.do("jj+")
    assert (user.model.parameters["Kp"], user.model.blocks["c"]["K"]) == (4.2, "Kp")
    user.do("jl-2-")
    assert user.model.blocks["y"]["G"] == "1/s(s+1.8)"
    peak_time = math.pi / math.sqrt(4.2 - 0.9**2)
    assert user.bench.result.features["y"].peak_time == pytest.approx(peak_time, 1e-4)
    user.do("tr.ampl<enter>>")
    assert final(user) == pytest.approx(1.01, 1e-5)


@pytest.mark.parametrize("value", [1, 2, 5, 9.5, -1, -20, 0.1, 3e-9, 4.8e12])
def test_a_nudge_is_small_and_the_opposite_one_undoes_it(value):
    for direction in (1, -1):
        moved = nudged(value, direction)
        assert 0.03 < direction * (moved - value) / abs(value) < 0.101
        assert nudged(moved, -direction) == value


@pytest.mark.parametrize("text", ["[/]", "x[i]", "转速", "[bold]b"])
def test_text_shows_as_typed(start, tmp_path, text):
    path = tmp_path / "odd.toml"
    path.write_text(f'title = "{text}"\n[blocks]\n"{text}" = {{ type = "step" }}\n', "utf-8")
    user = start(path)
    assert user.look().count(text) >= 3
    for script, shown in (
        ("e", f"Block {text}"),
        ("<escape>/", f"▸ {text}"),
        ("<escape>d", f"Deleted {text}"),
    ):
        assert shown in user.do(script).look()


def test_the_palette_runs_a_command_and_an_unavailable_one_says_why(user):
    assert "nothing to undo" in user.do(":undo<enter>").look()
    user.do(":delete<enter>")
    assert not user.model.parameters
    assert "Edit the model as text" in user.do("?<pagedown>").look()
