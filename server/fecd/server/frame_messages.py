"""Translates between the messages of frames.proto and the coding layer's values."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding import BlockDetail, CodingError
from fecd.coding.frames import CORRECTED, OUTCOME_NUMBERS, Decoded, Decoding, Framing, Row
from fecd.hosting.rpc import reason_for
from fecd.v1 import frames_pb2

_MODES = {
    frames_pb2.MODE_UNSPECIFIED: "bounded",
    frames_pb2.MODE_BOUNDED: "bounded",
    frames_pb2.MODE_COMPLETE: "complete",
    frames_pb2.MODE_DETECT: "detect",
    frames_pb2.MODE_BURST: "burst",
}

_BIT_ORDERS = {
    frames_pb2.BIT_ORDER_UNSPECIFIED: "msb",
    frames_pb2.BIT_ORDER_MSB: "msb",
    frames_pb2.BIT_ORDER_LSB: "lsb",
}
_SHORT_PAYLOAD_BYTES = 512
_LENGTH_DELIMITED = 2
_DETAILS_AT_ONCE = 2048  # each step holds the GIL

_framing, _decoding = lru_cache(256)(Framing), lru_cache(256)(Decoding)


def read_framing(message: frames_pb2.Framing) -> Framing:
    length = message.WhichOneof("length")
    size, bits = message.size if length == "size" else None, message.bits if length == "bits" else None
    return _framing(
        message.raw,
        message.interleave or 1,
        size,
        bits,
        _BIT_ORDERS.get(message.bit_order) or str(message.bit_order),
        message.align,
    )


def read_decoding(message: frames_pb2.Decoding) -> Decoding:
    radius = message.radius if message.HasField("radius") else None
    return _decoding(_MODES.get(message.mode) or str(message.mode), radius, message.details)


def read_llrs(data: bytes) -> NDArray[np.float32]:
    if len(data) % 4:
        raise CodingError(f"llrs has {len(data)} bytes, which is not a whole number of float32 values")
    return np.frombuffer(data, "<f4")


def frame_error(error: CodingError) -> frames_pb2.FrameError:
    return frames_pb2.FrameError(reason=reason_for(error).name, message=str(error))


def write_results(response: frames_pb2.DecodeStreamResponse, rows: list[Row]) -> None:
    """Short frames mostly share their counts, and joining their bytes is far quicker than setting each one's fields."""
    if rows and len(rows[0][0]) > _SHORT_PAYLOAD_BYTES:
        _write_rows(response.results.add, rows)
    else:
        response.MergeFromString(b"".join([_result_head(len(row[0]), row[1:]) + row[0] for row in rows]))


@lru_cache(4096)
def _result_head(size: int, counts: tuple[int, int, int, int, int]) -> bytes:
    """One of `results` on the wire, up to its payload, which comes last."""
    frame = frames_pb2.DecodedFrame()
    _write_rows(lambda: frame, [(b"", *counts)])
    fields = frame.SerializeToString() + _field_head(
        frame.PAYLOAD_FIELD_NUMBER if frame.ok else frame.BEST_EFFORT_FIELD_NUMBER, size
    )
    return _field_head(frames_pb2.DecodeStreamResponse.RESULTS_FIELD_NUMBER, len(fields) + size) + fields


def _field_head(number: int, size: int) -> bytes:
    """The tag of a field of bytes, whose number is under 16, and its length as a varint."""
    groups = [size >> shift & 127 for shift in range(0, size.bit_length() or 1, 7)]
    return bytes([number << 3 | _LENGTH_DELIMITED, *(group | 128 for group in groups[:-1]), groups[-1]])


def _write_rows(add: Callable[..., Any], rows: Iterable[Row]) -> None:
    """`add` makes each DecodedFrame."""
    for payload, outcome, blocks, detected, failed, bits in rows:
        frame = add()
        frame.outcome, frame.blocks = outcome, blocks
        if detected:
            frame.detected, frame.corrected, frame.bits_corrected = detected, detected - failed, bits
        if outcome <= CORRECTED:
            frame.ok, frame.payload = True, payload
        else:
            frame.best_effort, frame.uncorrectable = payload, failed


def write_decoded(frame: frames_pb2.DecodedFrame, decoded: Decoded) -> None:
    _write_rows(lambda: frame, [decoded.row])
    for start in range(0, len(decoded.details), _DETAILS_AT_ONCE):
        frame.MergeFromString(b"".join(map(_detail_bytes, decoded.details[start : start + _DETAILS_AT_ONCE])))


@lru_cache(4096)
def _detail_bytes(detail: BlockDetail) -> bytes:
    """Most blocks have one of a few fates, and joining their bytes is far quicker than adding messages."""
    message = frames_pb2.DecodedFrame()
    message.details.add(status=OUTCOME_NUMBERS[detail.status], positions=detail.positions)
    return message.SerializeToString()
