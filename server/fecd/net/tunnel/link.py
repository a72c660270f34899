"""One end's side of the link: what both ends do alike."""

import asyncio
import logging
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry, Counter, Gauge

from fecd.metrics import CodingMetrics, CountedCodec, PacketMetrics, counted_tasks
from fecd.net.tunnel.auto_group import DATA, FIRST_PARITY, AutoGroup
from fecd.net.udp_port import DROP_CAUSES, MAX_UDP_BYTES, Address, UdpPort
from fecd.packets import LossReport, Sender

FLOW_BYTES = 3  # before each packet, to say whose it is
_ETHERNET_BYTES = 1472  # of UDP data in an MTU of 1500
_log = logging.getLogger("fecd.tunnel")


class TunnelMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.coding = CodingMetrics(registry)
        self.packets = PacketMetrics(registry)
        self.tasks = counted_tasks(registry)
        self.senders = Gauge(
            "fecd_tunnel_senders", "Senders that are remembered.", registry=registry
        )
        self.evictions = Counter(
            "fecd_tunnel_evictions_total", "Senders forgotten to make room.", registry=registry
        )
        self.group = Gauge(
            "fecd_tunnel_group", "The group that this end last chose.", ["part"], registry=registry
        )
        drops = Counter(
            "fecd_tunnel_drops_total",
            "Datagrams dropped at this end.",
            ["cause"],
            registry=registry,
        )
        self._drops = {cause: drops.labels(cause) for cause in DROP_CAUSES}

    def dropped(self, cause: str, count: int = 1) -> None:
        self._drops[cause].inc(count)


@dataclass(frozen=True)
class LinkPlan:
    """`group` is None for auto.

    Each direction has a key of its own, so that no datagram can be turned back.
    """

    group: tuple[int, int] | None
    depth: int
    flush_seconds: float
    target_loss: float
    codec: CountedCodec | None
    sending_key: bytes | None
    receiving_key: bytes | None
    idle_seconds: float
    max_senders: int
    metrics: TunnelMetrics
    warned: set[str] = field(default_factory=set)

    def sender(self) -> Sender:
        shape = self.group or (DATA, FIRST_PARITY)
        return Sender(
            *shape,
            depth=self.depth,
            code=self.codec,
            key=self.sending_key,
            ask_for_reports=not self.group,
        )

    def warn_once(self, message: str, **facts: object) -> None:
        if message not in self.warned:
            self.warned.add(message)
            _log.warning(message, extra=facts)


class Outgoing:
    """Protects what goes to one other end, and sees that no packet waits long for its parity."""

    def __init__(self, plan: LinkPlan, port: UdpPort, address: Address = None) -> None:
        self._plan = plan
        self._port = port
        self._address = address
        self.sender = plan.sender()
        self._auto = None if plan.group else AutoGroup(plan.target_loss, plan.depth)
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._due = 0.0
        self._shaped(*plan.group or (DATA, FIRST_PARITY))

    def send(self, packets: list[bytes]) -> None:
        sender = self.sender
        now = self._loop.time()
        sent = 0
        for packet in packets:
            if len(packet) > self._unfragmented and not self._allow_long(len(packet)):
                continue
            if not sender.pending:
                self._due = now + self._plan.flush_seconds
            self._transmit(sender.send(packet))
            sent += 1
        self._plan.metrics.packets.protected.inc(sent)
        # One timer serves all the groups that fill before it fires.
        if sender.pending and not self._timer:
            self._timer = self._loop.call_at(self._due, self._flush_if_due, self._due)

    def send_report(self, report: LossReport) -> None:
        self._transmit([self.sender.send_report(report)])

    def take_report(self, report: LossReport) -> None:
        auto = self._auto
        if not auto or report.session != self.sender.session:
            return
        before = auto.parity
        auto.update(report)
        if auto.parity != before:
            self._transmit(self.sender.reshape(DATA, auto.parity, self._plan.depth))
            self._shaped(DATA, auto.parity)
            _log.info(
                "changed the group",
                extra={"group": f"{DATA}+{auto.parity}", "link_loss": round(auto.loss, 4)},
            )
        if not auto.meets_target:
            self._plan.warn_once(
                "the link loses too much for the target, even with the most parity; try --depth"
            )

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._transmit(self.sender.flush())

    def _shaped(self, data: int, parity: int) -> None:
        self._longest, self._unfragmented = map(
            self.sender.largest_packet, (MAX_UDP_BYTES, _ETHERNET_BYTES)
        )
        for part, count in (("data", data), ("parity", parity)):
            self._plan.metrics.group.labels(part).set(count)

    def _allow_long(self, size: int) -> bool:
        if size > self._longest:
            self._plan.metrics.dropped("oversized")
            self._plan.warn_once(
                "dropping packets that are too long to protect", longest=self._longest - FLOW_BYTES
            )
            return False
        self._plan.warn_once(
            "packets this long pass an MTU of 1500 once protected, and fragments are lost more "
            "often",
            longest_that_fits=self._unfragmented - FLOW_BYTES,
        )
        return True

    def _flush_if_due(self, due: float) -> None:
        self._timer = None
        if due == self._due:
            self._transmit(self.sender.flush())
        elif self.sender.pending:
            self._timer = self._loop.call_at(self._due, self._flush_if_due, self._due)

    def _transmit(self, datagrams: list[bytes]) -> None:
        for datagram in datagrams:
            self._port.send(datagram, self._address)
