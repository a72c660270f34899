"""Opens sockets anew when a destination's name moves, or this machine's address changes."""

import asyncio
import logging
from collections.abc import Callable

from fecd.hosting import BackgroundTasks
from fecd.net.udp.calls import Origin
from fecd.net.udp.destination import Destination
from fecd.net.udp.port import UdpPort

SILENCE_SECONDS = 2.0
_OWN_ADDRESS_SECONDS = 0.25

_log = logging.getLogger("fecd.net")


class Watch:
    """Looks a destination up again while it is unknown, or datagrams go to it unanswered.

    On a one-way link that is all the time, and does no harm. `on_move` is called when its address
    changes, or our own.
    """

    def __init__(
        self,
        destination: Destination,
        dropped: Callable[[str, int], object],
        on_move: Callable[[], object],
    ) -> None:
        self.destination = destination
        self._dropped = dropped
        self._on_move = on_move
        self._own_host = destination.own_host()
        self._was_refused = False
        self.sent = False
        self.heard = False
        self._has_warned = False

    def start(self, tasks: BackgroundTasks) -> None:
        """Watches until the tasks are cancelled."""
        if self.destination.failure:
            _log.warning(f"{self.destination.failure}; trying again every {SILENCE_SECONDS:g} s")
        tasks.keep_running("name look-ups", self._follow_name)
        tasks.keep_running("own address", self._follow_own_address)

    def dropped(self, cause: str, count: int) -> None:
        """Counts a port's dropped datagrams, and notes whether the destination refused them."""
        self._was_refused |= cause == "unreachable"
        self._dropped(cause, count)

    def warn_of(self, error: OSError) -> None:
        """Logs, once, that a port could not be opened."""
        far = self.destination
        if not self._has_warned and not far.failure:
            self._has_warned = True
            _log.warning(f"cannot open a socket to {far.address}: {error.strerror}; still trying")

    async def _follow_name(self) -> None:
        far = self.destination
        while True:
            self.sent = False
            self.heard = False
            self._was_refused = False
            await asyncio.sleep(SILENCE_SECONDS)
            is_in_doubt = far.failure or (self.sent and not self.heard)
            if is_in_doubt and await far.look_up_again(was_refused=self._was_refused):
                facts = {"far": far.address, "host": far.host}
                _log.info("following a name to another address", extra=facts)
                self._own_host = far.own_host()
                self._on_move()

    async def _follow_own_address(self) -> None:
        """Watches for a new address, as a connected socket would keep sending from the old one."""
        while True:
            await asyncio.sleep(_OWN_ADDRESS_SECONDS)
            host = self.destination.own_host()
            if host and host != self._own_host:
                _log.info("this machine's address has changed", extra={"host": host})
                self._own_host = host
                self._on_move()


class WatchedPort:
    """A port to a watched destination. It opens once there is a route.

    Until then, what it is given counts as unreachable. `dropped` takes its losses in place of the
    watch, for a port whose refusals say nothing about the destination.
    """

    def __init__(
        self,
        watch: Watch,
        receive: Callable[[Origin, list[bytes]], object],
        *,
        port_offset: int = 0,
        coalesce: bool = False,
        dropped: Callable[[str, int], object] | None = None,
    ) -> None:
        self._watch = watch
        self._receive = receive
        self._port_offset = port_offset
        self._coalesce = coalesce
        self._dropped = dropped or watch.dropped
        self._port: UdpPort | None = None  # while it is open

    def _open(self) -> UdpPort:
        port = self._watch.destination.open(self._hear, self._dropped, self._port_offset)
        if self._coalesce:
            port.coalesce()
        self._port = port
        return port

    def send(self, datagrams: list[bytes], origin: Origin = None, skip: int = 0) -> int:
        """As `UdpPort.send`."""
        self._watch.sent = True
        try:
            port = self._port or self._open()
        except OSError as error:
            self._dropped("unreachable", len(datagrams))
            self._watch.warn_of(error)
            return 0
        return port.send(datagrams, origin, skip)

    def close(self, cause: str) -> None:
        """Counts what is unread under `cause`. The next `send` would open it anew."""
        if self._port:
            self._port.close(cause)
            self._port = None

    def _hear(self, origin: Origin, datagrams: list[bytes]) -> None:
        self._watch.heard = True
        self._receive(origin, datagrams)
