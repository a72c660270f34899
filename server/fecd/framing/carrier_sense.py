"""Says when a half-duplex line is free to send on."""

import math

from fecd.framing.body import BodyCoder
from fecd.framing.deframer import MessageDeframer

_PATIENCE_SECONDS = 2.0
_GAPS_TO_A_HEAD = 3  # a gap is four bytes or more, so by then the next message has shown its head


class CarrierSense:
    """Listens to a line. It is busy in the middle of a message, and for `gap` seconds after any byte.

    Neither lasts for good. A message that has stalled for two seconds no longer counts. Nor does
    the gap, once bytes have come without one for as long, as they do from a radio that hisses.
    But the gap after a message always counts.
    """

    def __init__(self, coder: BodyCoder, gap: float) -> None:
        self._deframer = MessageDeframer(coder)
        self._gap = gap
        self._patience = max(_PATIENCE_SECONDS, gap)
        self._heard_at = -math.inf
        self._burst_began = -math.inf
        self._message_heard_at = -math.inf
        self._is_in_burst = False
        self._is_mid_message = False

    def hear(self, data: bytes, now: float) -> None:
        """Takes a read of the line. It must be given the empty ones too."""
        silence = now - self._heard_at
        if data:
            if silence >= self._gap:
                self._burst_began = now
            self._heard_at = now
            self._is_in_burst = True
            if self._deframer.receive(data) or self._is_mid_message:
                self._message_heard_at = now
        elif silence >= self._patience:
            self._deframer.flush()
        elif silence >= self._gap and self._is_in_burst:
            self._is_in_burst = False
            self._deframer.pause()  # a message that lost a byte has ended
        self._is_mid_message = self._deframer.is_mid_message

    def is_busy(self, now: float) -> bool:
        """Whether a sender should wait. Another thread may ask."""
        is_in_gap = now < self._heard_at + self._gap
        has_gaps = now < self._burst_began + self._patience
        follows_message = now < self._message_heard_at + _GAPS_TO_A_HEAD * self._gap
        return self._is_mid_message or (is_in_gap and (has_gaps or follows_message))
