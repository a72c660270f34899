"""Follows a name to another address when it stops answering."""

import asyncio
import logging
from collections.abc import Callable

from fecd.net.udp.destination import Destination

SILENCE_SECONDS = 2.0

_log = logging.getLogger("fecd.net")


class Watch:
    """Looks a destination up again whenever datagrams have gone to it unanswered for a while.

    On a one-way link that is all the time, and does no harm. `on_move` is called when the address
    changes.
    """

    def __init__(
        self,
        destination: Destination,
        dropped: Callable[[str, int], object],
        on_move: Callable[[], object],
    ) -> None:
        self._destination = destination
        self._dropped = dropped
        self._on_move = on_move
        self._was_refused = False
        self.sent = False
        self.heard = False

    def dropped(self, cause: str, count: int) -> None:
        """Stands in for the ports' own `dropped`, to learn of refusals."""
        self._was_refused |= cause == "unreachable"
        self._dropped(cause, count)

    async def run(self) -> None:
        """Runs until it is cancelled."""
        while True:
            self.sent = False
            self.heard = False
            self._was_refused = False
            await asyncio.sleep(SILENCE_SECONDS)
            is_silent = self.sent and not self.heard
            if is_silent and await self._destination.look_up_again(was_refused=self._was_refused):
                facts = {"far": self._destination.address, "host": self._destination.host}
                _log.info("following a name to another address", extra=facts)
                self._on_move()
