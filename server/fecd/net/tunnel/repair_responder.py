"""The sending half of repair on request: it keeps packets until their deadline, and answers requests.

1. It makes an offer four times a second, and after the last packet of a burst. The answer shows that
   the other end will ask, and times the round trip.
2. A packet is repaired at most once for each round trip, however often it is asked for. The last try
   that can still be in time is sent two or three times, which costs little, as few packets need it.
3. Each packet earns one repair, so no requests can more than double what is sent.
"""

import math
import statistics
from collections import deque
from dataclasses import dataclass

from fecd.net.tunnel.repair_requester import ASKS_IN_A_DEADLINE
from fecd.packets import Offer, Request, Sender

_OFFER_SECONDS = 0.25
_ANSWER_LASTS_SECONDS = 2.0
_TAIL_OFFERS_IN_A_DEADLINE = 12
_ROUND_TRIPS_KEPT = 5
_ROUND_TRIP_MARGIN = 1.1
_SLACK_SECONDS = 0.004  # for timers, and for a request's own pause
_REQUESTS_TO_WAIT_FOR = 2
_SPARE_REPAIRS = 16  # so that a lone packet may have all its tries
_MOST_KEPT = 8192
_CLOCK_TICKS = 10_000  # in a second
_CLOCK_WRAP = 1 << 32


def last_try_copies(tries: int) -> int:
    """How many times the last try is sent. It costs more where it is also the first."""
    return 3 if tries >= 2 else 2


@dataclass(slots=True)
class _KeptPacket:
    packet: bytes
    sent_at: float
    next_repair_at: float = -math.inf
    last_tries: int = 0


class RepairResponder:
    """The packets that one sender keeps for repair.

    Call `offer` after each `keep`, and at the time `due`.
    """

    def __init__(self, sender: Sender, deadline: float) -> None:
        self._sender = sender
        self._own_deadline = deadline
        self._deadline = deadline
        self._session = sender.session
        self._kept: dict[int, _KeptPacket] = {}
        self._order: deque[int] = deque()
        self._repairs_allowed = _SPARE_REPAIRS
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self._answered_at = -math.inf
        self._offered_at = -math.inf
        self._last_sent_at = -math.inf
        self.due = math.inf

    def tries(self, now: float) -> int:
        """How many times a lost packet can be repaired in time. 0 if the other end does not ask."""
        if now > self._answered_at + _ANSWER_LASTS_SECONDS:
            return 0
        return int(self._deadline / self._seconds_for_a_try)

    def keep(self, packets: list[bytes], now: float) -> None:
        """Takes the packets that the sender has just sent."""
        if self._sender.session != self._session:
            self._session = self._sender.session
            self._forget(math.inf)
            return
        for number, packet in enumerate(packets, self._sender.sent - len(packets)):
            self._kept[number] = _KeptPacket(packet, sent_at=now)
            self._order.append(number)
        self._forget(now - self._deadline)
        self._repairs_allowed = min(
            self._repairs_allowed + len(packets), len(self._kept) + _SPARE_REPAIRS
        )
        self._last_sent_at = now
        self.due = min(
            now + self._deadline / _TAIL_OFFERS_IN_A_DEADLINE,
            max(now, self._offered_at + _OFFER_SECONDS),
        )

    def offer(self, now: float) -> Offer | None:
        """The offer that is due, if one is. After a burst it is repeated until it is answered."""
        if now < self.due:
            return None
        self._offered_at = now
        next_at = now + self._deadline / _TAIL_OFFERS_IN_A_DEADLINE
        goes_on = self.tries(now) and next_at < self._last_sent_at + self._deadline
        self.due = next_at if goes_on else math.inf
        deadline_ms = round(1000 * self._own_deadline)
        return Offer(self._sender.session, self._sender.sent, deadline_ms, echo=_ticks(now))

    def take_answer(self, answer: Offer, now: float) -> None:
        """Learns the round trip, and the other end's deadline."""
        round_trip = (_ticks(now) - answer.echo) % _CLOCK_WRAP / _CLOCK_TICKS
        if round_trip > _ANSWER_LASTS_SECONDS:  # a replay
            return
        self._round_trips.append(round_trip)
        self._answered_at = now
        self._deadline = min(self._own_deadline, answer.deadline_ms / 1000)
        if answer.sent == self._sender.sent:
            self.due = math.inf

    def answer(self, request: Request, now: float) -> list[bytes]:
        """The repairs for a request."""
        if not self._round_trips:
            return []
        self._forget(now - self._deadline)
        copies = last_try_copies(self.tries(now))
        needed: list[int] = []
        extra_copies: list[int] = []
        for number in request.numbers:
            kept = self._kept.get(number)
            if kept is None or now < kept.next_repair_at or len(needed) >= self._repairs_allowed:
                continue
            needed.append(number)
            extra_copies += [number] * self._plan_next_repair(kept, copies, now)
        chosen = (needed + extra_copies)[: self._repairs_allowed]
        self._repairs_allowed -= len(chosen)
        return [self._sender.repair(number, self._kept[number].packet) for number in chosen]

    def _plan_next_repair(self, kept: _KeptPacket, copies: int, now: float) -> int:
        """Takes a packet that is being repaired. Returns how many more copies must go at once."""
        seconds_left = kept.sent_at + self._deadline - now
        # The next request may take a while to come, and may itself be lost.
        request_seconds = _REQUESTS_TO_WAIT_FOR * self._deadline / ASKS_IN_A_DEADLINE
        if seconds_left >= self._seconds_for_a_try + request_seconds:
            kept.next_repair_at = now + self._seconds_for_a_try
            return 0
        kept.last_tries += 1
        copies_left = max(copies - kept.last_tries, 0)
        if copies_left and seconds_left > request_seconds:
            # The copies go apart, since losses come in runs.
            kept.next_repair_at = now + (seconds_left - request_seconds) / (copies_left + 1)
            return 0
        kept.next_repair_at = math.inf
        return copies_left

    @property
    def _seconds_for_a_try(self) -> float:
        """The time from one repair of a packet to the next. It takes the median round trip, since
        waiting too long would cost a try, while a repair that is too early costs only its bytes.
        """
        return _ROUND_TRIP_MARGIN * statistics.median(self._round_trips) + _SLACK_SECONDS

    def _forget(self, sent_before: float) -> None:
        order = self._order
        while order and (len(order) > _MOST_KEPT or self._kept[order[0]].sent_at < sent_before):
            del self._kept[order.popleft()]


def _ticks(now: float) -> int:
    return round(now * _CLOCK_TICKS) % _CLOCK_WRAP
