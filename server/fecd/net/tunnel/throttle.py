"""Holds what one sender sends within `--max-rate`, and within what a full link has room for."""

import math

from fecd.net.metrics import TunnelMetrics
from fecd.net.tunnel.congestion import Congestion
from fecd.net.tunnel.rate_limit import RateLimit
from fecd.packets import Sender

_PACKETS_TO_SAVE_FOR = 100


class Throttle:
    """Decides which datagrams may go, and counts them. It drops parity before any packet."""

    def __init__(self, metrics: TunnelMetrics, limit: RateLimit | None) -> None:
        self._metrics = metrics
        self._limit = limit
        self._allowed_parity = 0.0
        self.congestion = Congestion()

    @property
    def is_unlimited(self) -> bool:
        """Whether no limit binds, so that all may go."""
        return self.congestion.parity_limit == math.inf and not self._limit

    def send(
        self, sender: Sender, packets: list[bytes], now: float
    ) -> tuple[list[bytes], list[bytes]]:
        """Sends the packets through `sender`. Returns the datagrams that may go, and their packets."""
        if self.is_unlimited:
            datagrams = sender.send_many(packets)
            self._count(len(packets), len(datagrams) - len(packets))
            return datagrams, packets

        allowance = self.congestion.parity_limit
        limit = self._limit
        if limit:
            limit.fill(now)
        # An unused allowance is kept only for about as long as a block of packets takes.
        most_saved = 1 + _PACKETS_TO_SAVE_FOR * min(allowance, 1)
        datagrams = []
        sent = []
        for packet in packets:
            # It is dropped before it has a number, so the other end has no gap to wait on.
            if limit and not limit.allows_packet:
                self._metrics.dropped("over_rate")
                continue
            own, *parity = sender.send_many([packet])
            sent.append(packet)
            if limit:
                limit.spend(own)
            self._allowed_parity = min(self._allowed_parity + allowance, most_saved)
            datagrams += [own, *self.admit_parity(parity, now)]
        self._count(len(sent), 0)
        return datagrams, sent

    def admit_parity(self, parity: list[bytes], now: float) -> list[bytes]:
        """As many of these parity datagrams as the limits allow. The rest count as shed."""
        if not parity:
            return parity
        limit = self._limit
        if limit:
            limit.fill(now)
        is_limited = self.congestion.parity_limit < math.inf
        admitted: list[bytes] = []
        for datagram in parity:
            if (limit and not limit.allows_parity) or (is_limited and self._allowed_parity < 1):
                self._metrics.parity_shed.inc(len(parity) - len(admitted))
                break
            if limit:
                limit.spend(datagram)
            if is_limited:
                self._allowed_parity -= 1
            admitted.append(datagram)
        self._count(0, len(admitted))
        return admitted

    def admit_control(self, datagram: bytes) -> bytes:
        """Counts a report or the like. It is never held back, since the other end steers by it."""
        if self._limit:
            self._limit.spend(datagram)
        return datagram

    def _count(self, packets: int, parity: int) -> None:
        self._metrics.packets_sent += packets
        self._metrics.parity_sent += parity
        self.congestion.packets_sent += packets
        self.congestion.parity_sent += parity
