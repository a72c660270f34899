"""Finds out whether the other end is release 1.3.0 or later, which alone answers an offer.

Only such an end reads pieces, and lets a session change its scheme. It is asked again each second,
since an older release may take its place.
"""

import math

_ASK_AGAIN_SECONDS = 1.0
_RETRY_SECONDS = 0.25
_MOST_UNANSWERED = 8


class Greeting:
    """What one sender knows of the other end.

    `is_answered` holds from an answer until several offers in a row get none.
    """

    def __init__(self) -> None:
        self.is_answered = False
        self.heard_report = False  # during the later half of the offers that got no answer
        self.next_at = -math.inf  # the first packet from this time on takes an offer along
        self._unanswered = 0

    @property
    def has_given_up(self) -> bool:
        """Whether the other end has had its chance to answer."""
        return self._unanswered > _MOST_UNANSWERED

    def note_offer(self, now: float) -> None:
        """Learns that an offer goes now."""
        if self._unanswered == _MOST_UNANSWERED // 2:
            self.heard_report = False
        self._unanswered += 1
        if self.has_given_up:
            self.is_answered = False
        self.next_at = now + (_ASK_AGAIN_SECONDS if self.has_given_up else _RETRY_SECONDS)

    def note_answer(self, now: float) -> None:
        """Learns that an offer was answered."""
        self.is_answered = True
        self._unanswered = 0
        self.next_at = now + _ASK_AGAIN_SECONDS
