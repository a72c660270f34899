"""Checks the caller's data and options, and puts them in the form that the wire wants."""

import array
import contextlib
import operator
import struct
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fecd import values
from fecd.client.errors import InvalidInputError, LimitError, WrongTypeError
from fecd.v1 import frames_pb2
from fecd.values import MAX_DATA_BYTES, MAX_MESSAGE_BYTES, data_room

BytesLike = bytes | bytearray | memoryview
Word = str | Sequence[int]

_MODES = {
    "bounded": frames_pb2.MODE_BOUNDED,
    "complete": frames_pb2.MODE_COMPLETE,
    "detect": frames_pb2.MODE_DETECT,
    "burst": frames_pb2.MODE_BURST,
}
_BIT_ORDERS = {"msb": frames_pb2.BIT_ORDER_MSB, "lsb": frames_pb2.BIT_ORDER_LSB}
_TAILS = {"pad": frames_pb2.TAIL_PAD, "shorten": frames_pb2.TAIL_SHORTEN}


def check_options(options: Mapping[str, Any], allowed: Any) -> None:
    """Raises WrongTypeError for a keyword that is not in the TypedDict `allowed`."""
    unknown = options.keys() - allowed.__optional_keys__
    if unknown:
        known = ", ".join(allowed.__annotations__)
        raise WrongTypeError(f"there is no option {min(unknown)!r} here; the options are {known}")


def as_count(name: str, value: Any, low: int = 0, bits: int = 32) -> int:
    """A whole number from `low` that fits an unsigned field of `bits` bits."""
    try:
        count = operator.index(value)
    except TypeError:
        raise WrongTypeError(f"{name} must be a whole number, not {value!r}") from None
    if not low <= count < 1 << bits:
        raise InvalidInputError(f"{name} is {count}, but must be from {low} to 2^{bits} - 1")
    return count


def as_text(name: str, value: Any) -> str:
    """Text that protobuf accepts: a lone surrogate becomes a question mark."""
    if not isinstance(value, str):
        raise WrongTypeError(f"{name} must be a str, not {type(value).__name__}")
    return value.encode(errors="replace").decode()


def as_bytes(what: str, data: Any) -> bytes:
    """A copy of any buffer that is not already bytes, since the caller may reuse it.

    `what` names the input, and so decides which arrays it may be: see `fecd.values.as_bytes`.
    """
    return data if type(data) is bytes else bytes(values.as_bytes(data, what, WrongTypeError))


def as_bytes_list(what: str, items: Any) -> list[bytes]:
    """A new list, with each item as bytes."""
    return list(values.as_bytes_list(items, what, WrongTypeError))


def as_mask(frame: bytes, erasures: Any, erased: Any) -> bytes:
    """A frame's erasure mask, from either form. Positions go as a mask, which every server takes."""
    if erased is not None:
        return values.erased_mask(erased, len(frame), erasures, InvalidInputError)
    return b"" if erasures is None else as_bytes("erasure mask", erasures)


class Int8Ratios(bytes):
    """Soft values that take one signed byte each."""

    def as_given(self) -> list[Any]:
        """In a form that a new stream takes."""
        return [array.array("b", self)]


def as_soft_values(llrs: Any) -> bytes:
    """As `as_llrs`, but a buffer of int8 stays so, as `Int8Ratios`."""
    with contextlib.suppress(TypeError, ValueError):
        if memoryview(llrs).format == "b":
            return Int8Ratios(memoryview(llrs))
    return as_llrs(llrs)


def _float_bytes(place: int) -> bytes:
    """For each int8, this byte of its float32."""
    return bytes(struct.pack("<f", value)[place] for value in array.array("b", bytes(range(256))))


_THIRD_BYTES, _FOURTH_BYTES = _float_bytes(2), _float_bytes(3)  # the first two are always 0


def widened(ratios: bytes) -> bytes:
    """What `as_soft_values` gave, as float32."""
    if not isinstance(ratios, Int8Ratios):
        return ratios
    floats = bytearray(4 * len(ratios))
    floats[2::4] = ratios.translate(_THIRD_BYTES)
    floats[3::4] = ratios.translate(_FOURTH_BYTES)
    return bytes(floats)


def as_llrs(llrs: Any) -> bytes:
    """Log-likelihood ratios as little-endian float32."""
    values.check_ratios(llrs, WrongTypeError)
    try:
        ratios = _as_floats(llrs)
    except (TypeError, ValueError, OverflowError):
        kind = type(llrs).__name__
        raise WrongTypeError(
            f"llrs must be a sequence or buffer of floats, not this {kind}"
        ) from None
    if sys.byteorder == "big":
        ratios.byteswap()
    return ratios.tobytes()


def _as_floats(llrs: Any) -> "array.array[float]":
    try:
        view = memoryview(llrs)
    except TypeError:
        return array.array("f", list(llrs))
    if view.format == "f":
        return array.array("f", view.tobytes())
    if view.format == "d":
        return array.array("f", array.array("d", view.tobytes()).tolist())
    return array.array("f", list(getattr(llrs, "flat", llrs)))


def as_word(name: str, word: Any) -> str:
    """A word as text. Anything but 0 and 1 becomes ?, for the server to refuse."""
    if isinstance(word, str):
        return as_text(name, word)
    try:
        return "".join({0: "0", 1: "1"}.get(bit, "?") for bit in word)
    except TypeError:
        raise WrongTypeError(
            f"{name} must be a string or a sequence of 0 and 1, not {word!r:.60}"
        ) from None


def as_rows(name: str, matrix: Any) -> list[str]:
    """A matrix's rows as text. None has none."""
    if matrix is None:
        return []
    if isinstance(matrix, str) or not isinstance(matrix, Iterable):
        raise WrongTypeError(f"{name} must be a list of rows, such as ['101', '011']")
    return [as_word(f"a row of {name}", row) for row in matrix]


def as_numbers(name: str, numbers: Iterable[float]) -> list[float]:
    """A list of floats."""
    try:
        return [float(number) for number in numbers]
    except (TypeError, ValueError):
        raise WrongTypeError(f"{name} must be numbers, not {numbers!r:.60}") from None


def as_texts(name: str, texts: str | Iterable[str]) -> list[str]:
    """A list of texts, from one or from several."""
    listed = [texts] if isinstance(texts, str) else texts
    return [as_text(name, text) for text in listed]


def check_honoured(request: Any, response: Any) -> None:
    """Raises if an older server has ignored options that it does not know."""
    framing = request.framing
    wants_repacking = framing.align or framing.bit_order == frames_pb2.BIT_ORDER_LSB
    if wants_repacking and not response.repacked:
        raise InvalidInputError("this server is too old for bit_order and align; upgrade it")
    wants_rearranging = framing.deal or framing.tail == frames_pb2.TAIL_SHORTEN
    if wants_rearranging and not response.rearranged:
        raise InvalidInputError("this server is too old for deal and tail; upgrade it")


def too_large(size: int, max_message_bytes: int = MAX_MESSAGE_BYTES) -> LimitError:
    """The error for data that no message can hold."""
    return LimitError(
        f"this is {size} bytes, over the limit of {data_room(max_message_bytes)} for one message "
        f"where the server's max_message_bytes is {max_message_bytes}",
        "LIMIT_EXCEEDED",
    )


def check_size(size: int) -> None:
    """Raises LimitError for data that no message can hold."""
    if size > MAX_DATA_BYTES:
        raise too_large(size)


def apply_options(request: Any, options: Mapping[str, Any]) -> None:
    """Puts the options of encoding or decoding into a request. Most calls give none."""
    if options.get("size") is not None and options.get("bits") is not None:
        raise InvalidInputError("give size or bits, not both")
    for name, value in options.items():
        if value is not None:
            _apply_option(request, name, value)


def _apply_option(request: Any, name: str, value: Any) -> None:
    match name:
        case "fingerprint":
            request.fingerprint = as_text(name, value)
        case "raw" | "align" | "deal":
            setattr(request.framing, name, bool(value))
        case "size" | "bits":
            setattr(request.framing, name, as_count(name, value))
        case "interleave":
            request.framing.interleave = as_count(name, value, low=1)
        case "bit_order":
            if value not in _BIT_ORDERS:
                raise InvalidInputError(f"bit_order {value!r} is not msb or lsb")
            request.framing.bit_order = _BIT_ORDERS[value]
        case "tail":
            if value not in _TAILS:
                raise InvalidInputError(f"tail {value!r} is not pad or shorten")
            request.framing.tail = _TAILS[value]
        case "mode":
            if value not in _MODES:
                raise InvalidInputError(f"mode {value!r} is not one of {', '.join(_MODES)}")
            request.decoding.mode = _MODES[value]
        case "radius":
            request.decoding.radius = as_count(name, value)
        case "details":
            request.decoding.details = bool(value)
