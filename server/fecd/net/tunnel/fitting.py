"""Makes packets fit the link: whole, in pieces, or failing that, as IP's fragments."""

import itertools

from fecd.net.tunnel.negotiation import Negotiation
from fecd.net.tunnel.pieces import split
from fecd.net.tunnel.plan import FLOW_BYTES, Plan
from fecd.net.udp import MAX_UDP_BYTES
from fecd.packets import Sender


class Fitting:
    """What one sender does with long packets.

    `longest` is the longest that needs nothing done.
    """

    def __init__(self, plan: Plan, sender: Sender, negotiation: Negotiation) -> None:
        self._plan = plan
        self._sender = sender
        self._negotiation = negotiation
        self._numbers = itertools.count()
        self.longest = sender.largest_packet(plan.datagram_bytes)

    def fit(self, packets: list[bytes]) -> list[bytes]:
        """What to send for these packets, of which some are too long."""
        if self._plan.always_splits or (self._negotiation.is_answered and self._plan.can_split):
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
            self._plan.metrics.dropped("oversized")
            self._plan.warn_once(
                "dropping packets that are too long once protected",
                limit=longest_datagram - FLOW_BYTES,
            )
            return False
        if size > self.longest and (self._negotiation.has_given_up or not self._plan.can_split):
            self._plan.warn_once(
                "packets this long pass an MTU of 1500 once protected, and fragments are lost more "
                "often; --mtu splits them, if the other end is release 1.3.0 or later",
                longest_that_fits=self.longest - FLOW_BYTES,
            )
        return True
