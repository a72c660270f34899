"""The caller's options and data, checked and put in the form that the wire wants."""

import array
import operator
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from fecd.client.errors import InvalidInputError, LimitError, WrongTypeError
from fecd.v1 import frames_pb2

MAX_MESSAGE_BYTES = 16 << 20

BytesLike = bytes | bytearray | memoryview
Word = str | Sequence[int]

_MODES = {
    "bounded": frames_pb2.MODE_BOUNDED,
    "complete": frames_pb2.MODE_COMPLETE,
    "detect": frames_pb2.MODE_DETECT,
    "burst": frames_pb2.MODE_BURST,
}
_BIT_ORDERS = {"msb": frames_pb2.BIT_ORDER_MSB, "lsb": frames_pb2.BIT_ORDER_LSB}


class EncodeOptions(TypedDict, total=False):
    raw: bool  # bare codewords, with no length or CRC
    interleave: int  # codewords in each interleaved group
    bits: int | None  # a raw payload's length in bits
    bit_order: str  # msb or lsb: which bit of a raw frame's or payload's byte is first
    align: bool  # each codeword of a raw frame starts on a byte
    fingerprint: str  # refuse unless the code has this one


class SoftOptions(EncodeOptions, total=False):
    size: int | None  # a raw payload's length in bytes
    mode: str  # bounded, complete, detect or burst
    details: bool  # report on each block


class DecodeOptions(SoftOptions, total=False):
    radius: int | None  # correct no more errors than this in a block


class SimulateOptions(TypedDict, total=False):
    values: Iterable[float]  # of x in the model
    decoders: Iterable[str]  # bounded, complete, detect, burst or soft
    frame_size: int
    interleave: int
    target_errors: int  # independent frame errors that end a point
    max_bits: int  # coded bits that end a point
    seed: int | None


class SimulateGroupsOptions(TypedDict, total=False):
    values: Iterable[float]  # of x in the model
    depth: int
    target_errors: int  # groups lost independently that end a point
    max_datagrams: int  # datagrams that end a point
    seed: int | None


class RecoverOptions(TypedDict, total=False):
    code: str | None  # corrects bit errors in each datagram too
    fingerprint: str  # refuse unless the code has this one
    key: BytesLike | None  # authenticates each datagram


class ProtectOptions(RecoverOptions, total=False):
    data: int  # packets in each group
    parity: int  # parity datagrams for each group
    depth: int  # groups that are interleaved


class GroupOptions(TypedDict, total=False):
    burst: float | None  # the mean length of a run of losses
    max_group: int  # the most datagrams in a group
    depth: int  # groups that are interleaved


@dataclass(frozen=True)
class Flush:
    """Put one among the packets given to `protect`, to get the parity of the part-filled groups at once."""


@dataclass(frozen=True)
class SetModel:
    """Put one among the frames given to `transmit`, to change the channel for those after it."""

    model: str


def check_options(options: Mapping[str, Any], allowed: Any) -> None:
    for name in options.keys() - allowed.__optional_keys__:
        raise WrongTypeError(f"there is no option {name!r} here; the options are {', '.join(allowed.__annotations__)}")


def as_count(name: str, value: Any, low: int = 0, bits: int = 32) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise WrongTypeError(f"{name} must be a whole number, not {value!r}") from None
    if not low <= count < 1 << bits:
        raise InvalidInputError(f"{name} is {count}, but must be from {low} to 2^{bits} - 1")
    return count


def as_text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise WrongTypeError(f"{name} must be a str, not {type(value).__name__}")
    return value.encode(errors="replace").decode()


def as_bytes(name: str, data: Any) -> bytes:
    """A copy of any buffer that is not already bytes, since the caller may reuse it."""
    if type(data) is bytes:
        return data
    try:
        return memoryview(data).tobytes()
    except TypeError:
        hint = "; use text.encode()" if isinstance(data, str) else ""
        raise WrongTypeError(f"{name} must be bytes, not {type(data).__name__}{hint}") from None


def as_llrs(llrs: Any) -> bytes:
    ratios = array.array("f")
    try:
        view = memoryview(llrs)
    except TypeError:
        view = None
    try:
        if isinstance(llrs, bytes | bytearray | str):
            raise TypeError
        if view is not None and view.format == "f":
            ratios.frombytes(view.tobytes())
        elif view is not None and view.format == "d":
            ratios.fromlist(array.array("d", view.tobytes()).tolist())
        else:
            ratios.fromlist(list(llrs))
    except (TypeError, OverflowError):
        raise WrongTypeError(f"llrs must be a sequence or buffer of floats, not this {type(llrs).__name__}") from None
    if sys.byteorder == "big":
        ratios.byteswap()
    return ratios.tobytes()


def as_word(name: str, word: Any) -> str:
    if isinstance(word, str):
        return as_text(name, word)
    try:
        return "".join({0: "0", 1: "1"}.get(bit, "?") for bit in word)
    except TypeError:
        raise WrongTypeError(f"{name} must be a string or a sequence of 0 and 1, not {word!r:.60}") from None


def as_rows(name: str, matrix: Any) -> list[str]:
    if matrix is not None and (isinstance(matrix, str) or not isinstance(matrix, Iterable)):
        raise WrongTypeError(f"{name} must be a list of rows, such as ['101', '011']")
    return [] if matrix is None else [as_word(f"a row of {name}", row) for row in matrix]


def honoured(request: Any, response: Any) -> Any:
    """The response, unless an older server has ignored options that it does not know."""
    framing = request.framing
    if (framing.align or framing.bit_order == frames_pb2.BIT_ORDER_LSB) and not response.repacked:
        raise InvalidInputError("this server is too old for bit_order and align; upgrade it")
    return response


def warn_if_bits(payload: Any) -> None:
    """Without NumPy, which the client does not need."""
    kind = getattr(payload, "dtype", None)
    if (
        kind is not None
        and kind.kind in "biuf"
        and (kind.itemsize > 1 or kind.kind == "b")
        and payload.size
        and ((payload == 0) | (payload == 1)).all()
    ):
        warnings.warn(f"encode reads this array of {kind} as its bytes; for bits, use Codec.encode_bits", stacklevel=4)


def too_large(size: int) -> LimitError:
    return LimitError(f"this is {size} bytes, over the limit of {MAX_MESSAGE_BYTES} for one message", "LIMIT_EXCEEDED")


def apply_options(request: Any, options: Mapping[str, Any]) -> None:
    """Sets only what was given, since most calls give nothing."""
    if options.get("size") is not None and options.get("bits") is not None:
        raise InvalidInputError("give size or bits, not both")
    for name, value in options.items():
        if value is None:
            continue
        if name == "fingerprint":
            request.fingerprint = as_text(name, value)
        elif name in ("raw", "align"):
            setattr(request.framing, name, bool(value))
        elif name == "bit_order":
            if value not in _BIT_ORDERS:
                raise InvalidInputError(f"bit_order {value!r} is not msb or lsb")
            request.framing.bit_order = _BIT_ORDERS[value]
        elif name == "details":
            request.decoding.details = bool(value)
        elif name == "radius":
            request.decoding.radius = as_count(name, value)
        elif name != "mode":
            setattr(request.framing, name, as_count(name, value, low=name == "interleave"))
        elif value in _MODES:
            request.decoding.mode = _MODES[value]
        else:
            raise InvalidInputError(f"mode {value!r} is not one of {', '.join(_MODES)}")
