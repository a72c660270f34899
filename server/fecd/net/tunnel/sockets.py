"""Puts an end on real sockets and timers."""

import asyncio
import socket
import time
from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

from fecd.net.alarm import Alarm
from fecd.net.tunnel.end import TICK_SECONDS, End, SteadyFlow
from fecd.net.tunnel.entry_end import EntryEnd
from fecd.net.tunnel.exit_end import ExitEnd, Flow
from fecd.net.tunnel.plan import Plan
from fecd.net.udp import Destination, Lane, Origin, UdpPort, Watch, WatchedPort


class _OpenLane(NamedTuple):
    """A steady flow that the C is passing on, and the ports that it is between."""

    steady: SteadyFlow
    from_port: UdpPort
    to_port: UdpPort


class _Driver(ABC):
    """Gives an end its datagrams and the time, from when it is made until `close`."""

    end: End
    _link: UdpPort | WatchedPort

    def __init__(self, plan: Plan, far: Destination) -> None:
        self._metrics = plan.metrics
        self._clock = time.monotonic  # the event loop's own, without a call through Python
        self._watch = Watch(far, plan.metrics.dropped, self._on_move)
        self._lane: _OpenLane | None = None
        self._alarm = Alarm(
            due=lambda: self.end.due,
            on_deadline=self._on_deadline,
            on_failure=partial(plan.metrics.tasks.report, "tunnel timer"),
        )

    def start(self) -> None:
        self._metrics.tasks.keep_running("tunnel housekeeping", self._on_tick)
        self._watch.start(self._metrics.tasks)

    def close(self) -> None:
        self._metrics.tasks.cancel()
        self._alarm.cancel()
        self._close_lane()
        self.end.close(self._clock())

    def _from_link(self, origin: Origin, datagrams: list[bytes]) -> None:
        if self._lane:
            self._close_lane()
        now = self._clock()
        self.end.from_link(origin, datagrams, now)
        if self.end.due < self._alarm.set_for:
            self._alarm.check()
        steady = self.end.steady_flow(now)
        if steady:
            self._open_lane(origin, steady)

    def _open_lane(self, origin: Origin, steady: SteadyFlow) -> None:
        port, destination = steady.way
        from_port = _socket_of(self._link)
        to_port = _socket_of(port)
        outlet = to_port.outlet(destination) if to_port else None
        if from_port and to_port and outlet:
            from_port.open_lane(Lane(origin, steady.until, steady.flow, steady.expectation, outlet))
            self._lane = _OpenLane(steady, from_port, to_port)

    def _close_lane(self) -> None:
        """It comes before all that may use the receiver, or close a port."""
        if self._lane is None:
            return
        steady, from_port, to_port = self._lane
        self._lane = None
        from_port.close_lane()
        to_port.note_sent(len(steady.expectation.passed_packets))
        self.end.catch_up(steady, self._clock())

    def _on_deadline(self, now: float) -> None:
        self._close_lane()
        self.end.on_deadline(now)

    async def _on_tick(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self._close_lane()
            self.end.on_tick(self._clock())

    def _on_move(self) -> None:
        self._close_lane()
        self._follow_move()

    @abstractmethod
    def _follow_move(self) -> None:
        """The far address has changed, or our own."""


class EntryDriver(_Driver):
    """Runs an `EntryEnd` that listens on `bound`, and sends to `peer`."""

    end: EntryEnd

    def __init__(self, plan: Plan, bound: socket.socket, peer: Destination) -> None:
        super().__init__(plan, peer)
        self._link = WatchedPort(self._watch, self._from_link, coalesce=True)
        self._near = UdpPort(bound, self._from_sender, plan.metrics.dropped)
        self.end = EntryEnd(plan, self._near, self._link)

    def close(self) -> None:
        """Ends it, and closes its sockets."""
        super().close()
        self._near.close("stopped")
        self._link.close("stopped")

    def _from_sender(self, sender: Origin, packets: list[bytes]) -> None:
        self.end.from_sender(sender, packets, self._clock())
        if self.end.due < self._alarm.set_for:
            self._alarm.check()

    def _follow_move(self) -> None:
        self._link.close("forgotten")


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

    def _open_upstream(self, flow: Flow) -> WatchedPort:
        return WatchedPort(self._watch, partial(self._from_upstream, flow))

    def _from_upstream(self, flow: Flow, _: Origin, packets: list[bytes]) -> None:
        self.end.from_upstream(flow, packets, self._clock())
        if self.end.due < self._alarm.set_for:
            self._alarm.check()

    def _follow_move(self) -> None:
        self.end.forget_flows(self._clock())


def _socket_of(port: object) -> UdpPort | None:
    """The port itself, or the one that a watched port has open."""
    found = port.port if isinstance(port, WatchedPort) else port
    return found if isinstance(found, UdpPort) else None
