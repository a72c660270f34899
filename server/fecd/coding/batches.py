"""Many frames in one call of the library."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

from fecd.coding.checks import BytesLike, as_bytes_list
from fecd.coding.frame_decoder import FrameDecoder
from fecd.coding.frame_encoder import FrameEncoder
from fecd.values import CodingError, Columns, DecodeResults, erased_masks

_CHUNK_FRAMES = 4096  # so that the kernel's bookkeeping stays in the processor's cache


def encode_all(encoder: FrameEncoder, payloads: Iterable[BytesLike]) -> list[bytes]:
    """A frame for each. If one payload is refused, none is encoded."""
    frames = []
    for chunk in _checked_chunks(payloads, "payload", encoder.check):
        frames += encoder.encode(chunk)
    return frames


def decode_all(
    decoder: FrameDecoder,
    frames: Iterable[BytesLike],
    erasures: Iterable[BytesLike | None] | None,
    erased: Iterable[Iterable[int] | None] | None = None,
) -> DecodeResults:
    """A result for each. With erasures or details, they go one by one."""
    chunks = _checked_chunks(frames, "frame", decoder.check)
    if erasures is None and erased is None and not decoder.decoding.details:
        return DecodeResults(Columns.joined([decoder.decode_columns(chunk) for chunk in chunks]))

    listed = list(itertools.chain.from_iterable(chunks))
    masks = [b""] * len(listed)
    if erased is not None:
        masks = erased_masks(erased, listed, erasures)
    elif erasures is not None:
        masks = as_bytes_list((b"" if mask is None else mask for mask in erasures), "erasure mask")
    if len(masks) != len(listed):
        raise CodingError(f"there are {len(listed)} frames but {len(masks)} erasure masks")
    return DecodeResults.of(
        [decoder.decode_one(*pair).result() for pair in zip(listed, masks, strict=True)]
    )


def _checked_chunks(items: Any, what: str, check: Callable[[int], object]) -> list[list[bytes]]:
    listed = as_bytes_list(items, what)
    for size in set(map(len, listed)):
        check(size)
    return [listed[start : start + _CHUNK_FRAMES] for start in range(0, len(listed), _CHUNK_FRAMES)]
