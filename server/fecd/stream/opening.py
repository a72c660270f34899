"""Puts a reader or a writer on a path, a file, a socket or a serial port."""

import builtins
import logging
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, overload

from fecd.coding import BlockCode, CodingError, parse_code
from fecd.coding.checks import quoted
from fecd.coding.codes import built_in_name
from fecd.coding.frames import Decoding, Framing
from fecd.coding.notation import parse_chance
from fecd.stream.account import Account
from fecd.stream.assembly import Gap
from fecd.stream.coder import Coding, fetch_code
from fecd.stream.composer import Composer
from fecd.stream.plan import DEFAULT_CODE, Wishes, plan_header
from fecd.stream.raw import RawComposer, recover_raw
from fecd.stream.reader import Reader
from fecd.stream.recovery import recover
from fecd.stream.tape import Tape, read_chunks
from fecd.stream.writer import Writer

_log = logging.getLogger("fecd.stream")
_WRITING = ("wb", "ab", "xb")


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
    bit_order: str = "msb",
    align: bool = False,
    size: int | None = None,
    keep_going: bool = False,
    join: bool = False,
    decode_mode: str = "bounded",
    radius: int | None = None,
    client: Any = None,
    tell: Callable[[str], object] = _log.warning,
) -> Reader | Writer:
    """As `gzip.open`, in binary. The keywords are the flags of `fecd encode` and `fecd decode`.

    With a `Client`, its server does the coding and keeps the counts. `tell` gets each loss as it is found.

    >>> import io
    >>> file = io.BytesIO()
    >>> with open(file, "wb", overhead=0.12) as out:
    ...     _ = out.write(b"hello")
    >>> open(io.BytesIO(file.getvalue())).read()
    b'hello'
    """
    mode = mode if len(mode) != 1 else mode + "b"
    if mode not in ("rb", *_WRITING):
        raise CodingError(f"mode {quoted(mode)} is not rb, wb, ab or xb; for text, wrap the stream in io.TextIOWrapper")
    writing = mode in _WRITING
    if raw and (overhead is not None or frame_size is not None or join):
        raise CodingError("raw codewords have no frames, so they take no overhead, frame_size or join")
    if size is not None and not raw:
        raise CodingError("size is for raw codewords; a stream carries its own length")
    if writing and (keep_going or join or size is not None or radius is not None or decode_mode != "bounded"):
        raise CodingError("keep_going, join, size, decode_mode and radius are for reading")
    framing = Framing(raw, 1 if interleave is None else interleave, bit_order=bit_order, align=align)
    Decoding(decode_mode, radius)
    packing = {"raw": True, "bit_order": bit_order, "align": align} if raw else {}
    name, found = _find(DEFAULT_CODE if raw and code is None else code, client) if writing or raw else ("", None)
    if writing and not raw:
        # A registered name means nothing to a reader elsewhere.
        portable = name if found and (not client or "(" in name or name == built_in_name(found)) else ""
        budget = parse_chance(overhead) if isinstance(overhead, str) else overhead
        wishes = Wishes(found, portable, interleave, frame_size, budget)
        plan_header(wishes)  # refuses before a file is made
        return Writer(*_as_file(file, mode), partial(Composer, wishes, client, name))
    if writing:
        assert found
        return Writer(
            *_as_file(file, mode), partial(RawComposer, found, framing, Coding(found, client, name, **packing))
        )
    file, owned = _as_file(file, mode)
    account, decoding = Account(tell), {"mode": decode_mode, "radius": radius}
    pieces: Iterator[bytes | Gap]
    if found:
        # Zeros would pass for codewords, so a read error stays an error.
        tape = Tape(read_chunks(file))
        pieces = recover_raw(tape, account, found, framing, Coding(found, client, name, **packing, **decoding), size)
    else:
        tape = Tape(read_chunks(file, account.add_unreadable))
        pieces = recover(tape, account, client, join, **decoding)
    return Reader(file, owned, tape, account, pieces, keep_going)


def _find(code: str | BlockCode | None, client: Any) -> tuple[str, BlockCode | None]:
    if not isinstance(code, str):
        return "", code
    return code.strip().lower(), fetch_code(client, code)[1] if client else parse_code(code)


def _as_file(file: Any, mode: str) -> tuple[Any, bool]:
    """The file, and whether it is the stream's to close."""
    if isinstance(file, str | bytes | os.PathLike):
        return builtins.open(file, mode, buffering=0), True
    if hasattr(file, "makefile"):
        return file.makefile("rb" if mode == "rb" else "wb", buffering=0), True
    if not hasattr(file, "read" if mode == "rb" else "write"):
        raise CodingError(f"a stream needs a path, a binary file or a socket, not {type(file).__name__}")
    return file, False
