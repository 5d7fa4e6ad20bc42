"""Imports run one way, and the fronts use the engine only through its public names."""

import ast
from pathlib import Path

import pytest
from exactsim import engine
from exactsim.engine import editing

ROOT = Path(__file__).parents[1]
LAYERS = {
    "engine": [
        *("expression", "blocks", "model", "compiler", "solvers"),
        *("response", "studies", "analysis"),
    ],
    "tui": ["render", "cli"],
}
ENGINE_BASE = {"problems", "limits", "files", "graphs"}
SOURCES = sorted(path.relative_to(ROOT) for top in LAYERS for path in (ROOT / top).rglob("*.py"))


def imports(path):
    """Each import as the parts of a name, with those of this project taken from its root."""
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parts[: -node.level] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def rank(parts):
    top, name = parts[0], parts[1].removesuffix(".py")
    if top == "engine" and name in ENGINE_BASE:
        return -1
    return LAYERS[top].index(name) if name in LAYERS[top] else len(LAYERS[top])


def offenders(is_wrong):
    assert SOURCES
    return [(str(p), ".".join(name)) for p in SOURCES for name in imports(p) if is_wrong(p, name)]


def test_imports_run_towards_the_lower_layers():
    assert not offenders(lambda p, name: name[0] == p.parts[0] and rank(name) > rank(p.parts))


def test_the_engine_knows_no_terminal():
    fronts = {"tui", "rich", "textual", "typer", "plotext"}
    assert not offenders(lambda path, name: path.parts[0] == "engine" and name[0] in fronts)


def test_the_fronts_use_only_public_names():
    public = {("engine",), ("engine", "editing"), *(("engine", name) for name in engine.__all__)}
    public |= {("engine", "editing", name) for name in editing.__all__}
    assert not offenders(
        lambda path, name: path.parts[0] == "tui" and name[0] == "engine" and name not in public
    )


@pytest.mark.parametrize("slow", [("scipy", "signal"), ("control",)])
def test_slow_libraries_are_never_imported(slow):
    assert not offenders(lambda _, name: name[: len(slow)] == slow)
