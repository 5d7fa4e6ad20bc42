"""From a model to a file."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .. import limits
from ..files import read_text, write_text
from ..problems import BadValue, ModelError, Problem
from .model import Model, Origin, assemble, parts
from .reading import parse_model
from .writing import model_text


def save(
    model: Model, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Model:
    """Writes the model, finished or not, changing only the lines of what was edited.

    `path` defaults to the model's own file. Returns the model as it now stands there.
    Raises ModelError, and leaves the file as it was, if it cannot be written, or if it has
    changed since the model was read and `overwrite` is not given.
    """
    data, origin = parts(model)
    target = path if path is not None else origin.path
    if target is None:
        raise ModelError([Problem("the model has no file yet. Give a path to save it to.")])
    name, file, text = os.fspath(target), Path(target).absolute(), model_text(model)
    if not overwrite and file == origin.path and _has_changed(file, origin):
        message = "has changed since it was read. Save under another name, or open it again."
        raise ModelError([Problem(message, file=name)])
    encoding = origin.encoding if _can_encode(text, origin.encoding) else "utf-8"
    try:
        stored = parts(parse_model(text, name, file))[1]
        write_text(file, text.encode(encoding))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        message = f"cannot be written: {reason}. Save it under another name."
        raise ModelError([Problem(message, file=name)]) from None
    return assemble(data, replace(stored, encoding=encoding))


def _has_changed(file: Path, origin: Origin) -> bool:
    with suppress(BadValue):
        return read_text(file, limits.MODEL_BYTES) != (origin.typed or origin.text)
    return False


def _can_encode(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text
