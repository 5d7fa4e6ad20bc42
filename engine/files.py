"""Text files: read with a size limit, written whole or not at all."""

from __future__ import annotations

import codecs
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from .problems import BadValue

_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_RUN_IN_A_WORD = re.compile(
    rb"(?<=[a-z])[\x80-\xff]{1,2}(?![\x80-\xff])|(?<![\x80-\xff])[\x80-\xff]{1,2}(?=[a-z])"
)
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, most_bytes: int) -> str:
    """A BadValue's message follows the file's name in a sentence."""
    return read_encoded(path, most_bytes)[0]


def read_encoded(path: Path, most_bytes: int) -> tuple[str, str]:
    """The file's text and its encoding."""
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
    for encoding in _likely_encodings(content):
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := content.decode(encoding)).rstrip("\0"):
                return text, encoding
    raise BadValue("is not a text file. Save it as plain text or CSV, in UTF-8.")


def _likely_encodings(content: bytes) -> Iterator[str]:
    """A wrong guess at a code page garbles only words: digits and signs are alike in all."""
    if marked := [name for mark, name in _MARKS.items() if content.startswith(mark)]:
        yield marked[0]
        return
    if b"\0" in content[:2]:
        yield "utf-16-le" if content[0] else "utf-16-be"
        return
    yield "utf-8"
    runs = _HIGH_RUN.findall(content)
    if 2 * len(_RUN_IN_A_WORD.findall(content)) < len(runs):
        high = b"".join(runs)
        # Small Cyrillic letters lie above the bytes with which common Chinese characters begin.
        if len(high) >= 3 * len(runs) and sum(byte >= 0xE0 for byte in high) > 0.6 * len(high):
            yield "cp1251"
        if 5 * sum(len(run) % 2 for run in runs) <= len(runs):
            yield "gb18030"
    yield from ("cp1252", "latin-1")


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
