"""The one place where a file becomes text, however it was saved."""

import codecs
import re
from pathlib import Path

from derive.model import limits
from derive.model.errors import NOWHERE, ModelError, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, place: Place = NOWHERE) -> str:
    """The file's text, with \\n for every line end. `place` is where the file was asked for."""
    try:
        if not path.is_file():
            cause = f"{path} is not a file" if path.exists() else f"there is no file {path}"
            raise ModelError(cause, "Check the path.", place)
        if path.stat().st_size > limits.FILE_BYTES:
            raise ModelError(f"{path} is too large", f"The limit is {limits.FILE_BYTES // 10**6} MB.", place)
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}", "Check the path and its rights.", place) from None
    text = _decoded(content, Place(file=str(path)))
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _decoded(content: bytes, place: Place) -> str:
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError("this is not text in UTF-8, UTF-16 or Windows-1252", "Save it as plain text in UTF-8.", place)


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    if b"\0" in content:  # UTF-16 without its mark: every other byte of an ASCII character is zero
        even, odd = content[::2].count(0), content[1::2].count(0)
        return ["utf-16-be" if even > odd else "utf-16-le"] if 4 * abs(even - odd) > len(content) else []
    return ["utf-8", "cp1252"]
