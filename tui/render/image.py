"""A response as a picture, through matplotlib if that is installed."""

from __future__ import annotations

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from .terminal import plain

if TYPE_CHECKING:
    from ...engine import Result

IMAGE_SUFFIXES = (".png", ".svg")

_INCHES, _DOTS_PER_INCH = (8.0, 4.5), 150


def save_image(result: Result, path: str | os.PathLike[str], title: str) -> None:
    """Raises ValueError for an unknown suffix or a missing matplotlib, and OSError."""
    suffix = Path(path).suffix.lower()
    if suffix not in IMAGE_SUFFIXES:
        raise ValueError(f"an image's name ends in {' or '.join(IMAGE_SUFFIXES)}. Rename it.")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ValueError(
            "images need matplotlib. Install it with: python -m pip install matplotlib"
        ) from None
    figure = Figure(figsize=_INCHES, dpi=_DOTS_PER_INCH, layout="constrained")
    axes = figure.subplots()
    columns = round(_INCHES[0] * _DOTS_PER_INCH)
    curves = [axes.plot(*result.trace(name, columns=columns))[0] for name in result.signals]
    # Given apart from the curves, a label may begin with an underscore.
    axes.legend(curves, list(result.signals))
    axes.set_title(plain(title), parse_math=False)
    axes.set_xlabel("t")
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=suffix[1:])
    Path(path).write_bytes(picture.getvalue())
