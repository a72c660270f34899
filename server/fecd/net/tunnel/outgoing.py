"""What one end sends to one other: packets at once, and parity in good time."""

import math

from fecd.coding.algebra import ceil_div
from fecd.net.tunnel.auto import Auto
from fecd.net.tunnel.plan import FLOW_BYTES, Plan, SlidingWindow
from fecd.net.tunnel.rate_limit import RateLimit
from fecd.net.tunnel.repairing import Repairing
from fecd.net.udp import MAX_UDP_BYTES
from fecd.packets import LossReport, Offer, Request

Control = LossReport | Offer | Request

_ETHERNET_BYTES = 1472  # of UDP data in an MTU of 1500
# A burst's last datagrams are the likeliest to be lost together, and no later parity follows them.
# So a sliding window sends a little more once the silence has lasted this many flush times.
_TAIL_FLUSHES = 5
_TAIL_PARITY = 3  # at most
_PACKETS_FOR_EACH_TAIL_PARITY = 3
_FORGET_SECONDS = 1.0  # of silence, after which the other end has given up on what it lacks
_SAVED_FOR_PACKETS = 100
_ANSWER_SECONDS = 1.0


class Outgoing:
    """Each method returns the datagrams to send. `wake` must be called at the time `due`."""

    def __init__(self, plan: Plan, limit: RateLimit | None) -> None:
        self._plan = plan
        self._metrics = plan.metrics
        self._limit = limit
        self._answers = plan.metrics.answers
        self.sender = plan.sender()
        self._auto = Auto(plan, self.sender) if plan.is_auto else None
        deadline = plan.deadline_seconds
        self._repairing = Repairing(self.sender, deadline) if deadline else None
        self._sending_since = 0.0
        self._unfragmented = self.sender.largest_packet(_ETHERNET_BYTES)
        self._has_window = isinstance(plan.scheme, SlidingWindow)
        self._flush_at = math.inf
        self._tail_at = math.inf
        self._last_sent_at = -math.inf
        self._burst_packets = 0
        self._allowed_parity = 0.0

    @property
    def due(self) -> float:
        """When there will be parity to send, or infinity."""
        due = min(self._flush_at, self._tail_at)
        return min(due, self._repairing.due) if self._repairing else due

    def send(self, packets: list[bytes], now: float) -> list[bytes]:
        """The packets' own datagrams, and the parity that falls due among them."""
        if max(map(len, packets)) > self._unfragmented:
            packets = [packet for packet in packets if self._allows_size(len(packet))]
        sender = self.sender
        if now - self._last_sent_at > _FORGET_SECONDS and not sender.pending:
            sender.forget()
        if self._repairing:
            self._follow_tries(self._repairing.tries(now), now)
        if self._auto:
            self._auto.note_sending(now)
        if self._limit or self._allowance < math.inf:
            datagrams, packets = self._send_within_limits(packets, now)
        else:
            datagrams = sender.send_batch(packets)
            self._count(len(packets), len(datagrams) - len(packets))
        self._set_deadlines(len(packets), now)
        if self._repairing:
            self._repairing.keep(packets, now)
            datagrams += map(self._control_datagram, self._repairing.offer(now))
        return datagrams

    def _follow_tries(self, tries: int, now: float) -> None:
        if now - self._last_sent_at > _FORGET_SECONDS:
            self._sending_since = now
        if self._auto:
            self._auto.allow_for_requests(tries)
        if tries or now > self._sending_since + _ANSWER_SECONDS:
            self._metrics.repairs_on_request.set(tries > 0)
            if not tries:
                self._plan.warn_once(
                    "no repair on request: there is no way back, too little time, or no --deadline-ms at the other end"
                )

    def _set_deadlines(self, sent: int, now: float) -> None:
        flush_seconds = self._plan.flush_seconds
        pending = self.sender.pending
        if not pending:
            self._flush_at = math.inf
        elif pending <= sent:  # or else an older packet has set it
            self._flush_at = now + flush_seconds
        if now - self._last_sent_at > flush_seconds:
            self._burst_packets = 0
        self._burst_packets += sent
        self._last_sent_at = now
        has_tail = self._has_window and self._burst_packets > 1
        self._tail_at = now + _TAIL_FLUSHES * flush_seconds if has_tail else math.inf
        if self._auto and self._auto.relies_on_requests:  # an offer shows the end of a burst
            self._flush_at = self._tail_at = math.inf

    def wake(self, now: float) -> list[bytes]:
        """The parity that has waited long enough."""
        parity = []
        if now >= self._flush_at:
            self._flush_at = math.inf
            parity += self.sender.flush()
        if now >= self._tail_at:
            self._tail_at = math.inf
            count = min(ceil_div(self._burst_packets, _PACKETS_FOR_EACH_TAIL_PARITY), _TAIL_PARITY)
            parity += self.sender.repeat_parity(count)
        offers = self._repairing.offer(now) if self._repairing else []
        return [*self._admit_parity(parity, now), *map(self._control_datagram, offers)]

    def send_report(self, report: Control) -> list[bytes]:
        """A report's datagram. It is never held back, since the other end steers by it."""
        return [self._control_datagram(report)]

    def _control_datagram(self, control: Control) -> bytes:
        datagram = self.sender.send_report(control)
        if self._limit:
            self._limit.spend(datagram)
        return datagram

    def take_report(self, report: Control, now: float) -> list[bytes]:
        """Follows a report, an answer or a request, if it is about this session."""
        if report.session != self.sender.session:
            return []
        if isinstance(report, Request):
            return self._repair(report, now)
        if isinstance(report, Offer):
            if self._repairing:
                self._repairing.take_answer(report, now)
            return []
        self._answers.inc()
        if not self._auto:
            return []
        return self._admit_parity(self._auto.take_report(report, now), now)

    def _repair(self, request: Request, now: float) -> list[bytes]:
        if not self._repairing:
            return []
        repairs = self._admit_parity(self._repairing.answer(request, now), now)
        self._metrics.repairs.inc(len(repairs))
        return repairs

    def close(self, now: float) -> list[bytes]:
        """The parity that is still owed."""
        return self._admit_parity(self.sender.flush(), now)

    @property
    def _allowance(self) -> float:
        return self._auto.congestion.allowance if self._auto else math.inf

    @property
    def _most_saved(self) -> float:
        """An unused allowance is kept only for about as long as a block of packets takes."""
        return 1 + _SAVED_FOR_PACKETS * min(self._allowance, 1)

    def _send_within_limits(
        self, packets: list[bytes], now: float
    ) -> tuple[list[bytes], list[bytes]]:
        """The datagrams, and the packets that are among them."""
        limit = self._limit
        if limit:
            limit.fill(now)
        datagrams = []
        sent = []
        for packet in packets:
            # It is dropped before it has a number, so the other end has no gap to wait on.
            if limit and not limit.allows_packet:
                self._metrics.dropped("over_rate")
                continue
            own, *parity = self.sender.send(packet)
            sent.append(packet)
            if limit:
                limit.spend(own)
            self._allowed_parity = min(self._allowed_parity + self._allowance, self._most_saved)
            datagrams += [own, *self._admit_parity(parity, now)]
        self._count(len(sent), 0)
        return datagrams, sent

    def _admit_parity(self, parity: list[bytes], now: float) -> list[bytes]:
        """As much of it as the limits allow. The rest is shed."""
        if not parity:
            return parity
        limit = self._limit
        if limit:
            limit.fill(now)
        is_rationed = self._allowance < math.inf
        admitted: list[bytes] = []
        for datagram in parity:
            if (limit and not limit.allows_parity) or (is_rationed and self._allowed_parity < 1):
                self._metrics.parity_shed.inc(len(parity) - len(admitted))
                break
            if limit:
                limit.spend(datagram)
            if is_rationed:
                self._allowed_parity -= 1
            admitted.append(datagram)
        self._count(0, len(admitted))
        return admitted

    def _count(self, packets: int, parity: int) -> None:
        self._metrics.packets_sent += packets
        self._metrics.parity_sent += parity
        if self._auto:
            self._auto.congestion.note_sent(packets, parity)

    def _allows_size(self, size: int) -> bool:
        if size <= self._unfragmented:
            return True
        longest = self.sender.largest_packet(MAX_UDP_BYTES)
        if size > longest:
            self._metrics.dropped("oversized")
            self._plan.warn_once(
                "dropping packets that are too long once protected", limit=longest - FLOW_BYTES
            )
            return False
        self._plan.warn_once(
            "packets this long pass an MTU of 1500 once protected, and fragments are lost more "
            "often",
            longest_that_fits=self._unfragmented - FLOW_BYTES,
        )
        return True
