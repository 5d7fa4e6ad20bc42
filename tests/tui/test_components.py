"""Components in the workbench: the model's own, included ones, and the library's."""

import math
from pathlib import Path

import pytest
from exactsim.engine import editing, load

PART = """\
[components.actuator]
summary = "A slow valve."
law = "{K}/({T}s + 1)"
inputs = { demand = "the position wanted" }
[components.actuator.parameters]
T = { unit = "s", hint = "The time constant.", default = 2 }
K = "3*T"
[components.actuator.blocks]
free = { type = "lag", in = "demand", K = "1/T", A = "1/T" }
position = { type = "gain", in = "free", K = "K" }
"""
MODEL = '[parameters]\nT = 100\n[blocks]\nr = { type = "step" }\n'


@pytest.fixture
def valve(start):
    Path("m.toml").write_text(PART + MODEL)
    return start("m.toml").do("jaactu<enter>valve<escape>")


def test_every_type_is_in_sight_while_choosing(valve):
    words = valve.do("a").look().partition("└")[0].replace("▸", " ").split()
    assert {*editing.block_types(valve.model), "actuator", "pid_governor"} <= set(words)
    assert "A slow valve." in valve.do("actu").look()


def test_a_component_is_added_with_its_hints_and_tuned(valve):
    assert dict(valve.model.blocks["valve"]) == {"type": "actuator", "in": "r"}
    assert valve.bench.result.features["valve"].final == pytest.approx(6)
    # Its default for K is in terms of its own T, and not the model's.
    assert "(3*T)/(2s + 1)" in valve.look()
    assert "The time constant. In s." in valve.do("e").fill(T="2").look()
    features = valve.do("<escape>+").bench.result.features["valve"]
    assert features.rise_time == pytest.approx(2.2 * math.log(9), 1e-4)


def test_an_inner_signal_is_shown_completed_and_renamed(valve):
    valve.do("vvalve.free<enter>again<enter>twice<enter>valve.fr<tab><enter>2<escape>")
    assert valve.model.blocks["twice"]["in"] == "valve.free"
    assert valve.bench.result.features["valve.free"].final == pytest.approx(1)
    assert "→   valve" in valve.look()
    valve.do("3avalve.T<enter>1, 4<escape>1ke<up><up>tap<escape>s")
    saved = load("m.toml")
    assert saved.blocks["twice"]["in"] == "tap.free"
    assert saved.simulation["outputs"] == ("tap", "tap.free")
    assert dict(saved.value(("sweep",))) == {"tap.T": (1, 4)}
    assert Path("m.toml").read_text().startswith(PART)
    finals = [row.features["tap"].final for row in valve.do("3r").desk.page("Study").study.found]
    assert finals == pytest.approx([3, 12])


def test_a_search_starts_from_a_components_own_value(valve):
    valve.do("3]eabs(final(valve) - 9)<escape>avalve.T<enter>1, 9<escape>r")
    found = valve.desk.page("Study").study.found
    assert found.start == {"valve.T": 2}
    assert valve.do("A").model.blocks["valve"]["T"] == pytest.approx(3, 1e-3)


def test_a_file_is_included_and_the_start_made_steady_from_the_settings(start):
    Path("parts.toml").write_text(PART)
    Path("m.toml").write_text('[blocks]\ny = { type = "actuator", in = "1" }\n')
    user = start("m.toml")
    assert "unknown type" in user.look()
    user.do("g").fill(initial="st<tab>", include="parts.toml").do("<escape>s")
    assert user.bench.result["y"][0] == pytest.approx(6)
    assert editing.alike(load("m.toml"), user.model)
