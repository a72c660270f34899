"""What an array means where bytes or ratios are wanted: one rule for the library and the clients.

An array has both its memory and its values, and they differ unless each item is one byte.

- What fecd only carries, such as a payload or a packet, is the memory of any buffer.
- What fecd reads, such as a frame, is refused if its values could be meant instead.
- Ratios are values, and must be able to have a sign.

Each function takes the class of error to raise, as the library and the clients have their own.
"""

import re
import sys
import warnings
from collections.abc import Iterable
from typing import Any, cast

from fecd.values.errors import CodingError

BytesLike = bytes | bytearray | memoryview

_READ_BY_FECD = frozenset(["frame", "erasure mask", "datagram", "chunk"])
_ONLY_BYTES = frozenset([bytes])

# The letters by which a memoryview's format names its items.
_SIGNED = frozenset("bhilqn")
_UNSIGNED = frozenset("BHILQN")
_FLOATS = frozenset("efdg")
_COMPLEX = frozenset(["Zf", "Zd", "Zg"])
_BOOL = "?"
_OBJECT = "O"


def as_bytes(data: Any, what: str, error: type[Exception] = CodingError) -> bytes:
    """A buffer's bytes, row by row. It may be a view of the caller's memory, and not a copy.

    `what` names the input. A "frame", an "erasure mask", a "datagram" or a "chunk" is read by
    fecd, and anything else is carried.
    """
    if isinstance(data, bytes):
        return data
    view = _view_of(data)
    if view is None or _OBJECT in _item_type(view):
        raise error(f"the {what} must be bytes, not {_describe(data)}{_hint(data)}")
    if what in _READ_BY_FECD and _values_could_be_meant(view):
        raise error(
            f"the {what} is {_describe(data)}, whose values are not its bytes: "
            "use .astype(np.uint8) if each item is a byte, np.packbits if each is a bit, "
            "or .tobytes() for its memory"
        )
    return cast(bytes, view.cast("B")) if view.c_contiguous and view.nbytes else view.tobytes()


def as_bytes_list(items: Any, what: str, error: type[Exception] = CodingError) -> list[bytes]:
    """Each item as `bytes`. A list that holds only `bytes` is given back as it is."""
    if type(items) in (list, tuple):
        if _ONLY_BYTES.issuperset(map(type, items)):
            return items if type(items) is list else list(items)
    elif not isinstance(items, Iterable) or _is_one_string(items):
        raise error(f"give a list with one {what} in each entry, not one {type(items).__name__}")
    # Each is copied before the next is asked for, since a generator may reuse its buffer.
    return [item if type(item) is bytes else bytes(as_bytes(item, what, error)) for item in items]


def check_ratios(llrs: Any, error: type[Exception] = CodingError) -> None:
    """Refuses what cannot be log-likelihood ratios, which are real and have a sign."""
    view = _view_of(llrs)
    if view is not None and _item_type(view) in {*_UNSIGNED, *_COMPLEX, _BOOL}:
        raise error(
            f"llrs must be real numbers with a sign, not {_describe(llrs)}: "
            "give a sequence or buffer of floats, such as 1.0 - 2.0 * bits"
        )


def warn_if_bits(payload: Any, stacklevel: int) -> None:
    """Warns of a NumPy array of 0 and 1, which is encoded as its memory and not as bits."""
    dtype = getattr(payload, "dtype", None)
    if dtype is None or dtype.kind not in "biuf" or not payload.size:
        return
    holds_bytes = dtype.itemsize == 1 and dtype.kind != "b"
    if not holds_bytes and ((payload == 0) | (payload == 1)).all():
        warnings.warn(
            f"encode reads this array of {dtype} as its {payload.nbytes} bytes; "
            "for bits, use Codec.encode_bits",
            stacklevel=stacklevel + 1,
        )


def _view_of(data: Any) -> memoryview | None:
    if isinstance(data, str):  # NumPy's str is a buffer, of UTF-32
        return None
    try:
        return memoryview(data)
    except (TypeError, ValueError):
        return None


def _item_type(view: memoryview) -> str:
    """The view's format, without its byte order or the names of its fields."""
    letters = view.format.lstrip("@=<>!")
    return letters if len(letters) == 1 else re.sub(":[^:]*:", "", letters)


def _values_could_be_meant(view: memoryview) -> bool:
    item_type = _item_type(view)
    if not view.nbytes:
        return False
    if item_type in _SIGNED or item_type in _UNSIGNED:
        return view.itemsize > 1 and not _uses_top_bytes(view)
    return item_type == _BOOL or item_type in _FLOATS or item_type in _COMPLEX


def _uses_top_bytes(integers: memoryview) -> bool:
    """Whether some value needs its item's whole width, as in a wide view of packed bytes."""
    is_big_endian = integers.format[0] in ">!" or (
        sys.byteorder == "big" and integers.format[0] != "<"
    )
    first = 0 if is_big_endian else integers.itemsize - 1
    top_bytes = integers.tobytes()[first :: integers.itemsize]
    return bool(top_bytes.strip(b"\x00\xff"))


def _is_one_string(items: Any) -> bool:
    """Whether it is one text or one row of bytes, where a list of them is wanted."""
    if isinstance(items, str | memoryview):
        return True
    view = _view_of(items)
    return view is not None and view.ndim == 1 and _item_type(view) in ("B", "b", "c")


def _describe(data: Any) -> str:
    dtype = getattr(data, "dtype", None)
    if dtype is not None and not isinstance(data, str):
        return f"an array of {dtype}"
    view = _view_of(data)
    kind = type(data).__name__
    return kind if view is None else f"{kind} with items of the format {view.format!r}"


def _hint(data: Any) -> str:
    if isinstance(data, str):
        return "; use text.encode()"
    if isinstance(data, list):
        return "; use bytes(values), or for bits, Codec's encode_bits or decode_bits"
    dtype = getattr(data, "dtype", None)
    if dtype is not None and not getattr(dtype, "hasobject", True):  # times, which give no buffer
        return "; use .tobytes() for its memory"
    return ""
