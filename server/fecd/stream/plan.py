"""Chooses a stream's code, frames and parity."""

import math
import secrets
from dataclasses import dataclass, replace

from fecd.coding import BlockCode, CodingError, parse_code
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_range, limits
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.coding.frames import HEADER_BYTES
from fecd.packets import MAX_SHARDS
from fecd.stream.cards import CARD_BITS, FEW_COPIES
from fecd.stream.header import (
    DIGEST_BYTES,
    ID_BYTES,
    MARKER_BYTES,
    MAX_FRAME_SIZE,
    RECORD_BYTES,
    Header,
    Header2,
    deflate_code,
)

DEFAULT_CODE = "golay-24-12"
MIN_OVERHEAD, MAX_OVERHEAD = 0.01, 4.0
_USUAL_FRAME_SIZE = 4096
_USUAL_BURST_BITS = 8 * 512
_USUAL_GROUP_BITS = 8 << 16  # at most, so that long weak codes do not make huge frames
_USUAL_PARITY = 0.03
_FRAME_COST = MARKER_BYTES + HEADER_BYTES + RECORD_BYTES
_SPAN_BYTES, _SPAN_FRAMES = 18 << 20, 4096  # a reader holds two spans
_MOST_ROWS = 32  # each is a pass over the data
_FIELD, _FIELD_DEGREE = 0x201B, 13
_MOST_ERRORS, _LONGEST_MESSAGE_BYTES = 14, 992


@dataclass(frozen=True)
class Wishes:
    """What the user chose. `name` is any text that gives `code`."""

    code: BlockCode | None = None
    name: str = ""
    interleave: int | None = None
    frame_size: int | None = None
    overhead: float | None = None

    def __post_init__(self) -> None:
        if self.overhead is not None and not MIN_OVERHEAD <= self.overhead <= MAX_OVERHEAD:
            raise CodingError(
                f"the overhead is {self.overhead:.1%}, but must be from 1% to 400%; 12% is also written 0.12"
            )
        if self.interleave is not None:
            limits.check_count("interleave", self.interleave, 1, limits.MAX_INTERLEAVE)
        if self.frame_size is not None:
            check_range("the frame size", self.frame_size, DIGEST_BYTES, MAX_FRAME_SIZE)


def plan_header(wishes: Wishes, *, short: bool = False, stream_id: bytes | None = None) -> Header2:
    """`short` is for a stream of a few frames, where fixed costs count."""
    code, name, frame_size, budget = wishes.code, wishes.name, wishes.frame_size, wishes.overhead
    interleave, shrink = wishes.interleave, False
    if budget is not None and code is None:
        frame_size = frame_size or max(2048 if short and budget >= 0.1 else 8192, round(8 * _FRAME_COST / budget))
        name = _long_code(frame_size, budget / 6)
        interleave = interleave or 1
    name = name if code else name or DEFAULT_CODE
    code = code or parse_code(name)
    radius = decoding_radius(code)
    wanted = _burst_depth(code, radius)
    if frame_size is None:
        group = (interleave or wanted) * code.message_bits // 8
        frame_size = min(max(_USUAL_FRAME_SIZE, group - HEADER_BYTES - RECORD_BYTES), MAX_FRAME_SIZE)
    if interleave is None:
        blocks = ceil_div(8 * (HEADER_BYTES + RECORD_BYTES + frame_size), code.message_bits)
        # Equal groups leave little padding, and multiples of 8 interleave fastest.
        interleave = 8 * ceil_div(blocks, 8 * max(1, blocks // wanted)) if radius else 1
        shrink = blocks < wanted
    rate = radius / code.block_bits
    light = rate < 0.15 if short else budget is not None and rate < 0.01
    copies = FEW_COPIES if light else _copies(rate, longest_burst(interleave * radius, code.symbol_bits))
    deflated, named = deflate_code(code, name)
    stream_id = stream_id or secrets.token_bytes(ID_BYTES)
    header = Header2(stream_id, code, interleave, frame_size, copies, deflated, named, shrink, 1, 1, 1)
    return _with_parity(header, budget, name or f"the ({code.n},{code.k}) code")


def header_interval(header: Header) -> int:
    """The bytes between the headers of a long stream."""
    return max(16 * header.size, min(128 * max(header.size, header.slot_size), 4 << 20))


def _long_code(frame_size: int, share: float) -> str:
    """A BCH code that adds about `share`, and whose blocks just fill a frame."""
    record = HEADER_BYTES + RECORD_BYTES + frame_size
    longest = min(max(128, int(_MOST_ERRORS * _FIELD_DEGREE / share / 8)), _LONGEST_MESSAGE_BYTES)
    k = 8 * ceil_div(record, ceil_div(record, longest))
    t = min(max(1, round(share * k / _FIELD_DEGREE)), _MOST_ERRORS)
    return f"bch({k + t * _FIELD_DEGREE},{k},{_FIELD})"


def _burst_depth(code: BlockCode, radius: int) -> int:
    """Deep enough to repair 512 wiped bytes."""
    symbols = ceil_div(_USUAL_BURST_BITS - 1, code.symbol_bits) + 1
    return min(ceil_div(symbols, radius), _USUAL_GROUP_BITS // code.block_bits) if radius else 1


def _with_parity(header: Header2, budget: float | None, name: str) -> Header2:
    cost = header.slot_size / header.frame_size * (1 + header.size / header_interval(header))
    ratio = _USUAL_PARITY if budget is None else (1 + budget) / cost - 1
    frames = min(max(2, int(_SPAN_BYTES / header.frame_size / (1 + max(ratio, 0)))), _SPAN_FRAMES)
    parity = min(_MOST_ROWS, int(min(frames * ratio, (MAX_SHARDS - 1) * ratio / (1 + ratio))))
    if parity < 1 and budget is not None:
        raise CodingError(
            f"an overhead of {budget:.1%} leaves no room for parity: {name} in frames of {header.frame_size} bytes "
            f"adds {cost - 1:.1%}, and one parity frame {cost / min(frames, MAX_SHARDS - 2):.1%} more"
        )
    data = min(frames, math.ceil(max(parity, 1) / ratio), MAX_SHARDS - max(parity, 1))
    return replace(header, data=data, parity=max(parity, 1), depth=min(frames // data, 127))


def _copies(error_rate: float, burst_bits: int) -> int:
    """Enough that a card outlasts the densest errors and the longest burst that the frames can."""
    p = min(max(error_rate, 0.02), 0.47)
    # By Chernoff's bound, this many voters get a whole card wrong less than once in a million.
    voters = 1 << math.ceil(math.log2(2 * math.log(CARD_BITS * 1e6) / -math.log(4 * p * (1 - p))))
    # The reader's windows overlap by half, so a run of 1.5 windows always holds a whole one.
    return 2 + max(3 * voters // 2, 3 * voters // 4 + ceil_div(burst_bits, CARD_BITS))
