"""Any buffer, taken as its bytes."""

from typing import Any, cast

from fecd.values import CodingError

BytesLike = bytes | bytearray | memoryview
_ONLY_BYTES = frozenset([bytes])


def as_bytes(data: BytesLike, what: str) -> bytes:
    """The data as something that reads like bytes, without a copy where it can be."""
    if isinstance(data, bytes):
        return data
    try:
        view = memoryview(data)
    except TypeError:
        hint = (
            "; use text.encode()"
            if isinstance(data, str)
            else "; for bits, use encode_bits or decode_bits" * isinstance(data, list)
        )
        raise CodingError(f"the {what} must be bytes, not {type(data).__name__}{hint}") from None
    return cast(bytes, view.cast("B")) if view.c_contiguous and view.nbytes else view.tobytes()


def as_bytes_list(items: Any, what: str) -> list[bytes]:
    """Each item as bytes. A list that holds only bytes is given back as it is."""
    if type(items) is not list:
        if isinstance(items, str | bytes | bytearray | memoryview):
            kind = type(items).__name__
            raise CodingError(f"give a list with one {what} in each entry, not one {kind}")
        items = list(items)
    listed: list[bytes] = items
    if _ONLY_BYTES.issuperset(map(type, listed)):
        return listed
    return [bytes(as_bytes(item, what)) for item in listed]
