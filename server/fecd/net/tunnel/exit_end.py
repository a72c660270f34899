"""`fecd tunnel out`: entry ends on one side, and a socket to the upstream for each of their
senders.

An entry is known by its session, not by its address. So it stays one entry when a NAT gives it a
new port, or when its datagrams come by two paths.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fecd.net.recent import Recent
from fecd.net.tunnel.end import End, Port
from fecd.net.tunnel.heartbeats import ExitHeartbeats
from fecd.net.tunnel.outgoing import Outgoing
from fecd.net.tunnel.settings import FLOW_BYTES, EndSettings
from fecd.net.udp import Origin
from fecd.packets import MAX_SESSIONS, Control, Heartbeat

_MAX_RETIRED = 256
_RETIRED_SECONDS = 2.0

Flow = tuple[bytes, bytes]  # an entry's session, and the number of one of its senders


@dataclass(eq=False)
class _Entry:
    """An entry end. Replies go to `origin`, from where it last sent something new."""

    outgoing: Outgoing
    origin: Origin


class ExitEnd(End):
    """The end beside the service.

    `link` leads to the entries. `open_upstream` gives a flow its own port.
    """

    def __init__(
        self, settings: EndSettings, link: Port, open_upstream: Callable[[Flow], Port]
    ) -> None:
        super().__init__(settings)
        self._link = link
        self._open_upstream = open_upstream
        self._heartbeats = ExitHeartbeats(settings, self._limit)
        self._entries: Recent[bytes, _Entry] = Recent(MAX_SESSIONS, self._forget_entry)
        self._with_timers: set[_Entry] = set()  # those with parity or an offer to send later
        self._flows: Recent[Flow, Port] = Recent(settings.max_senders, self._forget_flow)
        # An evicted flow's port stays open a while, or replies to it would vanish uncounted.
        self._retired: Recent[Port, Port] = Recent(
            _MAX_RETIRED, lambda port, _: port.close("forgotten")
        )
        self._now = 0.0  # for the two `_forget` methods, which the tables call

    def from_upstream(self, flow: Flow, packets: list[bytes], now: float) -> None:
        """Takes the upstream's replies to one sender."""
        session, number = flow
        self._flows.touch(flow, now)
        entry = self._entries.touch(session, now)
        if entry is None:
            self._metrics.dropped("forgotten", len(packets))
            return
        outgoing = entry.outgoing
        self._link.send(outgoing.send(list(map(number.__add__, packets)), now), entry.origin)
        self._with_timers.add(entry)
        self.due = min(self.due, outgoing.due)

    def on_tick(self, now: float) -> None:
        super().on_tick(now)
        self._heartbeats.watch_service(self.receiver.counts.delivered, now)
        if self._heartbeats.is_cut(now):
            for entry in self._entries.values():
                entry.outgoing.note_outage()

    def forget_flows(self, now: float) -> None:
        """Closes every port to the upstream, so that each sender's next packet opens a new one."""
        self._now = now
        self._flows.expire()

    def _transmit(self, entry: _Entry, datagrams: list[bytes]) -> None:
        if datagrams:
            self._link.send(datagrams, entry.origin)

    def _note_origin(self, session: bytes, origin: Origin, now: float) -> None:
        self._now = now
        self._heartbeats.note_data(now)
        entry = self._entries.touch(session, now)
        if entry:
            entry.origin = origin
        else:
            self._entries.add(session, _Entry(Outgoing(self._settings, self._limit), origin), now)

    def _take_heartbeat(self, heartbeat: Heartbeat, origin: Origin, now: float) -> None:
        for answer in self._heartbeats.answer(heartbeat, now):
            self._link.send([answer], origin)

    def _deliver(self, session: bytes, number: bytes, packets: list[bytes], now: float) -> None:
        flow = session, number
        port = self._flows.touch(flow, now) or self._admit(flow, now)
        port.send(packets, None, FLOW_BYTES)

    def _admit(self, flow: Flow, now: float) -> Port:
        self._now = now
        self._metrics.senders.inc()
        return self._flows.add(flow, self._open_upstream(flow), now)

    def _forget_flow(self, port: Port, for_room: bool) -> None:
        if for_room:
            self._retired.add(port, port, self._now)
        else:
            port.close("forgotten")
        self._note_forgotten(for_room)

    def _forget_entry(self, entry: _Entry, for_room: bool) -> None:
        self._transmit(entry, entry.outgoing.close(self._now))
        self._with_timers.discard(entry)

    def _outgoing_due(self) -> float:
        return min([entry.outgoing.due for entry in self._with_timers], default=math.inf)

    def _send_due(self, now: float) -> None:
        for entry in self._with_timers:
            self._transmit(entry, entry.outgoing.on_deadline(now))
        self._with_timers = {entry for entry in self._with_timers if entry.outgoing.due < math.inf}

    def _send_control(self, control: Control) -> None:
        entry = self._entries.get(control.session)
        if entry:
            self._transmit(entry, entry.outgoing.send_control(control))

    def _pass_to_outgoing(self, control: Control, now: float) -> None:
        for entry in self._entries.values():
            self._transmit(entry, entry.outgoing.take_control(control, now))

    def _forget_idle(self, heard_before: float, now: float) -> None:
        self._now = now
        self._flows.expire(heard_before)
        self._retired.expire(max(heard_before, now - _RETIRED_SECONDS))
        self._entries.expire(heard_before)
