"""From a model to a file."""

from __future__ import annotations

import os
from pathlib import Path

from ..files import write_text
from ..problems import ModelError, Problem
from .model import Model, Origin, assemble, parts
from .writing import model_text


def save(model: Model, path: str | os.PathLike[str] | None = None) -> Model:
    """Writes the model, finished or not, keeping the comments and order of its source.

    `path` defaults to the model's own file. Returns the model as it now stands there.
    Raises ModelError if it cannot be written, and then leaves the file as it was.
    """
    target = path if path is not None else model.path
    if target is None:
        raise ModelError([Problem("the model has no file yet. Give a path to save it to.")])
    name, text = os.fspath(target), model_text(model)
    try:
        write_text(Path(target), text)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        message = f"cannot be written: {reason}. Save it under another name."
        raise ModelError([Problem(message, file=name)]) from None
    return assemble(parts(model)[0], Origin(text, name, Path(target).absolute()))
