import random
import time

import pytest
from rich.cells import cell_len

LETTERS = "aaeedcJK/!hljk+-<>tuUpPvgfrsSoxE1234z:?qwWiI0[]HLmFyRDVAOXb" + "0123456789.,()*^ =s转"
NAMED = "up down left right home end pageup pagedown tab shift+tab backspace delete ctrl+u ctrl+w"
KEYS = [*LETTERS, *NAMED.split(), *["enter"] * 14, *["escape"] * 8, "ctrl+c"]
SIZES = [(80, 24)] * 4 + [(140, 40), (30, 8), (31, 9), (45, 12), (200, 9), (33, 60), (1, 1), (0, 0)]

ODD = """\
title = 5
stray = 1
[parameters]
a = [1, 2]
b = { c = 1 }
[blocks]
n = 3
"" = { type = 7, in = [] }
m = { type = "state_space", in = "n", A = [[], [1]], B = true, C = 1979-05-27, x = {} }
v = { type = "lookup", in = ["t", "t"], x = [0, 1], y = [0, 1], z = [[1, nan], [3, inf]] }
[matrices]
G = []
H = [[1, "s"], 2]
[equations]
e = ["a"]
[simulation]
outputs = { a = 1 }
odd = 2
[subsystems]
one = 3
two = []
[sweep]
n = { K = [], x = { y = 1 } }
[optimize]
vary = 1
maximize = []
[shoot]
unknowns = { a = 1 }
targets = ["y"]
"""


def mash(user, seed, count, keys=KEYS):
    chance = random.Random(seed)
    for _ in range(count):
        key = chance.choice(keys)
        # A slash in a file's name could lead out of the test's folder.
        if key == "/" and len(user.desk.views) > 1:
            continue
        user.desk.press(key)
        if chance.random() < 0.05:
            user.size = chance.choice(SIZES)
        if chance.random() < 0.2:
            patience = time.monotonic() + 0.3
            user.wait(lambda: not user.bench.busy or time.monotonic() > patience)  # noqa: B023
        rows = user.desk.paint(*user.size)
        assert [cell_len(row.text) for row in rows] == [user.size[0]] * user.size[1]
        assert "itself" not in (user.bench.failure or ""), user.model.blocks
        assert "itself failed" not in "".join(row.text for row in rows), user.model.blocks


@pytest.mark.parametrize("seed", range(6))
def test_random_keys_at_random_sizes_never_crash_it(start, loop_file, monkeypatch, seed):
    monkeypatch.setenv("EDITOR", "true")
    if seed % 3 == 2:
        loop_file.write_text(ODD)
    mash(start(loop_file if seed % 3 else "single-loop", ascii_only=seed > 3), seed, 200)


@pytest.mark.parametrize(
    ("source", "script"),
    [
        ("gain-sweep", "3r"),
        ("least-surface", "3r"),
        ("odd", "3"),
        ("wood-berry", "4"),
        ("odd", "4"),
    ],
)
def test_random_keys_on_the_study_and_analysis_pages(start, loop_file, source, script):
    loop_file.write_text(ODD)
    user = start(loop_file if source == "odd" else source).do(script)
    keys = [*"wwWjjkhlOOX/Aberrad[]+uzfx12,.", "enter", "down", "tab", "end", *["escape"] * 5]
    for seed in range(3):
        mash(user.press("<escape>" * 3 + script[0]), seed, 40, keys)
