"""Puts a reader or a writer on a path, a file, a socket or a serial port."""

import builtins
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, overload

from fecd.coding import BlockCode, CodingError, parse_code
from fecd.coding.algebra import cut
from fecd.coding.checks import quoted
from fecd.coding.codes import built_in_name
from fecd.coding.frames import Decoding, Framing
from fecd.coding.notation import BitFormat, parse_chance
from fecd.stream.format import RawUnits
from fecd.stream.frame_coder import FrameCoder, fetch_code
from fecd.stream.reading import (
    Gap,
    InputBuffer,
    PackingBuffer,
    Reader,
    ReadReport,
    read_raw,
    read_streams,
    unless_in_another_format,
)
from fecd.stream.writing import (
    DEFAULT_CODE,
    RawEncoder,
    StreamEncoder,
    WriteOptions,
    Writer,
    plan_header,
)
from fecd.values import BitOrder, Mode, Tail, erased_positions

_log = logging.getLogger("fecd.stream")
_WRITING = ("wb", "ab", "xb")
_CONVERTED_BYTES = 1 << 16  # at a time, since a soft file is 32 times as large

_Put = Callable[[bytes], None]
_Compose = Callable[[_Put], StreamEncoder | RawEncoder]


@overload
def open(file: Any, mode: Literal["r", "rb"] = "rb", **options: Any) -> Reader: ...
@overload
def open(file: Any, mode: Literal["w", "wb", "a", "ab", "x", "xb"], **options: Any) -> Writer: ...
def open(  # type: ignore[misc]
    file: Any,
    mode: str = "rb",
    *,
    code: str | BlockCode | None = None,
    overhead: float | str | None = None,
    interleave: int | None = None,
    frame_size: int | None = None,
    raw: bool = False,
    bit_order: BitOrder = "msb",
    align: bool = False,
    deal: bool = False,
    tail: Tail = "pad",
    size: int | None = None,
    erased: Iterable[int] | None = None,
    keep_going: bool = False,
    join: bool = False,
    decode_mode: Mode = "bounded",
    radius: int | None = None,
    file_format: str | None = None,
    invert: bool = False,
    client: Any = None,
    tell: Callable[[str], object] = _log.warning,
) -> Reader | Writer:
    """Opens a protected stream on a path, a binary file or a socket, as `gzip.open` does.

    Args:
        file: A path, or an object to read or write. Such an object is not closed with the stream.
        mode: `rb`, `wb`, `ab` or `xb`.
        code: A name, a spec or a code. A stream names its own, so a reader needs it only with
            `raw`.
        overhead: Grow the data by no more than this share, such as 0.12 or "12%".
        interleave: The codewords that are spread over each other.
        frame_size: The most data in each frame.
        raw: Bare codewords, with no header, length or check.
        bit_order: With `raw`, whether a byte's first bit is its `msb` or its `lsb`.
        align: With `raw`, start each codeword on a byte.
        deal: With `raw`, deal the data's symbols to the interleaved words in turn.
        tail: With `raw`, whether to `pad` the last block or to `shorten` it.
        size: With `raw`, the original's length, so that padding is dropped.
        erased: With `raw`, the positions of the file's unknown bytes, from 0.
        keep_going: Read zeros in place of lost bytes, and do not raise.
        join: Start in the middle of a running stream.
        decode_mode: How far to correct: `bounded`, `complete`, `detect` or `burst`.
        radius: Correct no more errors than this in a block.
        file_format: How the file holds its bits: `packed`, `unpacked`, or as the soft values `f32`
            or `i8`, which are decoded as such. Without it, the file is packed, and a reader refuses
            one that plainly is not.
        invert: A positive soft value means 1, and not 0.
        client: A `Client`, whose server then does the coding and keeps the counts.
        tell: Is given a sentence for each loss, as it is found.

    Raises:
        CodingError: The options are bad, or do not go together.

    >>> import io
    >>> file = io.BytesIO()
    >>> with open(file, "wb", overhead=0.12) as out:
    ...     _ = out.write(b"hello")
    >>> open(io.BytesIO(file.getvalue())).read()
    b'hello'
    """
    mode = _check_mode(mode)
    if raw and (overhead is not None or frame_size is not None or join):
        raise CodingError(
            "raw codewords have no frames, so they take no overhead, frame_size or join"
        )
    if size is not None and not raw:
        raise CodingError("size is for raw codewords; a stream carries its own length")
    is_for_reading = (
        keep_going or join or size is not None or radius is not None or decode_mode != "bounded"
    )
    if mode in _WRITING and is_for_reading:
        raise CodingError("keep_going, join, size, decode_mode and radius are for reading")
    bit_format = BitFormat(file_format or "packed", invert)
    if bit_format.is_soft and radius is not None:
        raise CodingError("radius counts hard errors, so it does not apply to soft input")
    unknown = _check_erased(erased, mode, bit_format, raw=raw)
    depth = 1 if interleave is None else interleave
    framing = Framing(
        raw=raw, interleave=depth, bit_order=bit_order, align=align, deal=deal, tail=tail
    )
    decoding = Decoding(mode=decode_mode, radius=radius)

    if mode in _WRITING and raw:
        name, found = _find_raw_code(code, client)
        coder = FrameCoder(found, client, name, framing)
        coder.check_framing()  # before a file is made
        return Writer(
            *_as_file(file, mode),
            _writing_as(bit_format, partial(RawEncoder, found, framing, coder)),
        )
    if mode in _WRITING:
        budget = parse_chance(overhead) if isinstance(overhead, str) else overhead
        options = WriteOptions(interleave=interleave, frame_size=frame_size, overhead=budget)
        return _open_writer(file, mode, code, options, client, bit_format)

    report = ReadReport(tell)
    pieces: Iterator[bytes | Gap]
    if raw:
        name, found = _find_raw_code(code, client)
        file, owned = _as_file(file, mode)
        buffer = _buffer(file, bit_format)  # zeros pass for codewords, so bad sectors raise
        coder = FrameCoder(found, client, name, framing, decoding)
        pieces = read_raw(buffer, report, RawUnits.of(found, framing), coder, size, unknown)
    else:
        file, owned = _as_file(file, mode)
        buffer = _buffer(file, bit_format, report.add_unreadable)
        pieces = read_streams(buffer, report, client, decoding, join=join)
    if file_format is None:
        pieces = unless_in_another_format(pieces, buffer, raw=raw)
    return Reader(file, owned, buffer, report, pieces, keep_going)


def _check_erased(
    erased: Iterable[int] | None, mode: str, bit_format: BitFormat, *, raw: bool
) -> list[int]:
    """The positions, in order."""
    if erased is None:
        return []
    if mode in _WRITING or not raw:
        raise CodingError("erased is for reading raw codewords")
    if bit_format.is_soft:
        raise CodingError("soft input takes no erasures; give an erased bit the value 0")
    return sorted(erased_positions(erased))


def _buffer(
    file: Any, bit_format: BitFormat, unreadable: Callable[[int], object] | None = None
) -> InputBuffer:
    if bit_format == BitFormat():
        return InputBuffer(file, unreadable)
    return PackingBuffer(file, bit_format)


def _writing_as(bit_format: BitFormat, compose: _Compose) -> _Compose:
    """Makes the encoder that `compose` makes, with its output in this format."""
    if bit_format == BitFormat():
        return compose

    def convert(put: _Put, data: bytes) -> None:
        for piece in cut([bytes(data)], _CONVERTED_BYTES):
            put(bit_format.write(piece))

    return lambda put: compose(partial(convert, put))


def _check_mode(mode: str) -> str:
    mode = mode + "b" if len(mode) == 1 else mode
    if mode not in ("rb", *_WRITING):
        raise CodingError(
            f"mode {quoted(mode)} is not rb, wb, ab or xb; for text, "
            f"wrap the stream in io.TextIOWrapper"
        )
    return mode


def _open_writer(
    file: Any,
    mode: str,
    code: str | BlockCode | None,
    options: WriteOptions,
    client: Any,
    bit_format: BitFormat,
) -> Writer:
    name = ""
    if code is not None:
        name, found = _find_code(code, client)
        # A registered name means nothing to a reader elsewhere, so the header then has the matrix.
        is_portable = not client or "(" in name or name == built_in_name(found)
        options = replace(options, code=found, name=name if is_portable else "")
    plan_header(options)  # refuses before a file is made
    return Writer(
        *_as_file(file, mode),
        _writing_as(bit_format, partial(StreamEncoder, options, client, name)),
    )


def _find_raw_code(code: str | BlockCode | None, client: Any) -> tuple[str, BlockCode]:
    return _find_code(DEFAULT_CODE if code is None else code, client)


def _find_code(code: str | BlockCode, client: Any) -> tuple[str, BlockCode]:
    """The text that names it, if any, and the code."""
    if not isinstance(code, str):
        return "", code
    name = code.strip().lower()
    if client:
        _, found = fetch_code(client, code)
        return name, found
    return name, parse_code(code)


def _as_file(file: Any, mode: str) -> tuple[Any, bool]:
    """The file, and whether it is the stream's to close."""
    if isinstance(file, str | bytes | os.PathLike):
        return builtins.open(file, mode, buffering=0), True
    if hasattr(file, "makefile"):
        return file.makefile("rb" if mode == "rb" else "wb", buffering=0), True
    if not hasattr(file, "read" if mode == "rb" else "write"):
        raise CodingError(
            f"a stream needs a path, a binary file or a socket, not {type(file).__name__}"
        )
    return file, False
