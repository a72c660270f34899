"""Finds out whether the other end is release 1.3.0 or later, and sends what that end can read.

Only such an end answers an offer, joins pieces, and lets a session change its scheme. It is asked
again each second, since an older release may take its place.
"""

import logging
import math

from fecd.net.tunnel.parity_schedule import ParitySchedule
from fecd.net.tunnel.settings import EndSettings
from fecd.packets import Sender

_ASK_AGAIN_SECONDS = 1.0
_RETRY_SECONDS = 0.25
_MOST_UNANSWERED = 8

_log = logging.getLogger("fecd.tunnel")


class Negotiation:
    """What one sender knows of the other end's release.

    `is_answered` holds from an answer until several offers in a row get none. A change of scheme
    leaves parity owed, which the methods return.
    """

    def __init__(self, settings: EndSettings, sender: Sender, schedule: ParitySchedule) -> None:
        self._settings = settings
        self._sender = sender
        self._schedule = schedule
        # Offers go only where an answer would change something.
        self.wants_answers = settings.moves_to_window or schedule.has_auto_groups
        self.is_answered = False
        self._heard_report = False  # during the later half of the offers that got no answer
        self._offer_at = -math.inf
        self._unanswered = 0

    @property
    def has_given_up(self) -> bool:
        """Whether the other end has had its chance to answer."""
        return self._unanswered > _MOST_UNANSWERED

    def is_offer_due(self, now: float) -> bool:
        """Whether an offer should go with the next packet."""
        return self.wants_answers and now >= self._offer_at

    def note_offer(self, now: float) -> list[bytes]:
        """Learns that an offer goes now. After too many with no answer, it falls back."""
        if self._unanswered == _MOST_UNANSWERED // 2:
            self._heard_report = False
        self._unanswered += 1
        self._offer_at = now + (_ASK_AGAIN_SECONDS if self.has_given_up else _RETRY_SECONDS)
        return self._fall_back() if self.is_answered and self.has_given_up else []

    def note_answer(self, now: float) -> list[bytes]:
        """Learns that an offer was answered. The default then moves to the sliding window."""
        self.is_answered = True
        self._unanswered = 0
        self._offer_at = now + _ASK_AGAIN_SECONDS
        if self._schedule.has_window or not self._settings.moves_to_window:
            return []
        _log.info("the other end reads the sliding window: moving to --overhead auto")
        return self._schedule.move_to_window()

    def note_report(self) -> None:
        """Learns that a loss report came."""
        self._heard_report = True

    def _fall_back(self) -> list[bytes]:
        """Returns to what an older release can read."""
        self.is_answered = False
        owed = [] if self._settings.always_splits else self._sender.mark_pieces(has_pieces=False)
        # An end that still reports has read the window, and would take no other scheme now.
        if self._settings.moves_to_window and self._schedule.has_window and not self._heard_report:
            _log.info("the other end no longer answers: back to --group 10+4")
            owed += self._schedule.move_to_groups()
        return owed
