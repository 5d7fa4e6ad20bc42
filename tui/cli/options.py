"""The arguments and options that commands share."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ...engine import ModelError, Problem, editing, examples


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def model_names(incomplete: str) -> list[str]:
    """For completion: the examples, model files and folders that begin with this."""
    paths = glob.glob(f"{glob.escape(incomplete)}*")  # noqa: PTH207 (the path stays as it is typed)
    names = [f"{path}/" if Path(path).is_dir() else path for path in sorted(paths)]
    names = [name for name in names if name.endswith(("/", ".toml"))]
    return names + [name for name in examples() if name.startswith(incomplete)]


Source = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A model file, or the name of an example.", autocompletion=model_names
    ),
]
Opened = Annotated[
    str | None,
    typer.Argument(help="A model file, an example, or a new file.", autocompletion=model_names),
]
Set = Annotated[
    list[str] | None,
    option("--set", "NAME=VALUE", "Change a parameter, or a block's as c.K. Repeatable."),
]
Method = Annotated[
    str | None, option("--method", "NAME", f"One of: {', '.join(editing.methods())}.")
]
Tolerance = Annotated[
    str | None, option("--tolerance", "SHARE", "The error allowed in a step. Default: 1e-6.")
]
Duration = Annotated[str | None, option("--duration", "TIME", "When the run ends, or auto.")]
Step = Annotated[str | None, option("--step", "TIME", "The time between output values, or auto.")]
IntegrationStep = Annotated[
    str | None,
    option("--integration-step", "TIME", "The fixed step, or the longest that a method may take."),
]
Outputs = Annotated[list[str] | None, option("--output", "SIGNAL", "A signal to show. Repeatable.")]
Csv = Annotated[str | None, option("--csv", "FILE", "Write the values to a file; - prints them.")]
Image = Annotated[str | None, option("--image", "FILE", "Draw the plot in a .png or .svg file.")]
Require = Annotated[
    list[str] | None,
    option("--require", "TEST", 'Exit with 1 unless it holds: "overshoot(y) < 10". Repeatable.'),
]
Verify = Annotated[
    bool, typer.Option("--verify", help="Measure the run's error against an independent method.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Ascii = Annotated[bool, typer.Option("--ascii", help="Draw with plain characters only.")]


def assignments(texts: Sequence[str] | None, option: str = "--set") -> dict[str, str]:
    """The text that each NAME=TEXT gives its name."""
    pairs = [[part.strip() for part in text.split("=", 1)] for text in texts or ()]
    faulty = [pair for pair in pairs if len(pair) < 2 or not all(pair)]
    if faulty:
        raise ModelError(
            Problem(f'{option} "{"=".join(pair)}" needs a name and a value, as in {option} K=2.')
            for pair in faulty
        )
    return {pair[0]: pair[1] for pair in pairs}


def parameters(changes: Sequence[str] | None) -> dict[str, Any]:
    return {name: editing.parse_value(text) for name, text in assignments(changes).items()}


def run_keywords(
    changes: Sequence[str] | None,
    method: str | None,
    tolerance: str | None,
    duration: str | None,
    step: str | None,
    integration_step: str | None,
    outputs: Sequence[str] | None,
) -> dict[str, Any]:
    """The options as keywords of `simulate`. The model's own checks judge the values."""
    numbers = {
        "tolerance": tolerance,
        "duration": duration,
        "step": step,
        "integration_step": integration_step,
    }
    return {
        "parameters": parameters(changes),
        "method": method and method.lower(),
        **{key: text and editing.parse_value(text) for key, text in numbers.items()},
        "outputs": [name.strip() for text in outputs or () for name in text.split(",")] or None,
    }
