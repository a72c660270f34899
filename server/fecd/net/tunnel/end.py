"""What the two ends do alike: receive from the link, report on it, and keep time."""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Protocol

from fecd.net.tunnel.pieces import Joiner
from fecd.net.tunnel.rate_limit import RateLimit
from fecd.net.tunnel.repair_requester import RepairRequester
from fecd.net.tunnel.settings import FLOW_BYTES, EndSettings, Groups
from fecd.net.udp import Origin
from fecd.packets import DEFAULT_PARITY, Control, Heartbeat, Hold, LossReport, Offer, TimedReceiver

TICK_SECONDS = 0.25
_REPORT_SECONDS = 0.1
_GIVE_UP_SECONDS = 1.0

_NOWHERE = object()

flow_of = operator.itemgetter(slice(FLOW_BYTES))


class Port(Hashable, Protocol):
    """As much of a socket as an end needs."""

    def send(self, datagrams: list[bytes], origin: Origin = None, skip: int = 0) -> object:
        """Sends each without its first `skip` bytes, to `origin` or to the port's own far end."""

    def close(self, cause: str) -> None:
        """Counts what is unread under `cause`, and closes."""


class End(ABC):
    """One end of a tunnel, as a state machine that is given datagrams and the time.

    `on_deadline` must be called at the time `due`, and `on_tick` at the start and then every
    TICK_SECONDS.
    """

    def __init__(self, settings: EndSettings) -> None:
        self._settings = settings
        self._metrics = settings.metrics
        self._limit = RateLimit(settings.max_rate) if settings.max_rate else None
        self._reports_heard: list[LossReport] = []
        self.receiver = TimedReceiver(
            Hold(settings.hold_seconds),
            code=settings.codec,
            key=settings.receiving_key,
            on_report=self._reports_heard.append,
        )
        settings.metrics.follow(self.receiver)
        self._requester = (
            RepairRequester(self.receiver, settings.deadline_seconds)
            if settings.deadline_seconds
            else None
        )
        self._joiner = Joiner(settings.metrics.dropped)
        self._reported_at: dict[bytes, float] = {}
        self._expired_at = -math.inf
        self._steady_origin: Origin = _NOWHERE  # from which the last session last moved forward
        self._report_at = -math.inf  # on that session
        self.due = math.inf  # nothing needs `on_deadline` before this time
        if isinstance(settings.scheme, Groups):
            parity = DEFAULT_PARITY if settings.scheme.parity is None else settings.scheme.parity
            self._metrics.group.labels("data").set(settings.scheme.data)
            self._metrics.group.labels("parity").set(parity)

    def from_link(self, origin: Origin, datagrams: list[bytes], now: float) -> None:
        """Takes datagrams that came across the link."""
        receiver = self.receiver
        receiver.receive_batch(datagrams, now)
        # Packets that keep coming in sequence from one place leave nothing to decide.
        if receiver.has_news or origin != self._steady_origin or now >= self._report_at:
            self._act_on_news(origin, now)
        else:
            self._deliver_ready(now)

    def on_deadline(self, now: float) -> None:
        """Does what has fallen due."""
        self._send_due(now)
        self.receiver.release(now)
        self._ask(now)
        self._deliver_ready(now)
        self._update_due()

    def on_tick(self, now: float) -> None:
        """Gives up on old gaps, forgets idle senders, and brings the gauges up to date."""
        receiver = self.receiver
        receiver.unsure_starts.started_at = min(receiver.unsure_starts.started_at, now)
        timeout = max(_GIVE_UP_SECONDS, 2 * self._settings.flush_seconds, receiver.hold.seconds)
        if now - self._expired_at >= timeout:
            receiver.give_up_old()
            self._joiner.give_up(now - 2 * timeout)
            self._expired_at = now
            self._reported_at.clear()
            # The last packets before a silence prompted no report of their own.
            for report in receiver.reports().values():
                self._send_control(report)
        self._deliver_ready(now)
        self._update_due()
        self._forget_idle(now - self._settings.idle_seconds, now)
        if self._requester:
            self._requester.forget(now - self._settings.idle_seconds)
        self._publish(now)
        counts = receiver.counts
        if counts.damaged and not counts.delivered and not receiver.held_packets:
            self._settings.warn_once(
                "no datagram has passed its checks: do --code and --key-file match the other end's?"
            )

    def close(self, now: float) -> None:
        """Delivers what is held, sends the parity that is owed, and forgets every sender."""
        self.receiver.give_up_all()
        self._deliver_ready(now)
        self._joiner.give_up(math.inf)
        self._forget_idle(math.inf, now)
        self._publish(now)

    def _act_on_news(self, origin: Origin, now: float) -> None:
        """Notes where each session is, delivers its packets, and sends reports, answers and requests."""
        receiver = self.receiver
        moved = receiver.take_moved()
        for session in moved:
            self._note_origin(session, origin, now)
        self._deliver_ready(now)
        for session in moved:
            if now >= self._reported_at.get(session, -math.inf) + _REPORT_SECONDS:
                self._report_promptly(session, now)
        while self._reports_heard:
            self._pass_to_outgoing(self._reports_heard.pop(0), now)
        while receiver.controls:
            control = receiver.controls.pop(0)
            if isinstance(control, Heartbeat):
                self._take_heartbeat(control, origin, now)
            else:
                self._route_control(control, now)
        if self._requester:
            self._requester.note_gaps(now)
        self._ask(now)

        last = receiver.last_session
        self._steady_origin = origin if last in moved else _NOWHERE
        self._report_at = self._reported_at.get(last, -math.inf) + _REPORT_SECONDS
        self._update_due()

    def _update_due(self) -> None:
        request_due = self._requester.due if self._requester else math.inf
        self.due = min(self.receiver.due, self._outgoing_due(), request_due)

    def _route_control(self, control: Control, now: float) -> None:
        """Answers an offer. All else is about this end's own sending."""
        if not isinstance(control, Offer) or control.is_answer:
            self._pass_to_outgoing(control, now)
            return
        deadline = self._settings.deadline_seconds if control.deadline_ms else 0
        if deadline is None:  # an offer of repairs, which this end will not ask for
            return
        answer = self.receiver.answer(control, round(1000 * deadline))
        if answer is None:
            return
        if self._requester and deadline and not self._requester.take_offer(control, now):
            return  # with no answer, a true offer is soon made again
        self._send_control(answer)

    def _ask(self, now: float) -> None:
        """Sends the start queries and the requests for repair that are due."""
        for query in self.receiver.unsure_starts.take_queries(now):
            self._send_control(query)
        for request in self._requester.on_deadline(now) if self._requester else ():
            self._send_control(request)

    def _deliver_ready(self, now: float) -> None:
        for session, packets in self.receiver.take_packets().items():
            has_pieces = session in self.receiver.with_pieces
            whole = self._joiner.join(session, packets, now) if has_pieces else packets
            for flow, of_one_sender in itertools.groupby(whole, flow_of):
                self._deliver(session, flow, list(of_one_sender), now)

    def _report_promptly(self, session: bytes, now: float) -> None:
        report = self.receiver.prompt_report(session)
        if report:
            self._send_control(report)
        if report or not self.receiver.wants_reports(session):
            self._reported_at[session] = now

    def _publish(self, now: float) -> None:
        self._metrics.update_receiving(self.receiver, now)
        self._metrics.update_overhead(now)

    def _note_forgotten(self, for_room: bool) -> None:
        self._metrics.senders.dec()
        if for_room:
            self._metrics.evictions.inc()

    @abstractmethod
    def _note_origin(self, session: bytes, origin: Origin, now: float) -> None:
        """Learns that a session has sent something new from this origin."""

    @abstractmethod
    def _take_heartbeat(self, heartbeat: Heartbeat, origin: Origin, now: float) -> None:
        """Acts on the other end's heartbeat."""

    @abstractmethod
    def _deliver(self, session: bytes, flow: bytes, packets: list[bytes], now: float) -> None:
        """Passes on packets, each of which still starts with the flow's number."""

    @abstractmethod
    def _outgoing_due(self) -> float:
        """When one of this end's own sessions next has something to send, or infinity."""

    @abstractmethod
    def _send_due(self, now: float) -> None:
        """Sends the parity and the offers that have fallen due."""

    @abstractmethod
    def _send_control(self, control: Control) -> None:
        """Sends it to the end whose session it is about."""

    @abstractmethod
    def _pass_to_outgoing(self, control: Control, now: float) -> None:
        """Acts on what the other end says about one of this end's own sessions."""

    @abstractmethod
    def _forget_idle(self, heard_before: float, now: float) -> None:
        """Forgets the senders that were last heard before this time."""
