"""Words of a code that is not known yet, so that their width and their symbols are not known either."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fecd.coding.checks import BytesLike, check_limit, quoted
from fecd.coding.notation.text_files import decode_text
from fecd.coding.notation.typed_words import (
    ARRAY_PRINTOUT,
    python_bytes,
    without_comment,
    without_points,
)
from fecd.values import CodingError

MAX_DUMP_BYTES = 64 << 20
_MOST_DUMP_WORDS = 1 << 14

_SEPARATORS = re.compile(r"[\s,;:_\[\](){}'\"]+")
_DUMP_LINE = re.compile(
    r"([0-9a-f]{7,16})(?::\s(.*?)(?:\s{2}.*)?|\s{2}(.*?)\s*\|.*\|)", re.IGNORECASE
)
_DUMP_END = re.compile(r"[0-9a-f]{7,16}", re.IGNORECASE)


class WrittenWord(NamedTuple):
    """A word of an unknown code, as it was written.

    `form` is `bits`, `binary` for a 0b number, `hex` for any other number, or `symbols`, such as
    bytes. The first three have one value, and `size` is the bits that were written. For symbols it
    is their number.
    """

    form: str
    values: Sequence[int]
    size: int


def read_unknown_words(words: Iterable[str | BytesLike | Sequence[int]]) -> list[WrittenWord]:
    """Each is text in any form that `fecd word` reads, bytes, or a list of bits or symbols.

    What one word leaves open, the others settle: `10 01` is bits unless another has a 2 in it.
    """
    given = [word if isinstance(word, str) else _as_symbols(word) for word in words]
    texts = [_cells(word) for word in given if isinstance(word, str)]
    digits = "".join(cell for cells in texts for cell in cells)
    only_bits = not digits.strip("01")
    only_decimal = digits.isdigit() and any(len(cell) == 3 for cells in texts for cell in cells)

    written = []
    for number, word in enumerate(given, 1):
        try:
            written.append(_read(word, only_bits, only_decimal) if isinstance(word, str) else word)
        except ValueError:
            raise CodingError(
                f"word {number}, {quoted(word)}, is not bits, hex, bytes or a list of symbols of up to 8 bits"
            ) from None

    if all(word.form == "symbols" and max(word.values, default=0) <= 1 for word in written):
        return [
            WrittenWord("bits", [int("0" + "".join(map(str, word.values)), 2)], word.size)
            for word in written
        ]
    return written


def _as_symbols(word: Any) -> WrittenWord:
    try:
        values = bytes(list(word))
    except (TypeError, ValueError):
        raise CodingError(
            f"a word is text, bytes or a list of symbols of up to 8 bits, not {quoted(word)}"
        ) from None
    return WrittenWord("symbols", values, len(values))


def _cells(text: str) -> list[str]:
    printout = ARRAY_PRINTOUT.fullmatch(text.strip())
    listed = without_points(printout[1] if printout else text.strip())
    return _SEPARATORS.sub(" ", listed).lower().split()


def _read(text: str, only_bits: bool, only_decimal: bool) -> WrittenWord:
    """Raises ValueError if it has no form."""
    data = python_bytes(text.strip().removesuffix(","))
    if data is not None:
        return _as_symbols(data)

    cells = _cells(text)
    joined = "".join(cells)
    if only_bits:
        return WrittenWord("bits", [int(joined, 2)], len(joined))
    if re.fullmatch("0b[01]+", joined) and len(cells[0]) > 2:
        return WrittenWord("binary", [int(joined, 2)], len(joined) - 2)
    if joined.startswith("0x") and joined.count("x") == 1:
        return WrittenWord("hex", [int(joined, 16)], 4 * (len(joined) - 2))

    in_brackets = re.match(r"[\w.]*\s*[\[({]", text.strip())
    is_decimal = all(re.fullmatch("0|[1-9][0-9]{0,2}", cell) for cell in cells)
    if is_decimal and (in_brackets or only_decimal) and len(cells) > 1:
        return _as_symbols(bytes(map(int, cells)))
    if len(cells) > 1 and all(len(cell.removeprefix("0x")) <= 2 for cell in cells):
        return _as_symbols(bytes(int(cell, 16) for cell in cells))

    joined = "".join(cell.removeprefix("0x") for cell in cells)
    if len(joined) % 2 and joined.isalnum():
        return WrittenWord("hex", [int(joined, 16)], 4 * len(joined))
    return _as_symbols(bytes.fromhex(joined or "?"))


def words_in_file(
    content: bytes, word_bytes: int | None = None
) -> tuple[list[str] | list[bytes], list[str]]:
    """The words of a file, and notes on how it was read.

    It has one word on each line, or is a dump by `xxd` or `hexdump -C`. With `word_bytes` it may be binary.
    """
    check_limit("the file's size", len(content), MAX_DUMP_BYTES)
    try:
        lines = [line.strip() for line in decode_text(content).split("\n")]
    except CodingError:
        lines = None

    dump = _read_dump(lines or [])
    if dump and word_bytes is None:
        note = f"each line of the dump, of {dump[1]} bytes, was taken as a word; --word-bytes says otherwise"
        words, notes = _cut(*dump)
        return words, [note, *notes]
    if word_bytes is not None:
        return _cut(dump[0] if dump else _plain_hex(lines) or content, word_bytes)
    if lines is None or not all(line.replace("\t", " ").isprintable() for line in lines):
        raise CodingError("the file is not text: for a binary file, give --word-bytes")
    return [word for word in map(without_comment, lines) if _cells(word)], []


def _read_dump(lines: list[str]) -> tuple[bytes, int] | None:
    """Its bytes, and how many are on a line. None if it is no dump."""
    lines = [line for line in lines if line and not line.startswith(("#", "$"))]
    if not lines or not _DUMP_LINE.fullmatch(lines[0]):
        return None

    data = bytearray()
    start = None
    row = b""
    width = 0
    repeats = False
    for line in lines:
        match = _DUMP_LINE.fullmatch(line)
        if line == "*":  # more lines like the one before
            repeats = True
            continue
        if not (match or _DUMP_END.fullmatch(line)):
            raise CodingError(f"the line {quoted(line)} is not part of the dump")

        offset = int(match[1] if match else line, 16)
        start = offset if start is None else start
        check_limit("the dump's size", offset - start, MAX_DUMP_BYTES)
        if repeats and row:
            data += row * ((offset - start - len(data)) // len(row))
        if offset - start != len(data):
            raise CodingError(f"the dump jumps to {offset:#x}: some of its lines are missing")

        try:
            row = bytes.fromhex(match[2] or match[3] or "") if match else b""
        except ValueError:
            raise CodingError(f"the line {quoted(line)} is not part of the dump") from None
        data += row
        width = width or len(row)
        repeats = False
    return (bytes(data), width) if width else None


def _plain_hex(lines: list[str] | None) -> bytes | None:
    """As `xxd -p` prints it."""
    try:
        return bytes.fromhex(" ".join(map(without_comment, lines or ())))
    except ValueError:
        return None


def _cut(data: bytes, size: int) -> tuple[list[bytes], list[str]]:
    whole = len(data) - len(data) % size
    notes = []
    if whole < len(data):
        notes.append(f"the last {len(data) - whole} bytes are not a whole word, and were left out")
    rows = np.frombuffer(data, np.uint8, whole).reshape(-1, size)
    if len(rows) > _MOST_DUMP_WORDS:  # mostly erased flash, perhaps
        has_content = rows.any(axis=1) & (rows != 255).any(axis=1)
        kept = rows[has_content][:_MOST_DUMP_WORDS]
        notes.append(
            f"the dump has {len(rows)} words, of which {len(kept)} are used: those that are not blank"
        )
        rows = kept if len(kept) else rows[:1]
    return [row.tobytes() for row in rows], notes
