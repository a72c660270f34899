"""Makes packets fit the link: whole, in pieces, or failing that, as IP's fragments."""

import itertools

from fecd.net.tunnel.negotiation import Negotiation
from fecd.net.tunnel.pieces import split
from fecd.net.tunnel.settings import FLOW_BYTES, EndSettings
from fecd.net.udp import MAX_UDP_BYTES
from fecd.packets import Sender


class MtuFitter:
    """Splits the packets that are longer than `longest`, if the other end can join them."""

    def __init__(self, settings: EndSettings, sender: Sender, negotiation: Negotiation) -> None:
        self._settings = settings
        self._sender = sender
        self._negotiation = negotiation
        self._numbers = itertools.count()
        self.longest = sender.largest_packet(settings.datagram_bytes)

    def fit(self, packets: list[bytes]) -> list[bytes]:
        """What to send for these packets, of which some are too long."""
        if self._settings.always_splits or (
            self._negotiation.is_answered and self._settings.can_split
        ):
            self._sender.mark_pieces(has_pieces=True)
            return [piece for packet in packets for piece in self._split(packet)]
        return [packet for packet in packets if self._may_go_whole(len(packet))]

    def _split(self, packet: bytes) -> list[bytes]:
        if len(packet) <= self.longest:
            return [packet]
        return split(packet, next(self._numbers), self.longest)

    def _may_go_whole(self, size: int) -> bool:
        longest_datagram = self._sender.largest_packet(MAX_UDP_BYTES)
        if size > longest_datagram:
            self._settings.metrics.dropped("oversized")
            self._settings.warn_once(
                "dropping packets that are too long once protected",
                limit=longest_datagram - FLOW_BYTES,
            )
            return False
        if size > self.longest and (self._negotiation.has_given_up or not self._settings.can_split):
            self._settings.warn_once(
                "packets this long pass an MTU of 1500 once protected, and fragments are lost more "
                "often; --mtu splits them, if the other end is release 1.3.0 or later",
                longest_that_fits=self.longest - FLOW_BYTES,
            )
        return True
