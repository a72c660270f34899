"""Drops the text that a board prints as it starts, which says nothing about the line."""

import logging

from fecd.framing import first_message_start

_log = logging.getLogger("fecd.serial")


class BannerFilter:
    """Drops what comes while a device settles, up to the start of its first message."""

    def __init__(self) -> None:
        self._was_settling = False
        self._is_dropping = False
        self._held = b""  # the last few bytes, which may yet start a message
        self._dropped = 0

    def remove(self, data: bytes, *, is_settling: bool) -> bytes:
        """Takes a read of the line, which may be empty, and returns the bytes that count."""
        if is_settling != self._was_settling:
            self._was_settling = self._is_dropping = is_settling
        self._held += data
        if self._is_dropping:
            start, is_found = first_message_start(self._held)
            self._held = self._held[start:]
            self._dropped += start
            self._is_dropping = not is_found
        if self._is_dropping:
            return b""
        if self._dropped:
            _log.info(
                "ignored what the device printed as it started", extra={"bytes": self._dropped}
            )
            self._dropped = 0
        if not data:
            return b""
        passed, self._held = self._held, b""
        return passed
