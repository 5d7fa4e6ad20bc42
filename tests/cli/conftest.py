import json
from typing import NamedTuple

import pytest
from exactsim.tui.cli import run_command


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def exact(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder, on a screen of 80 by 24."""
    monkeypatch.chdir(tmp_path)
    for name, value in {
        "COLUMNS": "80",
        "LINES": "24",
        "TERM": "xterm",
        "LC_ALL": "C.UTF-8",
    }.items():
        monkeypatch.setenv(name, value)

    def workbench(source, ascii_only):
        print("workbench", source, ascii_only)
        return 0

    return lambda *words: Done(run_command(words, workbench), *capsys.readouterr())
