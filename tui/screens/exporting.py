"""The response, written to a file."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from ...engine import Result, editing
from ..render.image import IMAGE_SUFFIXES, save_image
from ..render.report import run_report
from .desk import Desk
from .files import ask_for_path

_HINT = "The ending decides: .csv values, .json values and features, .txt report, .png or .svg."
_REPORT_SIZE = 80, 20


def export(desk: Desk) -> None:
    if result := desk.bench.result:
        name = f"{Path(desk.bench.document.name).stem}.csv"
        ask_for_path(desk, "Export", _HINT, name, partial(_write, desk, result))


def _write(desk: Desk, result: Result, path: Path) -> str | None:
    title, suffix = desk.bench.model.title, path.suffix.lower()
    texts = {
        ".csv": result.to_csv,
        ".json": result.to_json,
        ".txt": lambda: run_report(result, title, *_REPORT_SIZE, desk.ascii_only).plain + "\n",
    }
    try:
        if suffix in IMAGE_SUFFIXES:
            save_image(result, path, title)
        elif suffix in texts:
            editing.write_text(path, texts[suffix]())
        else:
            return f"End the name with one of {' '.join([*texts, *IMAGE_SUFFIXES])}."
    except OSError as error:
        return f"{path} cannot be written: {error.strerror}. Choose another name."
    except ValueError as error:
        return f"{path}: {error}"
    desk.say(f"Wrote {path}.")
    return None
