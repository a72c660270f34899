"""The receiving half of repair on request: when to ask, and for what."""

import math
from dataclasses import dataclass

from fecd.packets import Offer, Request, TimedReceiver

ASKS_IN_A_DEADLINE = 24
_LEAST_PAUSE_SECONDS = 0.002


@dataclass
class _OfferedSession:
    """A session whose sender keeps its packets."""

    heard_at: float
    newest_gap: int = 0
    asks_until: float = -math.inf
    far_offer: Offer | None = None  # the last offer, if it was too far ahead to believe alone


class RepairRequester:
    """Asks senders for the packets that are missing. Call `on_deadline` at the time `due`.

    A request is small, and names all that is missing, so it is repeated often in case it is lost.
    The sender makes sure that repeated requests do not bring repeated repairs.
    """

    def __init__(self, receiver: TimedReceiver, deadline: float) -> None:
        self._receiver = receiver
        self._deadline = deadline
        self._sessions: dict[bytes, _OfferedSession] = {}
        self._asked_at = -math.inf
        self.due = math.inf

    def take_offer(self, offer: Offer, now: float) -> bool:
        """Learns that a known session's packets are kept, and how many it has had.

        Returns whether the offer is believed. One that is far ahead needs a second to agree.
        """
        offered = self._sessions.setdefault(offer.session, _OfferedSession(now))
        offered.heard_at = now
        is_far = self._receiver.is_far_ahead(offer.session, offer.sent)
        before = offered.far_offer
        offered.far_offer = offer if is_far else None
        if not is_far:
            self._receiver.expect(offer.session, offer.sent)
            return True
        if before is None or before == offer:
            return False
        self._receiver.expect(offer.session, min(before.sent, offer.sent))
        return True

    def note_gaps(self, now: float) -> None:
        """Schedules a request for any gap that is new."""
        for name, offered in self._sessions.items():
            newest_gap = self._receiver.newest_gap(name)
            if newest_gap > offered.newest_gap:
                offered.newest_gap = newest_gap
                offered.asks_until = now + self._deadline
                self.due = min(self.due, max(now, self._asked_at + _LEAST_PAUSE_SECONDS))

    def on_deadline(self, now: float) -> list[Request]:
        """The requests that are due."""
        if now < self.due:
            return []
        in_time = [name for name, offered in self._sessions.items() if now < offered.asks_until]
        requests = list(filter(None, map(self._receiver.request, in_time)))
        self._asked_at = now
        pause = max(self._deadline / ASKS_IN_A_DEADLINE, _LEAST_PAUSE_SECONDS)
        self.due = now + pause if requests else math.inf
        return requests

    def forget(self, heard_before: float) -> None:
        """Forgets the sessions that have made no offer since then."""
        self._sessions = {
            name: each for name, each in self._sessions.items() if each.heard_at >= heard_before
        }
