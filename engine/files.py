"""Text files: read with a size limit, written whole or not at all."""

from __future__ import annotations

import codecs
import os
import shutil
from pathlib import Path

from .problems import BadValue


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text. A BadValue's message follows the file's name in a sentence."""
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise BadValue("does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise BadValue(f"cannot be read: {reason}. Name a readable text file.") from None
    if len(content) > most_bytes:
        raise BadValue(f"is past the limit of {most_bytes // 10**6} MB. Make it smaller.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise BadValue(f"is not UTF-8 text at line {line}. Save it as UTF-8.") from None


def write_text(path: Path, text: str | bytes) -> None:
    """Replaces the file in one move, keeping its permissions and any link to it."""
    target = path.resolve()
    if target.exists():
        # Replacing asks only the folder's permission, so ask the file's first.
        target.open("ab").close()
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
