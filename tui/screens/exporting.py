"""Results, written to files."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ...engine import editing
from ..render.image import IMAGE_SUFFIXES, save_image
from ..render.report import run_report
from .desk import Desk
from .files import ask_for_path

_HINT = "The ending decides: .csv values, .json values and features, .txt report, .png or .svg."
_REPORT_SIZE = 80, 20


def export(desk: Desk) -> None:
    """The response."""
    if not (result := desk.bench.result):
        return
    title = desk.bench.model.title
    contents = {
        ".csv": result.to_csv,
        ".json": result.to_json,
        ".txt": lambda: run_report(result, title, *_REPORT_SIZE, desk.ascii_only).plain + "\n",
    }
    images = {str(suffix): partial(save_image, result, title=title) for suffix in IMAGE_SUFFIXES}
    export_as(desk, _HINT, "", contents, images)


def export_as(
    desk: Desk,
    hint: str,
    tag: str,
    contents: Mapping[str, Callable[[], str | bytes]],
    writers: Mapping[str, Callable[[Path], object]] | None = None,
) -> None:
    """Asks for a name, whose ending picks the content or the writer. The one offered has `tag`."""
    writers = writers or {}

    def write(path: Path) -> str | None:
        suffix = path.suffix.lower()
        try:
            if suffix in writers:
                writers[suffix](path)
            elif suffix in contents:
                editing.write_text(path, contents[suffix]())
            else:
                return f"End the name with one of {' '.join([*contents, *writers])}."
        except OSError as error:
            return f"{path} cannot be written: {error.strerror}. Choose another name."
        except ValueError as error:
            return f"{path}: {error}"
        desk.say(f"Wrote {path}.")
        return None

    name = Path(desk.bench.document.name).stem + tag + next(iter(contents))
    ask_for_path(desk, "Export", hint, name, write)
