"""Bytes in, messages out.

1. Flag each place where a message may start, by its marker or its head.
2. Take the first. Its head gives its size, so wait until that much has come, and decode it.
3. If that fails, try to repair a slipped byte, in the body or in the head.
4. After anything but a clean message, go on with the very next place. So a false marker, or a
   message that was cut short, cannot swallow a good one behind it.

The outcome does not depend on how the bytes are cut into chunks.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Callable

from fecd.coding.frames import MISCORRECTED, UNCORRECTABLE, FrameResult
from fecd.framing.attempt import NO_BLOCKS, Attempt
from fecd.framing.body import BodyCoder, SizedCoder
from fecd.framing.numbers import AddressTally
from fecd.framing.search import CANDIDATE, flag_heads, marker_errors
from fecd.framing.slips import Repair, repair_slip, slipped_heads, slipped_marker_size
from fecd.framing.wire import (
    HEAD_BYTES,
    MARKER,
    MARKER_ERRORS,
    MAX_PAYLOAD,
    read_head,
    unpack_content,
)
from fecd.values import Message, MessageCounts

_PIECE_BYTES = 1 << 14
_MARKER_BYTES = len(MARKER)
_LOOK_BACK = _MARKER_BYTES + 1  # from a head, to see a marker with a byte inserted
_SURE_ERRORS = 4  # in a marker and its head together; noise passes for that once in 700 MB
_SURE_MARKER_ERRORS = 1
# Slips are sought in no more bytes than this many times the input, whatever it is.
_SEARCH_SHARE = 2


class MessageDeframer:
    """Finds fecd's own messages. `Deframer` says what each method does."""

    def __init__(self, coder: BodyCoder) -> None:
        self._coder = coder
        self._tallies: dict[int, AddressTally] = defaultdict(AddressTally)
        self._uncorrectable = 0
        self._ready: list[Message] = []
        self.on_attempt: Callable[[Attempt], object] | None = None
        self._most_searched = 2 * _SEARCH_SHARE * self._coder[MAX_PAYLOAD].size

        # Places count from the start of the input. `_held` starts `_LOOK_BACK` before `_next`.
        self._held = bytes(_LOOK_BACK)
        self._next = 0  # the first place that may yet be a head
        self._base = -_LOOK_BACK  # the place of `_held[0]`
        self._awaited = 0  # nothing can be decided until the input is this long
        self._delivered_to = 0  # the end of the last message
        self._bytes_delivered = 0
        self._skipped_to = 0
        self._searched_to = -self._most_searched  # in bytes searched for slips

    @property
    def counts(self) -> MessageCounts:
        """What it has seen so far, over all addresses."""
        tallies = self._tallies.values()
        return MessageCounts(
            delivered=sum(tally.delivered for tally in tallies),
            uncorrectable=self._uncorrectable,
            lost=sum(tally.lost for tally in tallies),
            slips=sum(tally.slips for tally in tallies),
            bits_corrected=sum(tally.bits_corrected for tally in tallies),
            restarts=sum(tally.restarts for tally in tallies),
            bytes_skipped=max(self._skipped_to, self._delivered_to) - self._bytes_delivered,
        )

    @property
    def counts_by_address(self) -> dict[int, MessageCounts]:
        """The counts of each address that it has heard."""
        return {address: tally.counts for address, tally in sorted(self._tallies.items())}

    @property
    def is_mid_message(self) -> bool:
        """Whether it has found the start of a message, and waits for the rest."""
        return self._awaited > self._base + len(self._held)

    def receive(self, chunk: bytes) -> list[Message]:
        """The messages that these bytes complete."""
        for start in range(0, len(chunk), _PIECE_BYTES):
            self._held += chunk[start : start + _PIECE_BYTES]
            if self._base + len(self._held) >= self._awaited:
                self._scan()
        return self._take_ready()

    def flush(self) -> list[Message]:
        """The messages that waited for more bytes."""
        self._scan(final_before=math.inf)
        self._next = self._skipped_to = self._base + len(self._held)
        self._held = bytes(_LOOK_BACK)
        self._base = self._next - _LOOK_BACK
        return self._take_ready()

    def pause(self) -> list[Message]:
        """As `flush`, but an unfinished message is kept, unless a whole one has come behind it."""
        trial = copy.copy(self)
        trial._tallies = defaultdict(AddressTally)
        trial._ready = []
        trial.on_attempt = None
        trial.flush()
        self._scan(final_before=trial._delivered_to, is_quiet=True)
        return self._take_ready()

    def _take_ready(self) -> list[Message]:
        ready = self._ready
        self._ready = []
        return ready

    def _scan(self, *, final_before: float = 0, is_quiet: bool = False) -> None:
        """Tries each head. Those before the place `final_before` wait for no more input."""
        held = self._held
        flags = flag_heads(held)
        self._awaited = 0
        head = self._next - self._base
        while True:
            flag = flags.find(CANDIDATE, head - _MARKER_BYTES)
            if flag < 0:
                head = max(head, len(flags) + _MARKER_BYTES)
                break
            head = flag + _MARKER_BYTES
            is_final = self._base + head < final_before
            go_on_from = self._try(head, is_final, is_quiet)
            if go_on_from is None:
                break
            head = go_on_from
        self._next = self._base + head
        self._skipped_to = max(self._skipped_to, self._next - _LOOK_BACK)
        self._base = self._next - _LOOK_BACK
        self._held = held[head - _LOOK_BACK :]

    def _try(self, head: int, is_final: bool, is_quiet: bool) -> int | None:
        """Where to look for the next head, or None to wait for more. Both are places in `_held`."""
        held = self._held
        body = head + HEAD_BYTES
        marker = held[head - _MARKER_BYTES : head]
        has_marker = marker == MARKER or marker_errors(marker) <= MARKER_ERRORS
        if not has_marker and self._base + body <= self._delivered_to:
            return head + 1

        reading = read_head(held[head:body])
        result = NO_BLOCKS
        if reading:
            coder = self._coder[reading[0]]
            if not self._has(body + coder.size, is_final):
                return None
            repair, result = _decode(coder, held[body : body + coder.size])
            if repair:
                marker_size = _MARKER_BYTES if has_marker else self._size_of_a_bad_marker(head)
                self._deliver(
                    repair, head - marker_size, body, slips=int(marker_size != _MARKER_BYTES)
                )
                # The code may have mended a message that was cut short with the start of the next.
                return body if result.detected else body + coder.size
            is_final = is_final or is_quiet  # the whole body has come, so a pause is its end
        if has_marker and not self._try_slips(head, reading, result, is_final):
            return None
        return head + 1

    def _try_slips(
        self, head: int, reading: tuple[int, int] | None, result: FrameResult, is_final: bool
    ) -> bool:
        """Delivers the message at a marker after all, or counts it. False to wait for more."""
        body = head + HEAD_BYTES
        if not self._has(body + 1, is_final):
            return False
        slipped = slipped_heads(self._held[head : body + 1])
        ends = [head + length + self._coder[size].size for size, length in slipped]
        if reading:
            ends.append(body + self._coder[reading[0]].size + 1)
        if not self._has(max(ends, default=0), is_final):
            return False
        if self._repair_head(head, slipped) or (reading and self._repair_body(head, reading[0])):
            return True

        wrong = marker_errors(self._held[head - _MARKER_BYTES : head])
        is_sure = wrong <= _SURE_MARKER_ERRORS or (reading and wrong + reading[1] <= _SURE_ERRORS)
        if is_sure and self._base + body > self._delivered_to:
            self._count_failure(result)
        return True

    def _has(self, end: int, is_final: bool) -> bool:
        """Whether the input reaches this far, or never will."""
        if end <= len(self._held) or is_final:
            return True
        self._awaited = self._base + end
        return False

    def _size_of_a_bad_marker(self, head: int) -> int:
        return slipped_marker_size(self._held[head - _LOOK_BACK : head]) or _MARKER_BYTES

    def _repair_head(self, head: int, slipped: list[tuple[int, int]]) -> bool:
        for size, length in slipped:
            coder = self._coder[size]
            repair, _ = _decode(coder, self._held[head + length : head + length + coder.size])
            if repair:
                self._deliver(repair, head - _MARKER_BYTES, head + length, slips=1)
                return True
        return False

    def _repair_body(self, head: int, payload_size: int) -> bool:
        coder = self._coder[payload_size]
        if not self._may_search(head, coder.size):
            return False
        body = head + HEAD_BYTES
        repair = repair_slip(coder, self._held[body : body + coder.size + 1])
        if repair:
            self._deliver(repair, head - _MARKER_BYTES, body, slips=1)
        return repair is not None

    def _may_search(self, head: int, size: int) -> bool:
        allowed = _SEARCH_SHARE * (self._base + head)
        searched = max(self._searched_to, allowed - self._most_searched) + size
        if searched > allowed:
            return False
        self._searched_to = searched
        return True

    def _deliver(self, repair: Repair, start: int, body: int, slips: int) -> None:
        content, result, size = repair
        address, number, payload = content
        end = self._base + body + size
        if end > self._delivered_to:
            self._bytes_delivered += end - max(
                self._base + start, self._delivered_to, self._skipped_to
            )
            self._delivered_to = end
        lost = self._tallies[address].add(number, result.bits_corrected, slips)
        message = Message(payload, address, result.bits_corrected, slips, lost)
        self._ready.append(message)
        if self.on_attempt:
            self.on_attempt(Attempt(message, result, content, range(self._base + start, end)))

    def _count_failure(self, result: FrameResult) -> None:
        self._uncorrectable += 1
        if self.on_attempt:
            outcome = UNCORRECTABLE if result.outcome == UNCORRECTABLE else MISCORRECTED
            self.on_attempt(Attempt(None, result._replace(outcome=outcome)))


def _decode(coder: SizedCoder, body: bytes) -> tuple[Repair | None, FrameResult]:
    """Decodes a body as it came, with no search for a slip."""
    if len(body) < coder.size:
        return None, NO_BLOCKS
    result = coder.decode(body)
    bits = coder.content_of(result)
    content = None if bits is None else unpack_content(bits, coder.payload_size)
    return content and Repair(content, result, coder.size), result
