"""Puts an end on real sockets and timers."""

import asyncio
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from fecd.net.alarm import Alarm
from fecd.net.tunnel.end import TICK_SECONDS, End
from fecd.net.tunnel.entry_end import EntryEnd
from fecd.net.tunnel.exit_end import ExitEnd, Flow
from fecd.net.tunnel.settings import EndSettings
from fecd.net.udp import Destination, Origin, UdpPort, Watch, WatchedPort

_Take = Callable[[Origin | Flow, list[bytes], float], None]


class _Driver(ABC):
    """Gives an end its datagrams and the time, from when it is made until `close`."""

    end: End

    def __init__(self, settings: EndSettings, far: Destination) -> None:
        self._metrics = settings.metrics
        self._clock = time.monotonic  # the event loop's own, without a call through Python
        self._watch = Watch(far, settings.metrics.dropped, self._follow_move)
        self._alarm = Alarm(
            due=lambda: self.end.due,
            on_deadline=lambda now: self.end.on_deadline(now),
            on_failure=partial(settings.metrics.tasks.report, "tunnel timer"),
        )

    def start(self) -> None:
        self.end.on_tick(self._clock())
        self._metrics.tasks.keep_running("tunnel housekeeping", self._keep_ticking)
        self._watch.start(self._metrics.tasks)

    def close(self) -> None:
        self._metrics.tasks.cancel()
        self._alarm.cancel()
        self.end.close(self._clock())

    def _from_link(self, origin: Origin, datagrams: list[bytes]) -> None:
        self._feed(self.end.from_link, origin, datagrams)

    def _feed(self, take: _Take, source: Origin | Flow, datagrams: list[bytes]) -> None:
        """Gives datagrams to a method of the end, and then sets the timer for its next deadline."""
        try:
            take(source, datagrams, self._clock())
        except Exception as error:
            self._metrics.tasks.report("tunnel socket", error)
        if self.end.due < self._alarm.set_for:
            self._alarm.check()

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self.end.on_tick(self._clock())

    @abstractmethod
    def _follow_move(self) -> None:
        """The far address has changed, or our own."""


class EntryDriver(_Driver):
    """Runs an `EntryEnd` that listens on `bound`, and sends to `peer`."""

    end: EntryEnd

    def __init__(self, settings: EndSettings, bound: socket.socket, peer: Destination) -> None:
        super().__init__(settings, peer)
        self._link = WatchedPort(self._watch, self._from_link, coalesce=True)
        self._near = UdpPort(bound, self._from_sender, settings.metrics.dropped)
        self.end = EntryEnd(settings, self._near, self._link)

    def close(self) -> None:
        """Stops the end, and closes its sockets."""
        super().close()
        self._near.close("stopped")
        self._link.close("stopped")

    def _from_sender(self, sender: Origin, packets: list[bytes]) -> None:
        self._feed(self.end.from_sender, sender, packets)

    def _follow_move(self) -> None:
        self._link.close("forgotten")


class ExitDriver(_Driver):
    """Runs an `ExitEnd` that listens on `bound`, and sends to `upstream`."""

    end: ExitEnd

    def __init__(self, settings: EndSettings, bound: socket.socket, upstream: Destination) -> None:
        super().__init__(settings, upstream)
        self._link = UdpPort(bound, self._from_link, settings.metrics.dropped)
        self._link.coalesce()
        self.end = ExitEnd(settings, self._link, self._open_upstream)

    def close(self) -> None:
        """Stops the end, and closes its sockets."""
        super().close()
        self._link.close("stopped")

    def _open_upstream(self, flow: Flow) -> WatchedPort:
        return WatchedPort(self._watch, partial(self._from_upstream, flow))

    def _from_upstream(self, flow: Flow, _: Origin, packets: list[bytes]) -> None:
        self._feed(self.end.from_upstream, flow, packets)

    def _follow_move(self) -> None:
        self.end.forget_flows(self._clock())
