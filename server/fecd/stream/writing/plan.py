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
from fecd.stream.format import (
    DIGEST_BYTES,
    FEW_COPIES,
    FRAGMENT_BITS,
    ID_BYTES,
    MARKER_BYTES,
    MAX_FRAME_SIZE,
    MAX_GROUPS,
    RECORD_BYTES,
    Header,
    Header2,
    deflate_code,
)
from fecd.stream.writing.guarantees import SECTOR_BYTES

DEFAULT_CODE = "golay-24-12"
MIN_OVERHEAD = 0.01
MAX_OVERHEAD = 4.0
_USUAL_FRAME_SIZE = 4096
_USUAL_BURST_BITS = 8 * 512
_USUAL_GROUP_BITS = 8 << 16  # at most, so that long weak codes do not make huge frames
_USUAL_PARITY = 0.03
_RECORD_COST = HEADER_BYTES + RECORD_BYTES  # inside the code
_FRAME_COST = MARKER_BYTES + _RECORD_COST
# A reader holds two spans.
_SPAN_BYTES = 18 << 20
_SPAN_FRAMES = 4096
_MOST_ROWS = 32  # each is a pass over the data
_FIELD = 0x201B
_FIELD_DEGREE = 13
_MOST_ERRORS = 14
_LONGEST_MESSAGE_BYTES = 992
_SHORT_FRAME_SIZE = 2048
_BUDGETED_FRAME_SIZE = 8192
_CODE_PARTS_OF_BUDGET = 6  # the code gets one part in this many, and parity frames the rest
_SHORTEST_MESSAGE_BYTES = 128
# A stream that ends with less data than this is planned as a short one.
_SHORT_BYTES = 4096
_LEAST_SHORT_BUDGETED_BYTES = 1 << 18
_MOST_SHORT_BUDGETED_BYTES = 8 << 20
_ROOMY_FRAMES = 6  # a budget that pays for so many usual frames has room for a bad sector
_TIGHT_FRAME_SIZES = (256, 512, 1024, 2048, 4096, 8192, 16384)
_LEAST_TIGHT_BUDGET = 8000  # bytes
# A code that corrects a lower share of its bits than these makes do with a few copies of each fragment.
_SHORT_STREAM_FEW_COPIES_RATE = 0.15
_BUDGETED_FEW_COPIES_RATE = 0.01


@dataclass(frozen=True)
class WriteOptions:
    """What the user chose. None leaves it to the plan. `name` is any text that gives `code`."""

    code: BlockCode | None = None
    name: str = ""
    interleave: int | None = None
    frame_size: int | None = None
    overhead: float | None = None

    def __post_init__(self) -> None:
        if self.overhead is not None and not MIN_OVERHEAD <= self.overhead <= MAX_OVERHEAD:
            raise CodingError(
                f"the overhead is {self.overhead:.1%}, but must be from 1% to 400%; "
                f"12% is also written 0.12"
            )
        if self.interleave is not None:
            limits.check_count_field(self, "interleave", 1, limits.MAX_INTERLEAVE)
        if self.frame_size is not None:
            check_range("the frame size", self.frame_size, DIGEST_BYTES, MAX_FRAME_SIZE)
            limits.check_count_field(self, "frame_size", DIGEST_BYTES, MAX_FRAME_SIZE)


def plan_header(options: WriteOptions, *, short: bool = False) -> Header2:
    """Chooses all that the options leave open. `short` is for a few frames, where fixed costs count."""
    if options.code is None and options.overhead is not None:
        options = _fit_code_to_budget(options, options.overhead, short=short)
    header, name = _plan_frames(options, short=short)
    return _with_parity(header, options.overhead, name)


def short_input_bytes(options: WriteOptions, usual: Header) -> int:
    """How much of the input to wait for, since one that ends before that gets a plan of its own."""
    if options.overhead is None:
        return _SHORT_BYTES
    roomy = int(_ROOMY_FRAMES * usual.frame_size / options.overhead)
    return min(max(roomy, _LEAST_SHORT_BUDGETED_BYTES), _MOST_SHORT_BUDGETED_BYTES)


def plan_tight_header(options: WriteOptions, size: int) -> Header2 | None:
    """For an input of known size whose budget has little more than a bad sector takes.

    Its frames are those with which that costs least, and its code gets half of what is left. None if
    the budget is roomy, or is too small anyway, or if the user chose the frames or the code.
    """
    if options.overhead is None or options.code or options.frame_size:
        return None
    budget = options.overhead * size
    usual_size = _budgeted_frame_size(options.overhead, short=True)
    if budget >= _ROOMY_FRAMES * max(usual_size, SECTOR_BYTES):
        return None

    content = size + DIGEST_BYTES
    least_size = min(_TIGHT_FRAME_SIZES, key=lambda each: _cost_of_a_sector(content, each))
    cost = _cost_of_a_sector(content, least_size)
    if max(budget, min(size, usual_size)) < _LEAST_TIGHT_BUDGET:  # the usual plan adds little
        return None
    frames = max(content // least_size, 1)
    frame_size = ceil_div(content, frames)  # so that the last frame is as long as the others
    code_share = min((budget - cost) / 2 / size, options.overhead / _CODE_PARTS_OF_BUDGET)
    name = _long_code(frame_size, max(code_share, MIN_OVERHEAD / _CODE_PARTS_OF_BUDGET))
    tight = replace(options, name=name, frame_size=frame_size, interleave=options.interleave or 1)
    header, _ = _plan_frames(tight, short=True)
    groups = ceil_div(frames, MAX_SHARDS - _MOST_ROWS)
    return replace(header, data=ceil_div(frames, groups), parity=_MOST_ROWS, depth=groups)


def _cost_of_a_sector(size: int, frame_size: int) -> int:
    """About the bytes for framing, and for parity that rebuilds all the frames that a sector touches."""
    touched = ceil_div(SECTOR_BYTES, frame_size) + 1
    return (size // frame_size + touched) * _FRAME_COST + touched * frame_size


def _plan_frames(options: WriteOptions, *, short: bool) -> tuple[Header2, str]:
    """A header whose parity is yet to be chosen, and what to call its code."""
    name = options.name if options.code else options.name or DEFAULT_CODE
    code = options.code or parse_code(name)
    radius = decoding_radius(code)
    burst_depth = _burst_depth(code, radius)
    frame_size = options.frame_size or _usual_frame_size(code, options.interleave or burst_depth)
    blocks = ceil_div(8 * (_RECORD_COST + frame_size), code.message_bits)
    interleave = options.interleave or _even_depth(blocks, burst_depth, radius)
    deflated, named = deflate_code(code, name)
    header = Header2(
        stream_id=secrets.token_bytes(ID_BYTES),
        code=code,
        interleave=interleave,
        frame_size=frame_size,
        copies=_fragment_copies(
            code, interleave, short=short, budgeted=options.overhead is not None
        ),
        deflated_code=deflated,
        named=named,
        shrink=options.interleave is None and blocks < burst_depth,
        data=1,
        parity=1,
        depth=1,
    )
    return header, name or f"the ({code.n},{code.k}) code"


def header_interval(header: Header) -> int:
    """The bytes between the headers of a long stream: 128 headers or slots, up to about 4 MiB."""
    usual = 128 * max(header.size, header.slot_size)
    return max(16 * header.size, min(usual, 4 << 20))


def _fit_code_to_budget(options: WriteOptions, budget: float, *, short: bool) -> WriteOptions:
    frame_size = options.frame_size or _budgeted_frame_size(budget, short=short)
    name = _long_code(frame_size, budget / _CODE_PARTS_OF_BUDGET)
    return replace(options, name=name, frame_size=frame_size, interleave=options.interleave or 1)


def _budgeted_frame_size(budget: float, *, short: bool) -> int:
    usual = _SHORT_FRAME_SIZE if short and budget >= 0.1 else _BUDGETED_FRAME_SIZE
    least = round(8 * _FRAME_COST / budget)  # so that framing takes an eighth of the budget at most
    return max(usual, least)


def _long_code(frame_size: int, share: float) -> str:
    """A BCH code that adds about `share`, and whose blocks just fill a frame."""
    record = _RECORD_COST + frame_size
    affordable_bytes = int(_MOST_ERRORS * _FIELD_DEGREE / share / 8)
    longest = min(max(_SHORTEST_MESSAGE_BYTES, affordable_bytes), _LONGEST_MESSAGE_BYTES)
    blocks = ceil_div(record, longest)
    k = 8 * ceil_div(record, blocks)
    t = min(max(1, round(share * k / _FIELD_DEGREE)), _MOST_ERRORS)
    return f"bch({k + t * _FIELD_DEGREE},{k},{_FIELD})"


def _burst_depth(code: BlockCode, radius: int) -> int:
    """An interleaving deep enough to repair 512 wiped bytes."""
    if not radius:
        return 1
    symbols = ceil_div(_USUAL_BURST_BITS - 1, code.symbol_bits) + 1
    return min(ceil_div(symbols, radius), _USUAL_GROUP_BITS // code.block_bits)


def _usual_frame_size(code: BlockCode, depth: int) -> int:
    """A frame size that is large enough to fill one interleaved group."""
    group_bytes = depth * code.message_bits // 8
    return min(max(_USUAL_FRAME_SIZE, group_bytes - _RECORD_COST), MAX_FRAME_SIZE)


def _even_depth(blocks: int, wanted: int, radius: int) -> int:
    """A depth near `wanted` that leaves little padding. It is a multiple of 8, which is fastest."""
    if not radius:
        return 1
    groups = max(1, blocks // wanted)
    return 8 * ceil_div(blocks, 8 * groups)


def _with_parity(header: Header2, budget: float | None, name: str) -> Header2:
    """Spends on parity frames what the code and the framing leave of the budget."""
    growth = header.slot_size / header.frame_size * (1 + header.size / header_interval(header))
    parity_share = _USUAL_PARITY if budget is None else (1 + budget) / growth - 1
    frames_that_fit = int(_SPAN_BYTES / header.frame_size / (1 + max(parity_share, 0)))
    span = min(max(2, frames_that_fit), _SPAN_FRAMES)
    in_the_largest_group = (MAX_SHARDS - 1) * parity_share / (1 + parity_share)
    parity = min(_MOST_ROWS, int(min(span * parity_share, in_the_largest_group)))
    if parity < 1 and budget is not None:
        one_frame = growth / min(span, MAX_SHARDS - 2)
        raise CodingError(
            f"an overhead of {budget:.1%} leaves no room for parity: {name} in frames of "
            f"{header.frame_size} bytes adds {growth - 1:.1%}, "
            f"and one parity frame {one_frame:.1%} more"
        )
    parity = max(parity, 1)
    data = min(span, math.ceil(parity / parity_share), MAX_SHARDS - parity)
    return replace(header, data=data, parity=parity, depth=min(span // data, MAX_GROUPS))


def _fragment_copies(code: BlockCode, interleave: int, *, short: bool, budgeted: bool) -> int:
    """How many copies let a fragment survive all the errors and bursts that the frames can."""
    radius = decoding_radius(code)
    error_rate = radius / code.block_bits
    if short and error_rate < _SHORT_STREAM_FEW_COPIES_RATE:
        return FEW_COPIES
    if budgeted and error_rate < _BUDGETED_FEW_COPIES_RATE:
        return FEW_COPIES
    p = min(max(error_rate, 0.02), 0.47)
    # By Chernoff's bound, this many voters get a whole fragment wrong less than once in a million.
    needed = 2 * math.log(FRAGMENT_BITS * 1e6) / -math.log(4 * p * (1 - p))
    voters: int = 1 << math.ceil(math.log2(needed))
    # The reader's windows overlap by half, so a run of 1.5 windows always holds a whole one.
    against_errors = 3 * voters // 2
    burst_bits = longest_burst(interleave * radius, code.symbol_bits)
    against_a_burst = 3 * voters // 4 + ceil_div(burst_bits, FRAGMENT_BITS)
    return 2 + max(against_errors, against_a_burst)
