"""Says what to check, when a line has bytes but no messages."""

import logging
import math

from fecd.net.serial.line_settings import LineSettings
from fecd.values import MessageCounts

_ENOUGH_BYTES = 200
_ENOUGH_SECONDS = 2.0
_REPEAT_SECONDS = 60.0
_ENOUGH_FAILURES = 2

_log = logging.getLogger("fecd.serial")


class Diagnosis:
    """Logs advice when many bytes were skipped since the last message.

    Bytes that wait for a server, or for the rest of their message, have not been skipped.
    """

    def __init__(self, settings: LineSettings, code: str, interleave: int) -> None:
        self._settings = settings
        self._code = code
        self._interleave = interleave
        self._at_last_message = MessageCounts()
        self._skipped = 0  # at the last message, or the last advice
        self._since = math.inf
        self._warned_at = -math.inf

    def note(self, counts: MessageCounts, now: float) -> None:
        """Takes the deframer's counts, after each read."""
        if counts.delivered > self._at_last_message.delivered:
            self._at_last_message = counts
            self._skipped = counts.bytes_skipped
        skipped = counts.bytes_skipped - self._skipped
        self._since = min(self._since, now) if skipped else math.inf
        is_sure = skipped >= _ENOUGH_BYTES and now >= self._since + _ENOUGH_SECONDS
        if is_sure and now >= self._warned_at + _REPEAT_SECONDS:
            self._warned_at = now
            _log.warning(self._advice(counts), extra={"bytes": skipped})
            self._skipped = counts.bytes_skipped

    def _advice(self, counts: MessageCounts) -> str:
        if counts.uncorrectable - self._at_last_message.uncorrectable >= _ENOUGH_FAILURES:
            return (
                f"messages arrive, but none decodes. Does the device use --code {self._code} "
                f"and --interleave {self._interleave}? If so, the line needs a stronger code"
            )
        return (
            f"bytes arrive, but no messages. Does the device send at --baud {self._settings.baud}, "
            f"with 8 data bits and --parity {self._settings.parity}, and does it call fec_send?"
        )
