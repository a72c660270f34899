"""Repairs one dropped or inserted byte, which shifts all that follows it.

1. Try each place: take a byte out there, or put a zero in. Decode all those trials in one batch.
2. Check the CRC of those that the code accepts, fewest corrections first.
3. A zero may be too far from the lost byte. So at the few places that did best, try other values:
   first 15 of which one is within two bits of any byte, and then all the rest.

Each CRC that is checked is another chance of a false match, so their number is bounded.
"""

import itertools
import operator
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from fecd.coding.frames import FrameResult
from fecd.framing.body import SizedCoder
from fecd.framing.wire import HEAD_BYTES, HEADS, MARKER, Content, pack_content, unpack_content

MAX_CRC_CHECKS = 64  # for one message
_MOST_PLACES_FILLED = 10
_MOST_SPOILT_BLOCKS = 2  # by one byte of the wrong value
_BATCH_BYTES = 1 << 16
_SPREAD_VALUES = bytes.fromhex("0f333c555a66699699a5aac3ccf0ff")  # the (8,4) Hamming code's words
_OTHER_VALUES = bytes(sorted(set(range(1, 256)) - set(_SPREAD_VALUES)))


class Repair(NamedTuple):
    """A body's content, the result of decoding it once mended, and how many bytes it took as it came."""

    content: Content
    result: FrameResult
    size: int


class _Trial(NamedTuple):
    cost: int  # the corrections that it needed, with more for each block that failed
    place: int
    is_a_drop: bool
    result: FrameResult


def repair_slip(coder: SizedCoder, received: bytes) -> Repair | None:
    """Looks for the place where a byte was dropped or inserted.

    `received` starts with the body, and has one byte more than it should if the input does.
    """
    size = coder.size
    short = received[: size - 1]
    if len(short) < size - 1:
        return None
    bodies = (short[:place] + b"\0" + short[place:] for place in range(size))
    drops = _decode(coder, bodies, is_a_drop=True)
    inserts = []
    if len(received) > size:
        bodies = (received[:place] + received[place + 1 : size + 1] for place in range(size))
        inserts = _decode(coder, bodies, is_a_drop=False)

    checked: set[int] = set()
    found = _first_that_holds(coder, drops + inserts, checked, MAX_CRC_CHECKS // 2)
    places = [] if found or coder.has_byte_symbols else _likely_places(coder, drops)
    for values, most_checks in (
        (_SPREAD_VALUES, 3 * MAX_CRC_CHECKS // 4),
        (_OTHER_VALUES, MAX_CRC_CHECKS - 1),
    ):
        if places and not found:
            bodies = (
                short[:place] + bytes([value]) + short[place:]
                for place in places
                for value in values
            )
            found = _first_that_holds(
                coder, _decode(coder, bodies, is_a_drop=True), checked, most_checks
            )
    if found is None:
        return None
    content, is_a_drop = found
    came = short if is_a_drop else received[: size + 1]
    return Repair(content, _recount(coder, content, came), len(came))


def _decode(coder: SizedCoder, bodies: Iterable[bytes], *, is_a_drop: bool) -> list[_Trial]:
    results = [
        result for batch in _batches(bodies, coder.size) for result in coder.decode_many(batch)
    ]
    failure_cost = 8 * (coder.radius + 1)
    return [
        _Trial(
            result.bits_corrected + failure_cost * result.uncorrectable, place, is_a_drop, result
        )
        for place, result in enumerate(results)
    ]


def _batches(bodies: Iterable[bytes], size: int) -> Iterator[list[bytes]]:
    source = iter(bodies)
    while batch := list(itertools.islice(source, 1 + _BATCH_BYTES // size)):
        yield batch


def _likely_places(coder: SizedCoder, drops: list[_Trial]) -> list[int]:
    """Those at which a zero left the least wrong."""
    hopeful = [trial for trial in drops if trial.result.uncorrectable <= _MOST_SPOILT_BLOCKS]
    # With a wrong value, a block may fail or seem to need many corrections. Those count alike here.
    hopeful.sort(
        key=lambda trial: trial.result.bits_corrected + coder.radius * trial.result.uncorrectable
    )
    return [trial.place for trial in hopeful[: min(coder.block_bytes + 2, _MOST_PLACES_FILLED)]]


def _first_that_holds(
    coder: SizedCoder, trials: list[_Trial], checked: set[int], most_checks: int
) -> tuple[Content, bool] | None:
    accepted = [trial for trial in trials if not trial.result.uncorrectable]
    accepted.sort(key=operator.itemgetter(0))
    for trial in accepted:
        bits = coder.content_of(trial.result)
        if bits is None or bits in checked:
            continue
        if len(checked) >= most_checks:
            return None
        checked.add(bits)
        content = unpack_content(bits, coder.payload_size)
        if content:
            return content, trial.is_a_drop
    return None


def _recount(coder: SizedCoder, content: Content, came: bytes) -> FrameResult:
    """The result with the slip truly undone, so that a guessed byte does not count as flipped bits."""
    sent = coder.encode(pack_content(*content))
    if len(came) < len(sent):
        mended = [
            came[:place] + sent[place : place + 1] + came[place:] for place in range(len(sent))
        ]
    else:
        mended = [came[:place] + came[place + 1 :] for place in range(len(came))]
    word = int.from_bytes(sent)
    return coder.decode(min(mended, key=lambda body: (int.from_bytes(body) ^ word).bit_count()))


def slipped_heads(received: bytes) -> list[tuple[int, int]]:
    """The payload's size and the head's length as it came, for each slip that explains these 4 bytes."""
    dropped = [(size, HEAD_BYTES - 1) for size in _sizes_by_remainder().get(received[:2], [])]
    without_one = {received[:place] + received[place + 1 :] for place in range(len(received))}
    heads = sorted(
        head for head in without_one if len(head) == HEAD_BYTES and head == HEADS[head[0]]
    )
    return [(head[0], HEAD_BYTES + 1) for head in heads] + dropped


@cache
def _sizes_by_remainder() -> dict[bytes, list[int]]:
    sizes: dict[bytes, list[int]] = {}
    for size, head in enumerate(HEADS):
        for remainder in {head[:place] + head[place + 1 :] for place in range(HEAD_BYTES)}:
            sizes.setdefault(remainder, []).append(size)
    return sizes


def slipped_marker_size(before_head: bytes) -> int:
    """3 or 5, if the five bytes before a head end with a marker that has a slip. Otherwise 0."""
    for place in range(1, len(before_head)):
        if before_head[:place] + before_head[place + 1 :] == MARKER:
            return len(MARKER) + 1
    lacking_one = (MARKER[:place] + MARKER[place + 1 :] for place in range(len(MARKER)))
    return len(MARKER) - 1 if before_head.endswith(tuple(lacking_one)) else 0
