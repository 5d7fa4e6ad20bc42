"""The manual's models, commands and programs run, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from exactsim import engine
from exactsim.engine import editing
from exactsim.tui.cli import COMMANDS, run_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands_in(text):
    """Those that need no terminal and no cluster. Text after a wide gap is a remark."""
    lines = (re.split(r"\s{2,}", line)[0] for line in text.splitlines())
    commands = (shlex.split(line, comments=True)[1:] for line in lines if line.startswith("exact "))
    return [words for words in commands if words[0] in COMMANDS and "--scheduler" not in words]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if FENCE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_what_a_page_shows_can_be_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for language, text in FENCE.findall(page.read_text("utf-8")):
        if language == "toml":
            model = editing.parse_model(text)
            if model.blocks:
                assert engine.check(model) == ()
                assert engine.simulate(model).signals
            if named := re.match(r"# (\S+\.toml)", text):
                Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})
        for words in commands_in(text):
            assert run_command(words, workbench=None) == 0, (words, capsys.readouterr().err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    text = FENCE.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        target = (page.parent / name if name else page).read_text("utf-8")
        headings = {
            h.lower().replace(" ", "-") for h in re.findall(r"^#+ (.*)", target, re.MULTILINE)
        }
        assert not anchor or anchor in headings


def test_the_block_reference_is_that_of_the_catalogue():
    reference = runpy.run_path(ROOT / "docs/blocks.py")["reference"]()
    assert (ROOT / "docs/blocks.md").read_text("utf-8") == reference


def test_every_public_name_command_and_page_is_listed():
    api, commands, readme = (
        (ROOT / name).read_text("utf-8")
        for name in ("docs/python.md", "docs/commands.md", "README.md")
    )
    assert [name for name in engine.__all__ if not re.search(rf"`{name}\b", api)] == []
    assert [name for name in COMMANDS if not re.search(rf"`(exact )?{name}\b", commands)] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
