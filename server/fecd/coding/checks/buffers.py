"""Any buffer, taken as its bytes."""

from typing import cast

from fecd.values import CodingError

BytesLike = bytes | bytearray | memoryview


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
