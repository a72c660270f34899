"""Finds a stream's header in its input."""

import zlib
from collections.abc import Callable

from fecd.coding import CodingError, UncorrectableError
from fecd.stream.format import (
    ID_BYTES,
    MAX_HEADER_BYTES,
    MAX_SCAN_BYTES,
    FragmentReader,
    Header,
    Header1,
    Header2,
)
from fecd.stream.reading.input_buffer import InputBuffer

_FIRST_STEP_BYTES = 512
_MAX_STEP_BYTES = 1 << 18
_INVERTED = bytes(reversed(range(256)))
_PARSERS: dict[int, Callable[[bytes], Header]] = {
    1: Header1.from_definition,
    2: Header2.from_definition,
}


class NoStreamError(CodingError):
    """The input shows no trace of a header."""


def find_header(buffer: InputBuffer, ignored_id: bytes | None = None) -> Header:
    """The first header that is readable, other than that of the stream with `ignored_id`.

    The buffer keeps all that was read, since frames may come before the header. Raises
    UncorrectableError if only part of one is found, and NoStreamError if none is.
    """
    reader = FragmentReader()
    chunks_by_header: dict[tuple[int, int], dict[int, bytes]] = {}
    scanned = 0
    last_new_fragment = 0
    while scanned - last_new_fragment <= MAX_SCAN_BYTES and scanned <= 2 * MAX_HEADER_BYTES:
        position = buffer.start + scanned
        if not buffer.reach(position + 1):
            break
        # Small steps at first, so that a faint header wins over a clear one that follows it.
        step = min(_FIRST_STEP_BYTES + scanned // 8, _MAX_STEP_BYTES)
        piece = buffer.get(position, position + step)
        scanned += len(piece)
        for fragment in reader.feed(piece):
            _check_version(fragment.version)
            if fragment.number == 0 and fragment.chunk[:ID_BYTES] == ignored_id:
                continue
            chunks = chunks_by_header.setdefault((fragment.version, fragment.total), {})
            if fragment.number not in chunks:
                chunks[fragment.number] = fragment.chunk
                last_new_fragment = scanned
            if len(chunks) == fragment.total:
                return _parse(fragment.version, chunks)
    if chunks_by_header:
        raise UncorrectableError("the stream's header is cut off or damaged beyond repair")
    if _has_inverted_header(buffer):
        raise NoStreamError(
            "the input is a fecd stream with every bit inverted: "
            "for an f32 or i8 file, give --invert, or drop it. "
            "If its bytes are unsigned, take 128 from each instead"
        )
    cause = (
        f"there is no readable header in its first {scanned} bytes" if scanned else "it is empty"
    )
    raise NoStreamError(f"the input is not a fecd stream: {cause}")


def _has_inverted_header(buffer: InputBuffer) -> bool:
    start = buffer.get(buffer.start, buffer.start + _MAX_STEP_BYTES)
    return bool(list(FragmentReader().feed(start.translate(_INVERTED))))


def _check_version(version: int) -> None:
    if version not in _PARSERS:
        raise CodingError(
            f"the stream has format version {version}, and this fecd reads 1 and 2: upgrade it"
        )


def _parse(version: int, chunks: dict[int, bytes]) -> Header:
    definition = b"".join(chunks[number] for number in sorted(chunks))
    try:
        return _PARSERS[version](definition)
    except (zlib.error, CodingError) as error:
        raise CodingError(f"the stream's header is not valid: {error}") from None
