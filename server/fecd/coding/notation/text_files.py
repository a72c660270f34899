"""Text as editors and spreadsheets save it."""

import codecs
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from fecd.coding.checks import CodingError, LimitError, check_limit

MAX_TEXT_BYTES = 32 << 20  # the largest matrix, as numpy.savetxt writes it

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = "\ufeff\u200b\x1a"


def read_text(path: str | Path) -> str:
    """A file's text, as `decode_text` gives it."""
    with open(path, "rb") as file:
        return decode_text(file.read(MAX_TEXT_BYTES + 1))


def decode_text(data: bytes, limit: int = MAX_TEXT_BYTES, code_page: str = "cp1252") -> str:
    """The text of some bytes, with plain spaces and newlines, and no invisible marks.

    It takes UTF-8, -16 or -32, and else `code_page`.
    """
    if len(data) > limit:
        raise LimitError(f"the file is larger than the limit of {limit} bytes")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(code_page, errors="replace")
    if "\0" in text:
        raise CodingError("the file is not text")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    if not text.isascii():
        for space in "\u00a0\u2007\u2009\u202f\u3000":
            text = text.replace(space, unicodedata.normalize("NFKC", space))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def text_lines(chunks: Iterable[bytes]) -> Iterator[str]:
    """The lines of some text as they arrive, each as `decode_text` gives it.

    Text in 16 or 32 bits is no live stream, and is read whole.
    """
    held = b""
    wide = None
    for chunk in chunks:
        held += chunk
        if wide is None:
            wide = held.startswith(tuple(_MARKS)) or b"\0" in held[:2]
        end = 0 if wide else held.rfind(b"\n") + 1
        if end:
            # A stray NUL would pass for UTF-16, or end the stream. As DEL, it spoils only its line.
            lines = held[:end].replace(b"\0", b"\x7f")
            yield from decode_text(lines).split("\n")[:-1]
            held = held[end:]
        check_limit("the length of a line in bytes", len(held), MAX_TEXT_BYTES)
    yield from decode_text(held).split("\n") if held else ()
