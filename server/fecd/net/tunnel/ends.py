"""The two ends. All of an entry's senders share one link, so that slow ones fill groups together."""

import asyncio
import itertools
import math
import secrets
import socket
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

from fecd.net.recent import Recent
from fecd.net.tunnel.link import FLOW_BYTES, LinkPlan, Outgoing
from fecd.net.udp_port import Address, Destination, UdpPort
from fecd.packets import MAX_SESSIONS, LossReport, Receiver

_TICK_SECONDS = 0.25
_GIVE_UP_SECONDS = 1.0
_MAX_RETIRED = 256
_RETIRED_SECONDS = 2.0

Batch = list[tuple[bytes, Address]]


class End(ABC):
    def __init__(self, plan: LinkPlan) -> None:
        self._plan = plan
        self._metrics = plan.metrics
        self._clock = asyncio.get_running_loop().time
        self.receiver = Receiver(
            code=plan.codec, key=plan.receiving_key, on_report=self._take_report
        )
        self._publish = plan.metrics.packets.follow(self.receiver)

    async def keep_house(self) -> None:
        """Runs until it is cancelled."""
        expired = self._clock()
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            now = self._clock()
            if now - expired >= max(_GIVE_UP_SECONDS, 2 * self._plan.flush_seconds):
                self.receiver.expire()
                expired = now
            for report in self.receiver.reports().values():
                self._send_report(report)
            self._forget_idle(now - self._plan.idle_seconds)
            self._publish()
            counts = self.receiver.counts
            if counts.damaged and not counts.delivered:
                self._plan.warn_once(
                    "no datagram has passed its checks: do --code and --key-file match the other "
                    "end's?"
                )

    def close(self) -> None:
        self._forget_idle(math.inf)
        self.receiver.close()
        self._publish()

    def _note_forgotten(self, for_room: bool) -> None:
        self._metrics.senders.dec()
        self._metrics.evictions.inc(for_room)

    @abstractmethod
    def _take_report(self, report: LossReport) -> None: ...

    @abstractmethod
    def _send_report(self, report: LossReport) -> None: ...

    @abstractmethod
    def _forget_idle(self, heard_before: float) -> None: ...


class EntryEnd(End):
    """`fecd tunnel in`: applications on one side, and the peer on the other."""

    def __init__(self, plan: LinkPlan, bound: socket.socket, peer: Destination) -> None:
        super().__init__(plan)
        self._link = UdpPort(peer.connect(), self._from_peer, plan.metrics.dropped)
        self._near = UdpPort(bound, self._from_senders, plan.metrics.dropped)
        self._outgoing = Outgoing(plan, self._link)
        self._flows: Recent[Address, bytes] = Recent(plan.max_senders, self._forget)
        self._senders: dict[bytes, Address] = {}
        # From a random start, so that a late reply to an earlier run does not reach a sender of
        # this one.
        self._numbers = itertools.count(secrets.randbits(8 * FLOW_BYTES))

    def close(self) -> None:
        self._outgoing.close()
        super().close()
        self._near.close("stopped")
        self._link.close("stopped")

    def _from_senders(self, batch: Batch) -> None:
        now = self._clock()
        touch = self._flows.touch
        self._outgoing.send(
            [(touch(sender, now) or self._admit(sender, now)) + packet for packet, sender in batch]
        )

    def _admit(self, sender: Address, now: float) -> bytes:
        flows = ((number % 256**FLOW_BYTES).to_bytes(FLOW_BYTES) for number in self._numbers)
        flow = next(flow for flow in flows if flow not in self._senders)
        self._senders[flow] = sender
        self._metrics.senders.inc()
        return self._flows.add(sender, flow, now)

    def _from_peer(self, batch: Batch) -> None:
        now = self._clock()
        for datagram, _ in batch:
            for packet in self.receiver.receive(datagram):
                sender = self._senders.get(packet[:FLOW_BYTES])
                if sender:
                    self._flows.touch(sender, now)
                    self._near.send(packet[FLOW_BYTES:], sender)
                else:
                    self._metrics.dropped("forgotten")
        self._publish()

    def _forget(self, flow: bytes, for_room: bool) -> None:
        del self._senders[flow]
        self._note_forgotten(for_room)

    def _take_report(self, report: LossReport) -> None:
        self._outgoing.take_report(report)

    def _send_report(self, report: LossReport) -> None:
        self._outgoing.send_report(report)

    def _forget_idle(self, heard_before: float) -> None:
        self._flows.expire(heard_before)


@dataclass
class _Entry:
    """An entry end, as the exit knows it."""

    outgoing: Outgoing
    session: bytes


class ExitEnd(End):
    """`fecd tunnel out`: entry ends on one side, and a socket to the upstream for each of their
    senders.
    """

    def __init__(self, plan: LinkPlan, bound: socket.socket, upstream: Destination) -> None:
        super().__init__(plan)
        self._upstream = upstream
        self._link = UdpPort(bound, self._from_entries, plan.metrics.dropped)
        self._entries: Recent[Address, _Entry] = Recent(
            MAX_SESSIONS, lambda entry, _: entry.outgoing.close()
        )
        self._flows: Recent[tuple[Address, bytes], UdpPort] = Recent(plan.max_senders, self._forget)
        # A reply to a closed port would vanish uncounted, so one that makes room stays open a
        # while.
        self._retired: Recent[UdpPort, UdpPort] = Recent(
            _MAX_RETIRED, lambda port, _: port.close("forgotten")
        )

    def close(self) -> None:
        super().close()
        self._link.close("stopped")

    def _from_entries(self, batch: Batch) -> None:
        now = self._clock()
        receiver = self.receiver
        for datagram, address in batch:
            # Only a new and sound packet makes or keeps any state, so a replay or a stranger
            # cannot.
            for packet in receiver.receive(datagram):
                self._entry(address, now).session = receiver.last_session
                flow = address, packet[:FLOW_BYTES]
                port = self._flows.touch(flow, now) or self._admit(flow, now)
                if port:
                    port.send(packet[FLOW_BYTES:])
        self._publish()

    def _entry(self, address: Address, now: float) -> _Entry:
        known = self._entries.touch(address, now)
        return known or self._entries.add(
            address, _Entry(Outgoing(self._plan, self._link, address), b""), now
        )

    def _admit(self, flow: tuple[Address, bytes], now: float) -> UdpPort | None:
        try:
            port = UdpPort(
                self._upstream.connect(), partial(self._from_upstream, flow), self._metrics.dropped
            )
        except OSError as error:
            self._metrics.dropped("unreachable")
            self._plan.warn_once("cannot open a socket to the upstream", cause=str(error))
            return None
        self._metrics.senders.inc()
        return self._flows.add(flow, port, now)

    def _from_upstream(self, flow: tuple[Address, bytes], batch: Batch) -> None:
        self._flows.touch(flow, now := self._clock())
        self._entry(flow[0], now).outgoing.send([flow[1] + packet for packet, _ in batch])

    def _forget(self, port: UdpPort, for_room: bool) -> None:
        if for_room:
            self._retired.add(port, port, self._clock())
        else:
            port.close("forgotten")
        self._note_forgotten(for_room)

    def _take_report(self, report: LossReport) -> None:
        for entry in self._entries.values():
            entry.outgoing.take_report(report)

    def _send_report(self, report: LossReport) -> None:
        for entry in self._entries.values():
            if entry.session == report.session:
                entry.outgoing.send_report(report)

    def _forget_idle(self, heard_before: float) -> None:
        self._flows.expire(heard_before)
        self._retired.expire(max(heard_before, self._clock() - _RETIRED_SECONDS))
        self._entries.expire(heard_before)
