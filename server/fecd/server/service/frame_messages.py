"""Translates between the messages of frames.proto and the coding layer's values."""

from functools import lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fecd.coding import BlockDetail, CodingError
from fecd.coding.frames import OUTCOME_NUMBERS, Decoded, Decoding, FrameResult, Framing
from fecd.hosting import reason_for
from fecd.v1 import frames_pb2
from fecd.values import Columns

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
_TAILS = {
    frames_pb2.TAIL_UNSPECIFIED: "pad",
    frames_pb2.TAIL_PAD: "pad",
    frames_pb2.TAIL_SHORTEN: "shorten",
}
_SHORT_PAYLOAD_BYTES = 512
_AFTER_PAYLOAD = slice(1, None)  # of a FrameResult
_LENGTH_DELIMITED = 2  # protobuf's wire type
_ANSWER_NANOSECONDS = 3000  # for a frame, or for a block's details
_DETAILS_AT_ONCE = 2048  # each step holds the GIL

_VARINT_BITS = 7
_VARINT_MORE = 0x80

# Checking the options again would cost as much as a short frame does.
_framing = lru_cache(256)(Framing)
_decoding = lru_cache(256)(Decoding)


def read_framing(message: frames_pb2.Framing) -> Framing:
    """The framing in a request. A bit order or tail that we do not know is refused by its number."""
    length = message.WhichOneof("length")
    return _framing(
        raw=message.raw,
        interleave=message.interleave or 1,
        size=message.size if length == "size" else None,
        bits=message.bits if length == "bits" else None,
        bit_order=_BIT_ORDERS.get(message.bit_order) or str(message.bit_order),
        align=message.align,
        deal=message.deal,
        tail=_TAILS.get(message.tail) or str(message.tail),
    )


def confirm_framing(response: Any, framing: Framing) -> None:
    """Tells the client which of its options were applied, since an older server ignores them."""
    if framing.is_converted:
        response.repacked = framing.repacked
        response.rearranged = framing.rearranged


def read_decoding(message: frames_pb2.Decoding) -> Decoding:
    """The decoding options in a request. A mode that we do not know is refused by its number."""
    return _decoding(
        mode=_MODES.get(message.mode) or str(message.mode),
        radius=message.radius if message.HasField("radius") else None,
        details=message.details,
    )


def read_llrs(data: bytes, *, int8: bool) -> NDArray[Any]:
    """Log-likelihood ratios, from signed bytes or little-endian float32."""
    if int8:
        return np.frombuffer(data, np.int8)
    if len(data) % 4:
        raise CodingError(
            f"llrs has {len(data)} bytes, which is not a whole number of float32 values"
        )
    return np.frombuffer(data, "<f4")


def frame_id(number: int) -> int:
    """Ids wrap around, since a client may start from any."""
    return number % (1 << 64)


def frame_error(error: CodingError) -> frames_pb2.FrameError:
    """The refusal of one frame of a stream."""
    return frames_pb2.FrameError(reason=reason_for(error).name, message=str(error))


def write_frames(
    response: frames_pb2.EncodeStreamResponse, frames: list[bytes], *, in_columns: bool
) -> None:
    """Answers with encoded frames: all in one field, or in a message each."""
    if in_columns:
        response.columns.data = b"".join(frames)
        response.columns.sizes = np.fromiter(map(len, frames), "<u4", len(frames)).tobytes()
        return
    add = response.results.add
    for frame in frames:
        add().frame = frame


def write_batch(
    response: frames_pb2.DecodeStreamResponse, batch: Columns, *, in_columns: bool
) -> None:
    """Answers with decoded frames: all in a few fields, or in a message each."""
    if not in_columns:
        write_results(response, list(map(FrameResult._make, batch.rows())))
        return
    response.columns.best_effort = batch.data
    for name in Columns._fields[1:]:
        setattr(response.columns, name, np.asarray(getattr(batch, name), "<u4").tobytes())


def write_results(response: frames_pb2.DecodeStreamResponse, results: list[FrameResult]) -> None:
    """Adds an answer for each decoded frame."""
    if results and len(results[0].payload) > _SHORT_PAYLOAD_BYTES:
        for result in results:
            _write_result(response.results.add(), result)
        return
    # Short frames mostly share their counts. Joining cached bytes is far quicker than setting
    # fields.
    parts = [
        _result_head(len(result.payload), result[_AFTER_PAYLOAD]) + result.payload
        for result in results
    ]
    response.MergeFromString(b"".join(parts))


def decode_response(result: FrameResult) -> frames_pb2.DecodeResponse:
    """The answer to one plain frame."""
    response = frames_pb2.DecodeResponse()
    _write_result(response.result, result)
    return response


def write_outcomes(
    response: frames_pb2.DecodeStreamResponse, outcomes: list[Decoded | CodingError]
) -> None:
    """Adds an answer for each frame that was decoded by itself, or refused."""
    for outcome in outcomes:
        if isinstance(outcome, CodingError):
            response.results.add(error=frame_error(outcome))
        else:
            write_decoded(response.results.add(), outcome)


def writing_nanoseconds(outcomes: list[Decoded | CodingError]) -> float:
    """Roughly how long it takes to write their answers."""
    details = sum(len(each.details) for each in outcomes if isinstance(each, Decoded))
    return (len(outcomes) + details) * _ANSWER_NANOSECONDS


def write_decoded(message: frames_pb2.DecodedFrame, decoded: Decoded) -> None:
    """Fills in the answer for one frame, with its details."""
    _write_result(message, decoded.frame)
    for start in range(0, len(decoded.details), _DETAILS_AT_ONCE):
        details = decoded.details[start : start + _DETAILS_AT_ONCE]
        message.MergeFromString(b"".join(map(_detail_bytes, details)))


def _write_result(message: frames_pb2.DecodedFrame, result: FrameResult) -> None:
    message.outcome = cast(frames_pb2.Outcome.ValueType, result.outcome)
    message.blocks = result.blocks
    if result.detected:
        message.detected = result.detected
        message.corrected = result.detected - result.uncorrectable
        message.bits_corrected = result.bits_corrected
    if result.ok:
        message.ok = True
        message.payload = result.payload
    else:
        message.best_effort = result.payload
        message.uncorrectable = result.uncorrectable


@lru_cache(4096)
def _result_head(payload_size: int, outcome_and_counts: tuple[int, ...]) -> bytes:
    """One of a response's `results` as it is on the wire, up to its payload, which comes last."""
    message = frames_pb2.DecodedFrame()
    _write_result(message, FrameResult(b"", *outcome_and_counts))
    payload_field = message.PAYLOAD_FIELD_NUMBER if message.ok else message.BEST_EFFORT_FIELD_NUMBER
    fields = message.SerializeToString() + _field_head(payload_field, payload_size)
    results_field = frames_pb2.DecodeStreamResponse.RESULTS_FIELD_NUMBER
    return _field_head(results_field, len(fields) + payload_size) + fields


def _field_head(number: int, size: int) -> bytes:
    """The tag of a field of bytes, whose number is under 16, and then its length as a varint."""
    head = [(number << 3) | _LENGTH_DELIMITED]
    while size >= _VARINT_MORE:
        head.append((size % _VARINT_MORE) | _VARINT_MORE)
        size >>= _VARINT_BITS
    return bytes([*head, size])


@lru_cache(4096)
def _detail_bytes(detail: BlockDetail) -> bytes:
    """One block's detail in protobuf's form. Few differ, so joining cached ones is quickest."""
    message = frames_pb2.DecodedFrame()
    message.details.add(status=OUTCOME_NUMBERS[detail.status], positions=detail.positions)
    return message.SerializeToString()
