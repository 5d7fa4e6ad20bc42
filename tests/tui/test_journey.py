"""The whole program, driven through Textual's pilot."""

import asyncio
import math
import os
from pathlib import Path

import numpy as np
import pytest
from exactsim.engine import Result, load
from exactsim.tui.app import Workbench
from exactsim.tui.state.document import Document
from textual import events
from workbench_user import PATIENCE, keys

SNAPSHOTS = Path(__file__).parent / "snapshots"


def overshoot(gain):
    """Of the loop gain/(s^2 + s + gain)."""
    zeta = 1 / (2 * math.sqrt(gain))
    return 100 * math.exp(-math.pi * zeta / math.sqrt(1 - zeta**2))


async def do(pilot, script=""):
    # Posted all at once, as keys that were typed ahead on a slow link arrive.
    for key in keys(script):
        pilot.app.post_message(events.Key(key, key if len(key) == 1 else None))
    await pilot.pause()
    async with asyncio.timeout(PATIENCE):
        while True:
            # A page asks for the work that it needs when it is drawn.
            pilot.app.surface.repaint()
            if not pilot.app.bench.busy:
                break
            await pilot.pause(0.01)
    await pilot.pause()
    return pilot.app.surface.text


def test_from_an_empty_model_to_a_tuned_loop_saved_and_reopened():
    async def journey():
        app = Workbench()
        async with app.run_test(size=(80, 24)) as pilot:
            assert "New model" in await do(pilot)
            await pilot.press("enter")
            assert "Press a to add a block" in await do(pilot)
            await pilot.press("a", "enter", "escape")
            # The zero cancels one of the plant's poles, which leaves K/(s(s + 1)) in the loop.
            await do(pilot, "api<enter><enter><enter>2<enter>3<escape>")
            screen = await do(pilot, "atf<enter><enter><enter>1/(s+1)(s+3)<escape>")
            assert {name: dict(fields) for name, fields in app.bench.model.blocks.items()} == {
                "r": {"type": "step"},
                "c": {"type": "pi", "in": "r - y", "K": 2, "A": 3},
                "y": {"type": "tf", "in": "c", "G": "1/(s+1)(s+3)"},
            }
            assert f"overshoot      {overshoot(2):.4g} %" in screen
            assert app.bench.model.features == {"reference": {"y": "r"}}

            await pilot.press("p", "up", "plus", "plus")
            screen = await do(pilot)
            assert app.bench.model.blocks["c"]["K"] == 2.4
            assert f"{overshoot(2.4):.4g} %  {overshoot(2):.4g} %" in screen

            await do(pilot, "u")
            assert app.bench.result.features["y"].overshoot == pytest.approx(overshoot(2.2), 1e-4)
            assert "untitled *" in await do(pilot, "s")
            assert "Saved loop.toml" in await do(pilot, "loop.toml<enter>")
            saved = app.bench.model
            await pilot.press("q")
        assert app.return_code == 0
        assert load("loop.toml") == saved

        app = Workbench()
        async with app.run_test(size=(80, 24)) as pilot:
            assert "unsaved" not in await do(pilot)
            assert f"{overshoot(2.2):.4g} %" in await do(pilot, "loop<enter>")

    asyncio.run(journey())


def test_pasting_resizing_and_escape_fused_with_the_next_key(loop_file):
    async def journey():
        app = Workbench(Document.open(str(loop_file)))
        async with app.run_test(size=(80, 24)) as pilot:
            await do(pilot, "g")
            app.post_message(events.Paste("A pasted\ntitle\x1b[31m\n"))
            await pilot.pause()
            assert app.bench.model.title == "A pasted title[31m"
            app.post_message(events.Key("alt+2", "2"))
            assert "overlaid" in await do(pilot)
            await pilot.resize_terminal(12, 3)
            assert "Make the" in await do(pilot)
            await pilot.resize_terminal(100, 30)
            assert len((await do(pilot)).splitlines()[1]) == 100

    asyncio.run(journey())


@pytest.mark.parametrize(
    ("size", "ascii_only"), [((80, 24), False), ((140, 40), False), ((80, 24), True)]
)
def test_snapshots(loop_file, monkeypatch, size, ascii_only):
    """UPDATE_SNAPSHOTS=1 writes them anew."""

    def evenly(result, name, start, stop, columns):
        times = np.linspace(start, stop, columns + 1)
        return times, result.at(name, times)

    # A real trace has a point at each of the solver's steps, so tuning that would move dots.
    monkeypatch.setattr(Result, "trace", evenly)
    settings = '[simulation]\noutputs = ["y", "c"]\nduration = 7\nstep = 0.25\ntolerance = 1e-10\n'
    loop_file.write_text(loop_file.read_text().replace("1/s(s+2)", "1/(s+0.1)(s+1.7)") + settings)
    tour = {
        "model": "jj",
        "form": "e",
        "settings": "<escape>g",
        "pinned": "<escape>p+++",
        "response": "2L",
        "stacked": "w",
        "phase": "w",
        "values": "ww",
        "sweep form": "3e2, 4, 8",
        "sweep": "<escape>r",
        "feature": "jww",
        "analysis": "4",
        "plot": "w",
        "problem": "1e<up>r - yy<escape>",
    }

    async def pictures():
        app = Workbench(Document.open(str(loop_file)), ascii_only)
        async with app.run_test(size=size) as pilot:
            await do(pilot)
            return [f"=== {name}\n{await do(pilot, script)}\n" for name, script in tour.items()]

    seen = "".join(asyncio.run(pictures()))
    file = SNAPSHOTS / f"{size[0]}x{size[1]}{'-ascii' * ascii_only}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        file.write_text(seen, "utf-8")
    assert seen == file.read_text("utf-8")
    assert seen.isascii() == ascii_only
