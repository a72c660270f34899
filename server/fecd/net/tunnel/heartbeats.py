"""The heartbeat, by which both ends know that the link works both ways, even when it is idle.

1. `in` sends one each period, and `out` answers at once.
2. Each carries its sender's clock, and gives back the last clock that its sender heard.
3. An end that gets a newer reading of its own clock back has confirmed the link. Clocks start at a
   random value, so no replay can do that.
4. While an answer is overdue, `in` asks at every tick, so that a few losses raise no alarm.

An end expects heartbeats only once it has confirmed one, since the link may be one-way or the other
end too old. The judge in `fecd.health` reads the result from the metrics.
"""

import math
import secrets

from fecd.net.tunnel.rate_limit import RateLimit
from fecd.net.tunnel.settings import EndSettings
from fecd.packets import Heartbeat, HeartbeatFlags

_CLOCK_BYTES = 6
_CLOCK_READINGS = 256**_CLOCK_BYTES
_MOST_RETRY_SECONDS = 8  # after which retries would only cost bytes
_PERIODS_WITHOUT = 2  # of packets with no heartbeat, which show that the other end sends none
_PERIODS_OF_A_CUT = 3
_REFUSAL_SECONDS = 1.5  # a system may send only one refusal a second
_REMEMBERED_SECONDS = 300
_OLDEST_ECHO_PERIODS = 10
_TICK_SLACK_SECONDS = 0.05
_NO_FLAGS = HeartbeatFlags(0)


class _Heartbeats:
    """What both ends keep of the heartbeat."""

    def __init__(self, settings: EndSettings, limit: RateLimit | None) -> None:
        self._metrics = settings.metrics
        self._limit = limit
        self._sender = settings.sender()  # which only seals them
        self._own_period = settings.heartbeat_seconds or 0.0
        self._period = self._own_period  # the longer of the two ends' own
        self._clock_start = secrets.randbelow(_CLOCK_READINGS)
        self._newest_echo_ms = -math.inf
        self._heard_at = -math.inf
        self._confirmed_at = -math.inf
        self._data_since = -math.inf  # the first packets after the last heartbeat
        self._counts = {
            outcome: self._metrics.heartbeats.labels(outcome)
            for outcome in ("sent", "heard", "confirmed")
        }

    def note_data(self, now: float) -> None:
        """Learns that packets get through.

        If they keep doing so with no heartbeat, the other end has been swapped for one that has none.
        """
        if self._data_since <= self._heard_at:
            self._data_since = now
        elif now - self._data_since > _PERIODS_WITHOUT * max(self._period, 1):
            self._stop_expecting()

    def is_cut(self, now: float) -> bool:
        """Whether a link that was confirmed has since missed several heartbeats."""
        return _PERIODS_OF_A_CUT * max(self._period, 1) < now - self._confirmed_at < math.inf

    def _hear(self, heartbeat: Heartbeat, now: float) -> bool:
        """Counts a heartbeat, and says whether it confirms the link."""
        self._heard_at = now
        now_ms = round(1000 * now)
        age_ms = (self._clock_start + now_ms - int.from_bytes(heartbeat.echo)) % _CLOCK_READINGS
        period = max(self._own_period, heartbeat.period_ms / 1000)
        is_recent = age_ms <= 1000 * _OLDEST_ECHO_PERIODS * max(period, 1)
        confirms: bool = is_recent and now_ms - age_ms > self._newest_echo_ms
        self._counts["confirmed" if confirms else "heard"].inc()
        if confirms:
            self._newest_echo_ms = now_ms - age_ms
            self._confirmed_at = now
            self._period = period
            self._metrics.heartbeat_seconds.set(period)
        return confirms

    def _stop_expecting(self) -> None:
        if self._confirmed_at > -math.inf:
            self._confirmed_at = -math.inf
            self._metrics.heartbeat_seconds.set(0)

    def _datagram(self, echo: bytes, flags: HeartbeatFlags, now: float) -> bytes:
        clock = (self._clock_start + round(1000 * now)) % _CLOCK_READINGS
        period_ms = round(1000 * self._own_period)
        heartbeat = Heartbeat(clock.to_bytes(_CLOCK_BYTES), echo, period_ms, flags)
        datagram = self._sender.send_report(heartbeat)
        self._counts["sent"].inc()
        if self._limit:
            self._limit.spend(datagram)
        return datagram


class EntryHeartbeats(_Heartbeats):
    """The heartbeats of `in`. Each method returns the datagrams to send."""

    def __init__(self, settings: EndSettings, limit: RateLimit | None) -> None:
        super().__init__(settings, limit)
        self._echo = bytes(_CLOCK_BYTES)
        self._sent_at = -math.inf

    def on_tick(self, now: float) -> list[bytes]:
        """A heartbeat, if one is due."""
        waited = now - self._sent_at + _TICK_SLACK_SECONDS
        overdue = now - self._confirmed_at - self._period
        is_retry = _TICK_SLACK_SECONDS < overdue < _MOST_RETRY_SECONDS
        if not self._own_period or not (waited >= self._period or is_retry):
            return []
        self._sent_at = now
        return [self._datagram(self._echo, _NO_FLAGS, now)]

    def take(self, heartbeat: Heartbeat, now: float) -> None:
        """Takes an answer."""
        if HeartbeatFlags.IS_ANSWER in heartbeat.flags and self._hear(heartbeat, now):
            self._echo = heartbeat.clock
            self._metrics.service_up.set(_service_up(heartbeat.flags))

    def close(self, now: float) -> list[bytes]:
        """The last heartbeat, which tells `out` that the silence to come is no cut."""
        is_expected = self._confirmed_at > -math.inf
        return [self._datagram(self._echo, HeartbeatFlags.IS_LAST, now)] if is_expected else []


class ExitHeartbeats(_Heartbeats):
    """The heartbeats of `out`. It also watches whether the service takes what is delivered."""

    def __init__(self, settings: EndSettings, limit: RateLimit | None) -> None:
        super().__init__(settings, limit)
        self._service = _NO_FLAGS
        self._refusals = 0
        self._refused_at = -math.inf
        self._delivered = 0

    def answer(self, heartbeat: Heartbeat, now: float) -> list[bytes]:
        """The answer to a heartbeat."""
        if not self._own_period or HeartbeatFlags.IS_ANSWER in heartbeat.flags:
            return []
        confirms = self._hear(heartbeat, now)
        if HeartbeatFlags.IS_LAST in heartbeat.flags:
            if confirms:
                self._stop_expecting()
            return []
        return [self._datagram(heartbeat.clock, HeartbeatFlags.IS_ANSWER | self._service, now)]

    def watch_service(self, delivered: int, now: float) -> None:
        """Takes the total of packets delivered, at each tick. The last delivery decides."""
        if self._metrics.refusals > self._refusals:
            self._refused_at = now
            self._service = HeartbeatFlags.SERVICE_REFUSES
        elif delivered > self._delivered and now > self._refused_at + _REFUSAL_SECONDS:
            self._service = HeartbeatFlags.SERVICE_ACCEPTS
        elif now > self._refused_at + _REMEMBERED_SECONDS and self._refused_at > -math.inf:
            self._refused_at = -math.inf
            self._service &= ~HeartbeatFlags.SERVICE_REFUSES
        self._refusals = self._metrics.refusals
        self._delivered = delivered
        self._metrics.service_up.set(_service_up(self._service))


def _service_up(flags: HeartbeatFlags) -> float:
    if HeartbeatFlags.SERVICE_REFUSES in flags:
        return 0
    return 1 if HeartbeatFlags.SERVICE_ACCEPTS in flags else math.nan
