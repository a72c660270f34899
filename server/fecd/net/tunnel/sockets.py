"""Puts an end on real sockets and timers."""

import asyncio
import logging
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from fecd.hosting import StartupError
from fecd.net.alarm import Alarm
from fecd.net.tunnel.end import TICK_SECONDS, End
from fecd.net.tunnel.entry_end import EntryEnd
from fecd.net.tunnel.exit_end import ExitEnd, Flow
from fecd.net.tunnel.plan import Plan
from fecd.net.udp import Destination, Origin, UdpPort, Watch

_log = logging.getLogger("fecd.tunnel")


class _Driver(ABC):
    """Gives an end its datagrams and the time, from when it is made until `close`."""

    end: End

    def __init__(self, plan: Plan, far: Destination) -> None:
        self._far = far
        self._own_host = far.own_host()
        self._metrics = plan.metrics
        self._clock = asyncio.get_running_loop().time
        self._watch = Watch(far, plan.metrics.dropped, self._follow_move)
        self._alarm = Alarm(
            due=lambda: self.end.due,
            wake=lambda now: self.end.wake(now),
            on_failure=partial(plan.metrics.tasks.report, "tunnel timer"),
        )

    def start(self) -> None:
        self._metrics.tasks.keep_running("tunnel housekeeping", self._keep_house)
        self._metrics.tasks.keep_running("name look-ups", self._watch.run)

    def close(self) -> None:
        self._metrics.tasks.cancel()
        self._alarm.cancel()
        self.end.close(self._clock())

    def _from_link(self, origin: Origin, datagrams: list[bytes]) -> None:
        self.end.from_link(origin, datagrams, self._clock())
        self._alarm.check()

    async def _keep_house(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.end.keep_house(self._clock())
            self._follow_own_address()

    def _follow_own_address(self) -> None:
        """A connected socket keeps its first address, even once the machine has lost it."""
        host = self._far.own_host()
        if host and host != self._own_host:
            _log.info("this machine's address has changed", extra={"host": host})
            self._follow_move()
            self._own_host = host

    @abstractmethod
    def _follow_move(self) -> None:
        """The far address has changed, or our own."""


class _WatchedPort:
    """A port to the far address, which tells the watch when it is used."""

    def __init__(
        self, far: Destination, watch: Watch, receive: Callable[[Origin, list[bytes]], object]
    ) -> None:
        self._far = far
        self._watch = watch
        self._receive = receive
        self.port = self._open()

    def send(self, datagrams: list[bytes], origin: Origin = None, skip: int = 0) -> int:
        self._watch.sent = True
        return self.port.send(datagrams, origin, skip)

    def close(self, cause: str) -> None:
        self.port.close(cause)

    def reopen(self) -> None:
        fresh = self._open()
        self.port.close("forgotten")
        self.port = fresh

    def _open(self) -> UdpPort:
        return self._far.open(self._hear, self._watch.dropped)

    def _hear(self, origin: Origin, datagrams: list[bytes]) -> None:
        self._watch.heard = True
        self._receive(origin, datagrams)


class EntryDriver(_Driver):
    """Runs an `EntryEnd` that listens on `bound`, and sends to `peer`."""

    end: EntryEnd

    def __init__(self, plan: Plan, bound: socket.socket, peer: Destination) -> None:
        super().__init__(plan, peer)
        try:
            self._link = _WatchedPort(peer, self._watch, self._from_link)
        except OSError as error:
            raise StartupError(f"cannot reach {peer.address}: {error.strerror}") from None
        self._link.port.coalesce()
        self._near = UdpPort(bound, self._from_sender, plan.metrics.dropped)
        self.end = EntryEnd(plan, self._near, self._link)

    def close(self) -> None:
        """Ends it, and closes its sockets."""
        super().close()
        self._near.close("stopped")
        self._link.close("stopped")

    def _from_sender(self, sender: Origin, packets: list[bytes]) -> None:
        self.end.from_sender(sender, packets, self._clock())
        self._alarm.check()

    def _follow_move(self) -> None:
        self._link.reopen()
        self._link.port.coalesce()


class ExitDriver(_Driver):
    """Runs an `ExitEnd` that listens on `bound`, and sends to `upstream`."""

    end: ExitEnd

    def __init__(self, plan: Plan, bound: socket.socket, upstream: Destination) -> None:
        super().__init__(plan, upstream)
        self._link = UdpPort(bound, self._from_link, plan.metrics.dropped)
        self._link.coalesce()
        self.end = ExitEnd(plan, self._link, self._open_upstream)

    def close(self) -> None:
        """Ends it, and closes its sockets."""
        super().close()
        self._link.close("stopped")

    def _open_upstream(self, flow: Flow) -> _WatchedPort:
        return _WatchedPort(self._far, self._watch, partial(self._from_upstream, flow))

    def _from_upstream(self, flow: Flow, _: Origin, packets: list[bytes]) -> None:
        self.end.from_upstream(flow, packets, self._clock())
        self._alarm.check()

    def _follow_move(self) -> None:
        self.end.forget_flows(self._clock())
