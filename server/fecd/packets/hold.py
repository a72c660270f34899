"""How long packets may wait behind a gap.

A gap that is repaired sets its packets free at once, so the hold costs time only when a packet is
lost for good. `auto` therefore errs on the long side: it allows a few times the slowest recent
repair, comes down slowly, and doubles when a repair proves to have come too late.
"""

FIRST_HOLD_SECONDS = 0.2
MIN_HOLD_SECONDS = 0.02
MAX_HOLD_SECONDS = 0.5
_MARGIN = 3
_DECAY = 0.995  # for each repair


class Hold:
    """The longest that packets wait behind a gap.

    `seconds` is the hold in force. It stays as given, or with None, follows the link.
    """

    def __init__(self, seconds: float | None) -> None:
        self._is_auto = seconds is None
        self._may_grow = False
        self.seconds = FIRST_HOLD_SECONDS if seconds is None else seconds

    def note_repair(self, wait: float) -> None:
        """Learns that a gap was filled after packets had waited this long behind it."""
        self._set(max(_DECAY * self.seconds, _MARGIN * wait))

    def note_skip(self) -> None:
        """Learns that the hold ran out on a gap."""
        self._may_grow = True

    def note_late(self) -> None:
        """Learns that a packet came after its gap was skipped."""
        if self._may_grow:  # once for each skip, however many packets it passed
            self._may_grow = False
            self._set(2 * self.seconds)

    def _set(self, seconds: float) -> None:
        if self._is_auto:
            self.seconds = min(max(seconds, MIN_HOLD_SECONDS), MAX_HOLD_SECONDS)
