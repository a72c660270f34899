"""Carries UDP across emulated links."""

import logging
import socket
import time
from collections.abc import Callable
from functools import partial
from itertools import count

from fecd.net.proxy.leg import Leg
from fecd.net.proxy.route import Route, directions_in
from fecd.net.recent import Recent
from fecd.net.udp import Destination, Origin, UdpPort

MAX_SENDERS = 768  # each takes a descriptor, of which a process often has 1024
_REPLY_SECONDS = 2  # how long a sender is kept for an answer, whoever else wants its place

_log = logging.getLogger("fecd.proxy")


class _Session:
    """One sender, and its own socket to the upstream."""

    def __init__(
        self,
        route: Route,
        number: int,
        sender: Origin,
        near: UdpPort,
        upstream: Destination,
        on_failure: Callable[[], object],
    ) -> None:
        self._metrics = route.metrics
        self._far = upstream.open(self._from_upstream, route.metrics.dropped)
        self.legs = [Leg(route, number, direction) for direction in directions_in("both")]
        up, down = self.legs
        self._answer_due_by = 0.0
        self._tasks = [
            route.metrics.tasks.start(
                "udp relay", self._write_from_leg(up, self._far, None), on_failure
            ),
            route.metrics.tasks.start(
                "udp relay", self._write_from_leg(down, near, sender), on_failure
            ),
        ]

    @property
    def is_busy(self) -> bool:
        return any(leg.waiting for leg in self.legs) or time.monotonic() < self._answer_due_by

    def offer(self, leg: Leg, datagram: bytes) -> None:
        leg.count_received(len(datagram))
        if self._is_dropped_by_model(leg):
            return
        if not leg.has_room:
            self._metrics.dropped("overloaded")
            return
        self._metrics.faults["stall"].inc(leg.treatment.stalled)
        leg.send([datagram])

    def close(self, cause: str) -> None:
        self._far.close(cause)
        for leg, task in zip(self.legs, self._tasks, strict=True):
            self._metrics.dropped(cause, leg.waiting)
            leg.close()
            task.cancel()

    def _from_upstream(self, _: Origin, datagrams: list[bytes]) -> None:
        self._answer_due_by = 0
        for datagram in datagrams:
            self.offer(self.legs[1], datagram)

    def _is_dropped_by_model(self, leg: Leg) -> bool:
        dropped = leg.treatment.down or leg.treatment.swallowed
        if dropped:
            self._metrics.faults["down" if leg.treatment.down else "blackhole"].inc()
        return dropped

    async def _write_from_leg(self, leg: Leg, port: UdpPort, address: Origin) -> None:
        async for payload in leg:
            while leg.treatment.stalled:
                await leg.change()
            if payload is None:
                self._metrics.dropped("damaged")
            elif not self._is_dropped_by_model(leg) and port.send([payload], address):
                leg.delivered.inc(len(payload))
                if port is self._far:
                    self._answer_due_by = time.monotonic() + _REPLY_SECONDS


class UdpRelay:
    """Keeps a session for each sender. At the limit, a new one replaces the longest idle."""

    def __init__(self, route: Route, bound: socket.socket) -> None:
        self._route = route
        self._numbers = count()
        self._upstream = Destination(route.upstream)
        self._upstream.check_found()
        self._sessions: Recent[Origin, _Session] = Recent(MAX_SENDERS, self._forget)
        self._near = UdpPort(bound, self._from_senders, route.metrics.dropped)

    def follow_model(self) -> None:
        """Takes up the route's new model."""
        for session in self._sessions.values():
            for leg in session.legs:
                leg.follow_model()

    def close(self) -> None:
        """Drops what is on its way, and counts it."""
        self._sessions.expire()
        self._near.close("stopped")

    def _from_senders(self, sender: Origin, datagrams: list[bytes]) -> None:
        now = time.monotonic()
        for datagram in datagrams:
            session = self._sessions.touch(sender, now) or self._admit(sender, now)
            if session:
                session.offer(session.legs[0], datagram)

    def _admit(self, sender: Origin, now: float) -> _Session | None:
        metrics = self._route.metrics
        if len(self._sessions) >= MAX_SENDERS and not self._sessions.make_room(
            lambda session: not session.is_busy
        ):
            metrics.dropped("overloaded")
            return None
        on_failure = partial(self._drop_failed, sender)
        number = next(self._numbers)
        try:
            session = _Session(self._route, number, sender, self._near, self._upstream, on_failure)
        except OSError as error:
            metrics.dropped("unreachable")
            _log.warning("cannot reach the upstream", extra={"cause": str(error)})
            return None
        metrics.connections.inc()
        metrics.open.inc()
        self._sessions.add(sender, session, now)
        self._route.on_connection()
        return session

    def _drop_failed(self, sender: Origin) -> None:
        """Closes a session whose task failed. The sender's next datagram starts a new one."""
        session = self._sessions.pop(sender)
        if session:
            session.close("damaged")
            self._route.metrics.open.dec()

    def _forget(self, session: _Session, for_room: bool) -> None:
        session.close("forgotten" if for_room else "stopped")
        self._route.metrics.open.dec()
        self._route.metrics.evictions.inc(for_room)
