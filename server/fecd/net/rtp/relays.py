"""Puts `RtpSender` and `RtpReceiver` on sockets and timers."""

import asyncio
import logging
import math
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from fecd.net.alarm import Alarm
from fecd.net.metrics import TunnelMetrics
from fecd.net.udp import Destination, Origin, UdpPort, Watch, WatchedPort
from fecd.packets import COLUMN_PORT, ROW_PORT, RtpReceiver, RtpSender, is_rtp, payload_of

PORT_OFFSETS = (0, COLUMN_PORT, ROW_PORT)
_FLUSH_SECONDS = 0.1  # of silence, which is longer than the gap between two frames of video

_log = logging.getLogger("fecd.rtp")


class Relay(ABC):
    """Forwards RTP from its sockets to one destination, from when it is made until `close`."""

    def __init__(self, metrics: TunnelMetrics, far: Destination) -> None:
        self._metrics = metrics
        self._clock = asyncio.get_running_loop().time
        self._listening: list[UdpPort] = []
        self._sending: list[WatchedPort] = []
        self._watch = Watch(far, metrics.dropped, self._follow_move)
        self._watch.start(metrics.tasks)
        self._alarm = Alarm(
            self._due, self._on_deadline, partial(metrics.tasks.report, "rtp timer")
        )

    def close(self) -> None:
        """Sends what it still has, and closes its sockets."""
        self._alarm.cancel()
        self._flush()
        for listening in self._listening:
            listening.close("stopped")
        for sending in self._sending:
            sending.close("stopped")

    @abstractmethod
    def update_gauges(self, now: float) -> None:
        """Brings the series that follow recent traffic up to date."""

    def _listen(
        self, bound: socket.socket, receive: Callable[[Origin, list[bytes]], object]
    ) -> None:
        def receive_or_report(origin: Origin, datagrams: list[bytes]) -> None:
            try:
                receive(origin, datagrams)
            except Exception as error:
                self._metrics.tasks.report("rtp socket", error)

        self._listening.append(UdpPort(bound, receive_or_report, self._metrics.dropped))

    def _connect(self, port_offset: int = 0) -> WatchedPort:
        """Opens a port to the destination. RTP goes one way, so whatever comes back is ignored."""
        # A player that takes no parity refuses it, yet is the right address.
        dropped = self._metrics.dropped if port_offset else None
        port = WatchedPort(self._watch, lambda *_: None, port_offset=port_offset, dropped=dropped)
        self._sending.append(port)
        return port

    def _follow_move(self) -> None:
        for port in self._sending:
            port.close("forgotten")

    @abstractmethod
    def _due(self) -> float: ...

    @abstractmethod
    def _on_deadline(self, now: float) -> None: ...

    @abstractmethod
    def _flush(self) -> None: ...


class ProtectRelay(Relay):
    """Forwards media at once, and sends its parity after it."""

    def __init__(
        self,
        sender: RtpSender,
        metrics: TunnelMetrics,
        bound: socket.socket,
        far: Destination,
    ) -> None:
        super().__init__(metrics, far)
        self._sender = sender
        self._flush_at = math.inf
        self._has_warned = False
        self.damaged = 0
        self._out = {offset: self._connect(offset) for offset in PORT_OFFSETS}
        self._listen(bound, self._from_source)

    def update_gauges(self, now: float) -> None:
        self._metrics.update_overhead(now)

    def _from_source(self, _: Origin, datagrams: list[bytes]) -> None:
        packets = list(filter(is_rtp, datagrams))
        if len(packets) < len(datagrams):
            self._discard(len(datagrams) - len(packets))
        self._out[0].send(packets)
        self._send_parity([parity for packet in packets for parity in self._sender.send(packet)])
        self._metrics.packets_sent += len(packets)
        self._flush_at = self._clock() + _FLUSH_SECONDS
        self._alarm.check()

    def _send_parity(self, parity: list[tuple[int, bytes]]) -> None:
        for offset in PORT_OFFSETS[1:] if parity else ():
            datagrams = [datagram for its_offset, datagram in parity if its_offset == offset]
            self._metrics.parity_sent += self._out[offset].send(datagrams)

    def _discard(self, count: int) -> None:
        self.damaged += count
        self._metrics.packets.damaged.inc(count)
        if not self._has_warned:
            self._has_warned = True
            _log.warning("dropping a datagram that is not RTP")

    def _due(self) -> float:
        return self._flush_at

    def _on_deadline(self, now: float) -> None:
        self._flush()

    def _flush(self) -> None:
        self._flush_at = math.inf
        self._send_parity(self._sender.flush())


class RepairRelay(Relay):
    """Forwards repaired media. `bound` has a socket for each offset of port."""

    def __init__(
        self,
        receiver: RtpReceiver,
        metrics: TunnelMetrics,
        bound: dict[int, socket.socket],
        far: Destination,
        *,
        strip: bool,
    ) -> None:
        super().__init__(metrics, far)
        self._receiver = receiver
        self._strip = strip
        self._out = self._connect()
        metrics.follow(receiver)
        for offset, each in bound.items():
            self._listen(each, self._from_parity if offset else self._from_media)

    def update_gauges(self, now: float) -> None:
        self._metrics.update_receiving(self._receiver, now)

    def _from_media(self, _: Origin, datagrams: list[bytes]) -> None:
        self._forward(self._receiver.receive(datagrams, self._clock()))
        self._alarm.check()

    def _from_parity(self, _: Origin, datagrams: list[bytes]) -> None:
        self._forward(self._receiver.receive_parity(datagrams, self._clock()))
        self._alarm.check()

    def _forward(self, packets: list[bytes]) -> None:
        if packets:
            self._out.send(list(map(payload_of, packets)) if self._strip else packets)

    def _due(self) -> float:
        return self._receiver.due

    def _on_deadline(self, now: float) -> None:
        self._forward(self._receiver.wake(now))

    def _flush(self) -> None:
        self._forward(self._receiver.close())
