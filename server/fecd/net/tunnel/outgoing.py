"""What one end sends to one other: packets at once, and parity in good time.

Deciding costs more than sending does. So while packets come steadily and no limit binds, they are
only sent and noted down, and are reviewed together within one flush time.
"""

import logging
import math

from fecd.coding.algebra import ceil_div
from fecd.net.tunnel.auto import Auto
from fecd.net.tunnel.fitting import Fitting
from fecd.net.tunnel.greeting import Greeting
from fecd.net.tunnel.plan import FIRST_OVERHEAD, Groups, Plan, Sent, SlidingWindow
from fecd.net.tunnel.rate_limit import RateLimit
from fecd.net.tunnel.rationing import Rationing
from fecd.net.tunnel.repairing import Repairing
from fecd.packets import DEFAULT_DATA, DEFAULT_PARITY, DEFAULT_WINDOW, LossReport, Offer, Request

Control = LossReport | Offer | Request

# A burst's last datagrams are the likeliest to be lost together, and no later parity follows them.
# So a sliding window sends a little more once the silence has lasted this many flush times.
_TAIL_FLUSHES = 5
_TAIL_PARITY = 3  # at most
_PACKETS_FOR_EACH_TAIL_PARITY = 3
_FORGET_SECONDS = 1.0  # of silence, after which the other end has given up on what it lacks
_ANSWER_SECONDS = 1.0
_LONGEST_UNREVIEWED_SECONDS = 0.01

_log = logging.getLogger("fecd.tunnel")


class Outgoing:
    """One session's sending. Each method returns the datagrams to send.

    `on_deadline` must be called at the time `due`.
    """

    def __init__(self, plan: Plan, limit: RateLimit | None) -> None:
        self._plan = plan
        self._metrics = plan.metrics
        self.sender = plan.sender()
        self._rationing = Rationing(plan.metrics, limit)
        self._greeting = Greeting()
        self._fitting = Fitting(plan, self.sender, self._greeting)
        deadline = plan.deadline_seconds
        self._repairing = Repairing(self.sender, deadline) if deadline else None
        self._use(plan.scheme)
        # Offers go only where an answer would change something.
        self._greets = plan.moves_to_window or (bool(self._auto) and not self._has_window)
        self._sending_since = 0.0
        self._flush_at = math.inf
        self._tail_at = math.inf
        self._last_sent_at = -math.inf
        self._burst_packets = 0
        self._steady_until = -math.inf
        self._greet_at = math.inf
        self._unreviewed: list[Sent] = []
        self._unreviewed_datagrams = 0
        self.due = math.inf

    def send(self, packets: list[bytes], now: float) -> list[bytes]:
        """The packets' own datagrams, and the parity that falls due among them."""
        is_steady = now < self._steady_until and now < self._greet_at
        if not is_steady or max(map(len, packets)) > self._fitting.longest:
            return self._send_with_care(packets, now)
        datagrams = self.sender.send_fitting(packets)
        self._unreviewed.append((now, packets))
        self._metrics.packets_sent += len(packets)
        self._metrics.parity_sent += len(datagrams) - len(packets)
        self._unreviewed_datagrams += len(datagrams)
        return datagrams

    def on_deadline(self, now: float) -> list[bytes]:
        """The parity that has waited long enough."""
        self._review()
        parity = []
        if now >= self._flush_at:
            self._flush_at = math.inf
            parity += self.sender.flush()
        if now >= self._tail_at:
            self._tail_at = math.inf
            count = min(ceil_div(self._burst_packets, _PACKETS_FOR_EACH_TAIL_PARITY), _TAIL_PARITY)
            parity += self.sender.repeat_parity(count)
        datagrams = self._rationing.admit_parity(parity, now) + self._due_offers(now)
        self._update_due()
        return datagrams

    def send_report(self, report: Control) -> list[bytes]:
        """A report's datagram."""
        return [self._rationing.admit_report(self.sender.send_report(report))]

    def take_report(self, report: Control, now: float) -> list[bytes]:
        """Follows a report, an answer or a request, if it is about this session."""
        if report.session != self.sender.session:
            return []
        self._review()
        datagrams = self._follow(report, now)
        self._update_due()
        return datagrams

    def close(self, now: float) -> list[bytes]:
        """The parity that is still owed."""
        return self._rationing.admit_parity(self.sender.flush(), now)

    def _send_with_care(self, packets: list[bytes], now: float) -> list[bytes]:
        self._review()
        silence = now - self._last_sent_at
        has_long_packets = max(map(len, packets)) > self._fitting.longest
        if has_long_packets and not self._plan.always_splits:
            self._greets = True
        # An offer goes ahead, as a full link drops the end of a burst; but a session's first cannot.
        is_time_to_greet = self._greets and now >= self._greeting.next_at
        ahead = self._greet(now) if is_time_to_greet and self.sender.sent else []
        if has_long_packets:
            packets = self._fitting.fit(packets)
        if silence > _FORGET_SECONDS:
            self._sending_since = now
            self.sender.forget()
        if self._repairing:
            self._follow_tries(self._repairing.tries(now), now)

        datagrams, packets = self._rationing.send(self.sender, packets, now)
        self._note_sent([(now, packets)], len(packets))
        datagrams += self._due_offers(now)
        if is_time_to_greet and not ahead:
            datagrams += self._greet(now)

        flush_seconds = self._plan.flush_seconds
        if silence < flush_seconds and self._rationing.is_free:
            self._steady_until = now + min(flush_seconds, _LONGEST_UNREVIEWED_SECONDS)
            self._greet_at = self._greeting.next_at if self._greets else math.inf
        self._update_due()
        return ahead + datagrams

    def _review(self) -> None:
        """Catches up with the packets that were only noted down."""
        self._steady_until = -math.inf
        if not self._unreviewed:
            return
        count = sum(len(packets) for _, packets in self._unreviewed)
        self._rationing.congestion.packets_sent += count
        self._rationing.congestion.parity_sent += self._unreviewed_datagrams - count
        self._note_sent(self._unreviewed, count)
        self._unreviewed = []
        self._unreviewed_datagrams = 0

    def _note_sent(self, batches: list[Sent], count: int) -> None:
        """Takes the latest `count` packets, in batches that came less than a flush time apart."""
        first = self.sender.sent - count
        if self._auto:
            self._auto.note_sent(first, batches)
        if self._repairing:
            self._repairing.keep(first, batches)

        flush_seconds = self._plan.flush_seconds
        pending = self.sender.pending
        if not pending:
            self._flush_at = math.inf
        elif pending <= count:  # or else an older packet has set it
            self._flush_at = _time_of_oldest(batches, pending) + flush_seconds
        if batches[0][0] - self._last_sent_at > flush_seconds:
            self._burst_packets = 0
        self._burst_packets += count
        self._last_sent_at = batches[-1][0]
        has_tail = self._has_window and self._burst_packets > 1
        self._tail_at = self._last_sent_at + _TAIL_FLUSHES * flush_seconds if has_tail else math.inf
        if self._auto and self._auto.relies_on_requests:  # an offer shows the end of a burst
            self._flush_at = self._tail_at = math.inf

    def _update_due(self) -> None:
        review_at = self._steady_until if self._steady_until > -math.inf else math.inf
        offer_at = self._repairing.due if self._repairing else math.inf
        self.due = min(self._flush_at, self._tail_at, review_at, offer_at)

    def _follow(self, report: Control, now: float) -> list[bytes]:
        if isinstance(report, Request):
            return self._repair(report, now)
        if isinstance(report, Offer):
            return self._take_answer(report, now)
        self._metrics.answers.inc()
        self._greeting.heard_report = True
        owed = self._auto.take_report(report, now) if self._auto else []
        return self._rationing.admit_parity(owed, now)

    def _use(self, scheme: Groups | SlidingWindow) -> None:
        self._has_window = isinstance(scheme, SlidingWindow)
        congestion = self._rationing.congestion
        congestion.allowance = math.inf
        self._auto = Auto(self._plan, scheme, self.sender, congestion) if scheme.is_auto else None

    def _greet(self, now: float) -> list[bytes]:
        """An offer of no repairs, which only asks for an answer."""
        was_answered = self._greeting.is_answered
        self._greeting.note_offer(now)
        owed = self._fall_back() if was_answered and not self._greeting.is_answered else []
        datagrams = self._rationing.admit_parity(owed, now)
        parity_sent = self._rationing.congestion.parity_sent
        offer = Offer(self.sender.session, self.sender.sent, deadline_ms=0, echo=parity_sent)
        return datagrams + self.send_report(offer)

    def _take_answer(self, answer: Offer, now: float) -> list[bytes]:
        if answer.deadline_ms:
            if self._repairing:
                self._repairing.take_answer(answer, now)
            return []
        self._greeting.note_answer(now)
        if self._auto and not self._has_window:
            self._auto.take_parity_totals(answer.echo, answer.parity_heard, now)
        if self._has_window or not self._plan.moves_to_window:
            return []
        _log.info("the other end reads the sliding window: moving to --overhead auto")
        owed = self.sender.slide(FIRST_OVERHEAD, DEFAULT_WINDOW)
        self._use(SlidingWindow(None))
        return self._rationing.admit_parity(owed, now)

    def _fall_back(self) -> list[bytes]:
        """The answers have stopped, so an older release may be there. Gives the parity owed."""
        owed = [] if self._plan.always_splits else self.sender.mark_pieces(has_pieces=False)
        # One that still reports has read the window, and would take no other scheme now.
        if self._plan.moves_to_window and self._has_window and not self._greeting.heard_report:
            _log.info("the other end no longer answers: back to --group 10+4")
            owed += self.sender.regroup(DEFAULT_DATA, DEFAULT_PARITY)
            self._use(Groups())
        return owed

    def _follow_tries(self, tries: int, now: float) -> None:
        if self._auto:
            self._auto.allow_for_requests(tries)
        if tries or now > self._sending_since + _ANSWER_SECONDS:
            self._metrics.repairs_on_request.set(tries > 0)
            if not tries:
                self._plan.warn_once(
                    "no repair on request: there is no way back, too little time, "
                    "or no --deadline-ms at the other end"
                )

    def _due_offers(self, now: float) -> list[bytes]:
        offer = self._repairing.offer(now) if self._repairing else None
        return self.send_report(offer) if offer else []

    def _repair(self, request: Request, now: float) -> list[bytes]:
        if not self._repairing:
            return []
        repairs = self._rationing.admit_parity(self._repairing.answer(request, now), now)
        self._metrics.repairs.inc(len(repairs))
        return repairs


def _time_of_oldest(batches: list[Sent], newest: int) -> float:
    """When the oldest of so many of the newest packets was sent."""
    for sent_at, packets in reversed(batches):
        newest -= len(packets)
        if newest <= 0:
            return sent_at
    return batches[0][0]
