"""Repairs one dropped or inserted byte, which shifts all that follows it.

1. Guess at each place: take a byte out there, or put a zero in. Decode all the guesses in one batch.
2. Check the CRC of those that the code accepts, fewest corrections first.
3. A zero may be too far from the lost byte. So at the few places that did best, try other values:
   first 15 of which one is within two bits of any byte, and then all the rest.

Where the code is too slow to try every place, step 1 tries a few that are spread evenly, and closes in
on the best: the nearer a guess is, the less it leaves wrong. Step 3 then tries only the 15 values.

Each CRC that is checked is another chance of a false match, so their number is bounded.
"""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from fecd.coding.algebra import ceil_div
from fecd.coding.frames import FrameResult
from fecd.framing.body import SizedCoder
from fecd.framing.wire import HEAD_BYTES, HEADS, MARKER, Content, pack_content, unpack_content

MAX_CRC_CHECKS = 64  # for one message
_LONGEST_FULL_SEARCH_NANOSECONDS = 1e9
_PLACES_IN_A_ROUND = 32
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


class _SlipGuess(NamedTuple):
    cost: int  # the corrections that it needed, with more for each block that failed
    place: int
    is_a_drop: bool
    result: FrameResult


def full_search_nanoseconds(coder: SizedCoder) -> float:
    """A rough worst case for decoding a drop and an insertion at every place of a body."""
    return 2 * coder.size * coder.decode_nanoseconds


def _is_slow(coder: SizedCoder) -> bool:
    return full_search_nanoseconds(coder) > _LONGEST_FULL_SEARCH_NANOSECONDS


def repair_slip(coder: SizedCoder, received: bytes) -> Repair | None:
    """Looks for the place where a byte was dropped or inserted.

    `received` starts with the body, and has one byte more than it should if the input does.
    """
    short = received[: coder.size - 1]
    long = received[: coder.size + 1]
    if len(short) < coder.size - 1:
        return None

    def with_a_zero(place: int) -> bytes:
        return short[:place] + b"\0" + short[place:]

    def without_a_byte(place: int) -> bytes:
        return long[:place] + long[place + 1 :]

    drops = _search(coder, with_a_zero, is_a_drop=True)
    inserts = _search(coder, without_a_byte, is_a_drop=False) if len(long) > coder.size else []
    checked: set[int] = set()
    found = _first_that_holds(coder, drops + inserts, checked, MAX_CRC_CHECKS // 2)
    if not (found or coder.has_byte_symbols):
        found = _fill_in(coder, short, _likely_places(coder, drops), checked)
    if found is None:
        return None
    content, is_a_drop = found
    came = short if is_a_drop else long
    return Repair(content, _recount(coder, content, came), len(came))


def _search(
    coder: SizedCoder, mend: Callable[[int], bytes], *, is_a_drop: bool
) -> list[_SlipGuess]:
    """The guesses at every place, or for a slow code, at every place near the best."""
    places = range(coder.size)
    while _is_slow(coder) and len(places) > _PLACES_IN_A_ROUND:
        step = ceil_div(len(places), _PLACES_IN_A_ROUND)
        spread = places[step // 2 :: step]
        best = min(_decode(coder, spread, map(mend, spread), is_a_drop=is_a_drop)).place
        reach = 2 * step  # noise may have made a neighbour of the nearest guess look best
        places = range(max(best - reach, 0), min(best + reach + 1, coder.size))
    return _decode(coder, places, map(mend, places), is_a_drop=is_a_drop)


def _fill_in(
    coder: SizedCoder, short: bytes, places: list[int], checked: set[int]
) -> tuple[Content, bool] | None:
    """Tries other values than zero for a byte that was dropped at one of these places."""
    rounds = [(_SPREAD_VALUES, 3 * MAX_CRC_CHECKS // 4)]
    if not _is_slow(coder):
        rounds.append((_OTHER_VALUES, MAX_CRC_CHECKS - 1))
    for values, most_checks in rounds:
        fillings = list(itertools.product(places, values))
        bodies = (short[:place] + bytes([value]) + short[place:] for place, value in fillings)
        guesses = _decode(coder, [place for place, _ in fillings], bodies, is_a_drop=True)
        found = _first_that_holds(coder, guesses, checked, most_checks)
        if found:
            return found
    return None


def _decode(
    coder: SizedCoder, places: Iterable[int], bodies: Iterable[bytes], *, is_a_drop: bool
) -> list[_SlipGuess]:
    """A guess for each body, which was mended at the place beside it."""
    results = [
        result for batch in _batches(bodies, coder.size) for result in coder.decode_many(batch)
    ]
    failure_cost = 8 * (coder.radius + 1)
    return [
        _SlipGuess(
            result.bits_corrected + failure_cost * result.uncorrectable, place, is_a_drop, result
        )
        for place, result in zip(places, results, strict=True)
    ]


def _batches(bodies: Iterable[bytes], size: int) -> Iterator[list[bytes]]:
    source = iter(bodies)
    while batch := list(itertools.islice(source, 1 + _BATCH_BYTES // size)):
        yield batch


def _likely_places(coder: SizedCoder, drops: list[_SlipGuess]) -> list[int]:
    """The places at which putting in a zero left the fewest errors."""
    hopeful = [guess for guess in drops if guess.result.uncorrectable <= _MOST_SPOILT_BLOCKS]
    # With a wrong value, a block may fail or seem to need many corrections. Those count alike here.
    hopeful.sort(
        key=lambda guess: guess.result.bits_corrected + coder.radius * guess.result.uncorrectable
    )
    return [guess.place for guess in hopeful[: min(coder.block_bytes + 2, _MOST_PLACES_FILLED)]]


def _first_that_holds(
    coder: SizedCoder, guesses: list[_SlipGuess], checked: set[int], most_checks: int
) -> tuple[Content, bool] | None:
    accepted = [guess for guess in guesses if not guess.result.uncorrectable]
    accepted.sort(key=operator.attrgetter("cost"))
    for guess in accepted:
        bits = coder.content_of(guess.result)
        if bits is None or bits in checked:
            continue
        if len(checked) >= most_checks:
            return None
        checked.add(bits)
        content = unpack_content(bits, coder.payload_size)
        if content:
            return content, guess.is_a_drop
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
