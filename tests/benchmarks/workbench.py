"""Times the full-screen program beside bare Textual and plotext, on a pseudo-terminal.

Run it as: python tests/benchmarks/workbench.py
"""

import os
import statistics
import sys
import tempfile
import time
import timeit
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from exactsim.engine import load, simulate
from workbench_user import EXACT, Terminal

STARTS, NUDGES, BLOCKS = 11, 20, 2000
PLOT_SIZES = {(80, 24): (46, 11), (140, 40): (92, 24)}
"""The size of the model page's plot on a screen of each size."""

BARE_TABLE = """
from textual.app import App
from textual.widgets import DataTable

class Bare(App):
    def compose(self):
        yield DataTable()

    def on_mount(self):
        table = self.query_one(DataTable)
        table.add_columns("name", "type", "input", "law")
        table.add_rows([("y", "lag", "b", "119.76")] * 6)

Bare().run()
"""

DRAW = """
import math, plotext

def draw(gain, width, height):
    times = [k / 20 for k in range(201)]
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(width, height)
    plotext.plot(times, [1 - math.exp(-t) * math.cos(gain * t) for t in times], marker="braille")
    return plotext.build()
"""

BARE_PLOT = """
import sys
from rich.text import Text
from textual.app import App
from textual.widgets import Static

class Bare(App):
    gain = 2.0

    def compose(self):
        yield Static("settled")

    def on_key(self):
        self.gain += 0.1
        self.query_one(Static).update(Text.from_ansi(draw(self.gain, *map(int, sys.argv[1:]))))

Bare().run()
"""


def first_frame(command):
    began = time.perf_counter()
    with Terminal(command) as terminal:
        terminal.expect("119.76")
        return terminal.last_arrival - began


def answer(terminal, key, text=None):
    """The time until `text` shows, or else until the last byte; and the bytes sent."""
    began = time.perf_counter()
    terminal.send(key)
    if text:
        terminal.expect(text)
    else:
        terminal.read(5)
        terminal.settle()
    return terminal.last_arrival - began, len(terminal.received)


def nudges(screen, plot):
    """Medians: our time and bytes, the bare app's, plotext's time alone, and a run's alone.

    They take turns, to share any noise.
    """
    scope, model = {}, load("single-loop")
    exec(DRAW, scope)
    alone = lambda: scope["draw"](3, *plot), lambda: dict(simulate(model).features)
    bare_command = [sys.executable, "-c", DRAW + BARE_PLOT, *map(str, plot)]
    with Terminal([*EXACT, "single-loop"], screen) as ours, Terminal(bare_command, screen) as bare:
        for terminal in (ours, bare):
            terminal.expect("settled")
            answer(terminal, "jj+")
        rounds = [
            (*answer(ours, "+"), *answer(bare, "+"), *map(timed, alone)) for _ in range(NUDGES)
        ]
    return map(statistics.median, zip(*rounds, strict=True))


def timed(work):
    """The least of a few calls, since a slow yardstick would flatter the ratio."""
    return min(timeit.repeat(work, number=1, repeat=5))


def chain(folder, count):
    lags = (f'x{k} = {{ type = "lag", in = "x{k - 1}", K = 4, A = 4 }}' for k in range(1, count))
    path = Path(folder, f"chain{count}.toml")
    lines = "[blocks]", 'x0 = { type = "step" }', *lags, "[simulation]", 'outputs = ["x3"]'
    path.write_text("\n".join([*lines, "duration = 5"]))
    return str(path)


def scroll_and_edit(path):
    """Each edit comes while the run that the last one started may still be going."""
    with Terminal([*EXACT, path]) as terminal:
        terminal.expect("x3: ")
        terminal.settle()
        scrolls = [answer(terminal, "j")[0] for _ in range(15)]
        answer(terminal, "e")
        edits = []
        for count in range(1, 10):
            edits.append(answer(terminal, "7", "7" * count)[0])
            time.sleep(0.15)
    return statistics.median(scrolls), statistics.median(edits)


def show(what, ours, theirs, peer):
    print(
        f"{what:24}{1e3 * ours:7.1f} ms  {ours / theirs:5.2f} times {peer} ({1e3 * theirs:.1f} ms)"
    )


def main(folder):
    os.environ["XDG_STATE_HOME"] = folder
    # Both sides run from compiled bytecode, as installed programs do. The first start writes it.
    os.environ["PYTHONPYCACHEPREFIX"] = folder
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    ours, bare = [*EXACT, "single-loop"], [sys.executable, "-c", BARE_TABLE]
    starts = [(first_frame(ours), first_frame(bare)) for _ in range(STARTS + 1)][1:]
    show("first frame", *map(statistics.median, zip(*starts, strict=True)), "a bare table app")
    for screen, plot in PLOT_SIZES.items():
        # The last program was killed with its edits unsaved, and they are not wanted back.
        os.environ["XDG_STATE_HOME"] = tempfile.mkdtemp(dir=folder)
        what = f"nudge at {screen[0]}x{screen[1]}"
        taken, sent, bare_taken, bare_sent, draw, run = nudges(screen, plot)
        show(what, taken, bare_taken, "a bare app's plotext draw, key to screen")
        show("", taken, draw, "plotext's build() alone")
        show("  of which the run", run, draw, "plotext's build() alone")
        print(f"{'':24}{sent:7.0f} bytes, the bare app {bare_sent:.0f}")
    large, small = (scroll_and_edit(chain(folder, count)) for count in (BLOCKS, 20))
    show(f"scroll, {BLOCKS} blocks", large[0], small[0], "20 blocks")
    show(f"edit, {BLOCKS} blocks", large[1], small[1], "20 blocks")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
