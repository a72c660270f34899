"""What one end sends to one other: packets, their parity, and replies to what that end says."""

import math

from fecd.net.tunnel.mtu_fitter import MtuFitter
from fecd.net.tunnel.negotiation import Negotiation
from fecd.net.tunnel.parity_schedule import ParitySchedule
from fecd.net.tunnel.rate_limit import RateLimit
from fecd.net.tunnel.repair_responder import RepairResponder
from fecd.net.tunnel.settings import EndSettings
from fecd.net.tunnel.throttle import Throttle
from fecd.packets import Control, LossReport, Offer, Request, StartAnswer, StartQuery

_FORGET_SECONDS = 1.0  # of silence, after which the other end has given up on what it lacks
_ANSWER_SECONDS = 1.0  # to wait for an answer, before warning that there is no repair on request
_CLOCK_MARGIN = 1.01  # the two ends' clocks may tick at slightly different rates


class Outgoing:
    """One session's sending. Each method returns the datagrams to send.

    `on_deadline` must be called at the time `due`.
    """

    def __init__(self, settings: EndSettings, limit: RateLimit | None) -> None:
        self._settings = settings
        self._metrics = settings.metrics
        self.sender = settings.sender()
        self._throttle = Throttle(settings.metrics, limit)
        self._schedule = ParitySchedule(settings, self.sender, self._throttle.congestion)
        self._negotiation = Negotiation(settings, self.sender, self._schedule)
        self._fitter = MtuFitter(settings, self.sender, self._negotiation)
        deadline = settings.deadline_seconds
        self._responder = RepairResponder(self.sender, deadline) if deadline else None
        self._first_sent_at = math.inf
        self._has_had_a_receiver = False
        self._sending_since = 0.0  # the end of the last long silence

    @property
    def due(self) -> float:
        """When parity or an offer is next due, or infinity."""
        due = self._schedule.due
        return min(due, self._responder.due) if self._responder else due

    def send(self, packets: list[bytes], now: float) -> list[bytes]:
        """The packets' own datagrams, and the parity and offers that fall due among them."""
        is_too_long = max(map(len, packets)) > self._fitter.longest
        if is_too_long and not self._settings.always_splits:
            self._negotiation.wants_answers = True
        # An offer goes ahead, as a full link drops the end of a burst. A session's first cannot.
        ahead = (
            self._negotiate(now) if self._negotiation.is_offer_due(now) and self.sender.sent else []
        )
        if is_too_long:
            packets = self._fitter.fit(packets)
        if now - self._schedule.last_sent_at > _FORGET_SECONDS:
            self._first_sent_at = min(self._first_sent_at, now)
            self._sending_since = now
            self.sender.forget()
        if self._responder:
            self._follow_tries(self._responder.tries(now), now)

        datagrams, sent = self._throttle.send(self.sender, packets, now)
        self._schedule.note_sent(len(sent), now)
        if self._responder:
            self._responder.keep(sent, now)
            datagrams += self._offer_repairs(now)
        if self._negotiation.is_offer_due(now):
            datagrams += self._negotiate(now)
        return ahead + datagrams

    def on_deadline(self, now: float) -> list[bytes]:
        """The parity and the offer that have fallen due."""
        parity = self._throttle.admit_parity(self._schedule.due_parity(now), now)
        return parity + self._offer_repairs(now)

    def note_outage(self) -> None:
        """Learns that the link is cut."""
        self._schedule.note_outage()

    def send_control(self, control: Control) -> list[bytes]:
        """The datagram that carries it."""
        return [self._throttle.admit_control(self.sender.send_report(control))]

    def take_control(self, control: Control, now: float) -> list[bytes]:
        """Acts on what the other end says, if that is about this session."""
        if control.session != self.sender.session:
            return []
        if isinstance(control, StartQuery):
            return self.send_control(self._answer_start_query(control, now))
        self._has_had_a_receiver = True
        if isinstance(control, Request):
            return self._repair(control, now)
        owed = []
        if isinstance(control, Offer):
            owed = self._take_answer(control, now)
        elif isinstance(control, LossReport):
            owed = self._take_report(control, now)
        return self._throttle.admit_parity(owed, now)

    def close(self, now: float) -> list[bytes]:
        """The parity that is still owed."""
        return self._throttle.admit_parity(self.sender.flush(), now)

    def _answer_start_query(self, query: StartQuery, now: float) -> StartAnswer:
        """Names the first packet that was surely sent after the asking receiver started."""
        age_ms = 1000 * (now - self._first_sent_at)
        is_younger = _CLOCK_MARGIN * age_ms < query.uptime_ms
        # A suspended machine's clock stands still, so the age is not trusted alone.
        is_all_new = is_younger and not self._has_had_a_receiver
        return StartAnswer(query.session, query.nonce, 0 if is_all_new else self.sender.sent)

    def _take_report(self, report: LossReport, now: float) -> list[bytes]:
        self._metrics.answers.inc()
        self._negotiation.note_report()
        auto = self._schedule.auto
        return auto.take_report(report, now) if auto else []

    def _take_answer(self, answer: Offer, now: float) -> list[bytes]:
        if answer.deadline_ms:
            if self._responder:
                self._responder.take_answer(answer, now)
            return []
        if self._schedule.auto and not self._schedule.has_window:
            self._schedule.auto.take_parity_totals(answer.echo, answer.parity_heard, now)
        return self._negotiation.note_answer(now)

    def _negotiate(self, now: float) -> list[bytes]:
        """Sends an offer of no repairs, which only asks for an answer."""
        owed = self._throttle.admit_parity(self._negotiation.note_offer(now), now)
        parity_sent = self._throttle.congestion.parity_sent
        offer = Offer(self.sender.session, self.sender.sent, deadline_ms=0, echo=parity_sent)
        return owed + self.send_control(offer)

    def _follow_tries(self, tries: int, now: float) -> None:
        """Tells `auto`, the metrics and the log how often a lost packet can be repaired in time."""
        if self._schedule.auto:
            self._schedule.auto.allow_for_requests(tries)
        if tries or now > self._sending_since + _ANSWER_SECONDS:
            self._metrics.repairs_on_request.set(tries > 0)
            if not tries:
                self._settings.warn_once(
                    "no repair on request: there is no way back, too little time, "
                    "or no --deadline-ms at the other end"
                )

    def _offer_repairs(self, now: float) -> list[bytes]:
        offer = self._responder.offer(now) if self._responder else None
        return self.send_control(offer) if offer else []

    def _repair(self, request: Request, now: float) -> list[bytes]:
        if not self._responder:
            return []
        repairs = self._throttle.admit_parity(self._responder.answer(request, now), now)
        self._metrics.repairs.inc(len(repairs))
        return repairs
