"""`fecd tunnel in`: applications on one side, and the peer on the other.

All its senders share one session, so that slow ones share their parity. Each has a flow number.
"""

import itertools
import secrets

from fecd.net.recent import Recent
from fecd.net.tunnel.end import End, Port
from fecd.net.tunnel.heartbeats import EntryHeartbeats
from fecd.net.tunnel.outgoing import Outgoing
from fecd.net.tunnel.pieces import PIECE_FLOW
from fecd.net.tunnel.settings import FLOW_BYTES, EndSettings
from fecd.net.udp import Origin
from fecd.packets import Control, Heartbeat


class EntryEnd(End):
    """The end that applications send to.

    `near` leads to the applications, and `link` to the peer.
    """

    def __init__(self, settings: EndSettings, near: Port, link: Port) -> None:
        super().__init__(settings)
        self._near = near
        self._link = link
        self._outgoing = Outgoing(settings, self._limit)
        self._heartbeats = EntryHeartbeats(settings, self._limit)
        self._flows: Recent[Origin, bytes] = Recent(settings.max_senders, self._forget)
        self._senders: dict[bytes, Origin] = {}
        # From a random start, so that a late reply to an earlier run reaches no sender of this one.
        self._numbers = itertools.count(secrets.randbits(8 * FLOW_BYTES))

    def from_sender(self, sender: Origin, packets: list[bytes], now: float) -> None:
        """Takes packets from an application."""
        flow = self._flows.touch(sender, now) or self._admit(sender, now)
        outgoing = self._outgoing
        self._link.send(outgoing.send(list(map(flow.__add__, packets)), now))
        self.due = min(self.due, outgoing.due)

    def on_tick(self, now: float) -> None:
        super().on_tick(now)
        self._transmit(self._heartbeats.on_tick(now))
        if self._heartbeats.is_cut(now):
            self._outgoing.note_outage()

    def close(self, now: float) -> None:
        self._transmit(self._outgoing.close(now) + self._heartbeats.close(now))
        super().close(now)

    def _admit(self, sender: Origin, now: float) -> bytes:
        flows = ((number % 256**FLOW_BYTES).to_bytes(FLOW_BYTES) for number in self._numbers)
        flow = next(flow for flow in flows if flow not in self._senders and flow != PIECE_FLOW)
        self._senders[flow] = sender
        self._metrics.senders.inc()
        return self._flows.add(sender, flow, now)

    def _forget(self, flow: bytes, for_room: bool) -> None:
        del self._senders[flow]
        self._note_forgotten(for_room)

    def _transmit(self, datagrams: list[bytes]) -> None:
        if datagrams:
            self._link.send(datagrams)

    def _note_origin(self, session: bytes, origin: Origin, now: float) -> None:
        """It sends only to its peer, wherever an answer comes from."""

    def _take_heartbeat(self, heartbeat: Heartbeat, origin: Origin, now: float) -> None:
        self._heartbeats.take(heartbeat, now)

    def _deliver(self, session: bytes, flow: bytes, packets: list[bytes], now: float) -> None:
        sender = self._senders.get(flow)
        if sender is None:
            self._metrics.dropped("forgotten", len(packets))
            return
        self._near.send(packets, sender, FLOW_BYTES)
        self._flows.touch(sender, now)

    def _outgoing_due(self) -> float:
        return self._outgoing.due

    def _send_due(self, now: float) -> None:
        self._transmit(self._outgoing.on_deadline(now))

    def _send_control(self, control: Control) -> None:
        self._transmit(self._outgoing.send_control(control))

    def _pass_to_outgoing(self, control: Control, now: float) -> None:
        if control.session == self._outgoing.sender.session:
            self._heartbeats.note_data(now)
        self._transmit(self._outgoing.take_control(control, now))

    def _forget_idle(self, heard_before: float, now: float) -> None:
        self._flows.expire(heard_before)
