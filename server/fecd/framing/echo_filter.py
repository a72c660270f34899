"""Takes our own messages out of what a line gives back, as two-wire RS-485 does.

1. While an echo is due, hold the line's bytes, and look for messages in them.
2. A message that repairs to one that we sent is its echo. Any other is passed on.
3. Bytes that are in no message, but are much like one that we sent, are its echo, ruined or cut.

Each message has one echo at most, which comes before any answer. So a device's answer gets through
even if it has the very same bytes.
"""

import math
from collections import deque
from typing import NamedTuple

from fecd.framing.attempt import Attempt
from fecd.framing.body import BodyCoder
from fecd.framing.damaged_echo import echo_size, find_damaged_echo, starts_with_marker
from fecd.framing.deframer import MessageDeframer
from fecd.framing.framer import wire_of

_ENDED_SECONDS = 0.5  # of silence, after which the start of a message counts as cut short


class _Sent(NamedTuple):
    wire: bytes
    deadline: float


class EchoFilter:
    """Passes on a line's bytes, less the echoes.

    `removed` counts the echoes that came, and `missing` those that did not.
    """

    def __init__(self, coder: BodyCoder) -> None:
        self._coder = coder
        self._sent: deque[_Sent] = deque()
        self._found: list[Attempt] = []
        self._heard_at = -math.inf
        self.removed = 0
        self.missing = 0
        self._start_again()

    @property
    def is_expecting(self) -> bool:
        """Whether an echo is still due."""
        return bool(self._sent)

    def expect(self, wire: bytes, deadline: float) -> None:
        """Takes a message that is about to be written, and the time by which its echo will be back."""
        self._sent.append(_Sent(wire, deadline))

    def receive(self, data: bytes, now: float, *, is_quiet: bool = False) -> bytes:
        """Takes a read of the line, which may be empty, and returns the bytes that are not ours."""
        if not self._sent:
            return data
        if data:
            self._heard_at = now
        self._held += data
        self._deframer.receive(data)
        if is_quiet or now >= self._sent[0].deadline:
            self._deframer.pause()
        passed = b"".join(self._sort(each) for each in self._found)
        self._found.clear()
        while self._sent and now >= self._sent[0].deadline:
            passed += self._give_up_on_oldest(is_ended=now >= self._heard_at + _ENDED_SECONDS)
        if not self._sent:
            passed += self._held
            self._start_again()
        return passed

    def _start_again(self) -> None:
        self._deframer = MessageDeframer(self._coder)
        self._deframer.on_attempt = self._found.append
        self._held = b""
        self._base = 0  # the place of `_held[0]` in the deframer's input

    def _held_at(self, places: range) -> bytes:
        return self._held[max(places.start - self._base, 0) : max(places.stop - self._base, 0)]

    def _take_until(self, place: int) -> bytes:
        size = max(place - self._base, 0)
        taken, self._held = self._held[:size], self._held[size:]
        self._base += size
        return taken

    def _sort(self, attempt: Attempt) -> bytes:
        """What to pass on, of a message and of the bytes before it."""
        if attempt.content is None:
            return b""
        passed = b""
        start = attempt.places.start
        heard = self._held_at(attempt.places)
        # With no marker of its own, the message may be the rest of what came before it.
        is_ended = starts_with_marker(heard)
        while self._sent and (echo := self._find_damaged_echo(start, is_ended)):
            passed += self._remove_oldest(echo)
        wire = wire_of(self._coder, attempt.content)
        if all(each.wire != wire for each in self._sent):
            return passed + self._take_until(attempt.places.stop)
        while self._sent[0].wire != wire:
            self._sent.popleft()
            self.missing += 1
        # The code may have mended a cut echo with the first bytes of the answer.
        start = max(start, self._base)
        return passed + self._remove_oldest(range(start, start + echo_size(heard, wire)))

    def _give_up_on_oldest(self, *, is_ended: bool) -> bytes:
        if echo := self._find_damaged_echo(self._base + len(self._held), is_ended):
            return self._remove_oldest(echo)
        self._sent.popleft()
        self.missing += 1
        return b""

    def _remove_oldest(self, echo: range) -> bytes:
        """Drops the echo at these places, and returns the bytes before it."""
        before = self._take_until(echo.start)
        self._take_until(echo.stop)
        self._sent.popleft()
        self.removed += 1
        return before

    def _find_damaged_echo(self, end: int, is_ended: bool) -> range | None:
        """The first places before `end` whose bytes are much like the oldest message that we sent."""
        noise = self._held_at(range(self._base, end))
        rate = self._coder.code.k / self._coder.code.n
        echo = find_damaged_echo(noise, self._sent[0].wire, rate, is_ended=is_ended)
        return echo and range(self._base + echo.start, self._base + echo.stop)
