"""The trouble that each kind of row can be in. docs/health.md says the same in words."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from fecd.health.findings import FRESH_SECONDS, PERIODS, Failures, Finding, duration, judge_failures
from fecd.health.track import Track

Gauges = Mapping[str, float | None]  # None where nothing has been measured

_HEARTBEATS_TO_FAIL = 8
_HALF_A_CHECK_SECONDS = 0.5  # so that a check that comes a moment early still counts
_GIVE_UP_SECONDS = 3  # by when a receiver has counted the packets of a gap as lost
_ENOUGH_DATAGRAMS = 3
_ENOUGH_BYTES = 100
_MOSTLY = 0.5
_NEARLY_ALL = 0.95
_NOISY_BIT_SHARE = 0.01
_MINUTE = 60


def _of_frames(track: Track, gauges: Gauges, now: float) -> Finding | None:
    return judge_failures(
        track, "good", "failed", "failed {failed} of its last {tried} frames{when}"
    )


def _of_packets(track: Track, gauges: Gauges, now: float) -> Finding | None:
    period = gauges.get("fecd_tunnel_heartbeat_seconds")
    lost = "are lost beyond repair, {failed} of the last {tried}{when}. Send more parity"
    cut = _missed_heartbeats(track, period, now) if period else None
    _set_aside_outage(track, now, is_cut=cut is not None)
    findings = [
        cut if period else _refusals(track, now),
        _all_damaged(track, now),
        _SERVICE_IS_DOWN if gauges.get("fecd_tunnel_service_up") == 0 else None,
        judge_failures(track, "delivered", "lost", lost),
        _own_drops(track, now),
        _lost_in_outage(track, now),
    ]
    return min(filter(None, findings), key=lambda each: each.state != "failing", default=None)


_SERVICE_IS_DOWN = Finding("failing", "are refused by the service behind `out`: is it running?", 1)


def _missed_heartbeats(track: Track, period: float, now: float) -> Finding | None:
    silence = now - track.last_time("confirmed")
    missed = (silence + _HALF_A_CHECK_SECONDS) / max(period, 1)
    if missed < PERIODS:
        return None
    lately = track.since(now - PERIODS * max(period, 1))
    if lately["heard"]:
        cause = "the other end's datagrams arrive, but ours do not reach it"
    elif lately["damaged"]:
        cause = "what arrives fails its checks. Do the key and the code match the other end's?"
    elif lately["refused"]:
        cause = "datagrams are refused. Is the other end running?"
    else:
        cause = "is the link cut, or the other end down?"
    state = "failing" if missed >= _HEARTBEATS_TO_FAIL else "degraded"
    return Finding(state, f"have had no answer for {duration(silence)}: {cause}", 1, "heartbeats")


def _set_aside_outage(track: Track, now: float, *, is_cut: bool) -> None:
    """Counts the packets that a cut lost apart from the rest, since no parity would have saved them.

    The receiver learns of them only from the next packet to arrive, which may come much later.
    """
    outage = track.outage
    if is_cut:
        outage.seen_at = now
        outage.counts_until = math.inf
    elif track.last_time("delivered") > outage.seen_at:
        outage.counts_until = min(outage.counts_until, now + _GIVE_UP_SECONDS)
    if now <= outage.counts_until:
        track.rename_growth("lost", "lost in an outage", now)


def _lost_in_outage(track: Track, now: float) -> Finding | None:
    lost = track.since(now - FRESH_SECONDS)["lost in an outage"]
    if not lost:
        return None
    return Finding("degraded", f"were lost while the link was cut, {lost} of them. It is back now")


def _refusals(track: Track, now: float) -> Finding | None:
    lately = track.since(now - FRESH_SECONDS)
    passed_on = max(lately["delivered"], lately["sent"])
    if lately["refused"] < max(_ENOUGH_DATAGRAMS, _MOSTLY * passed_on):
        return None
    reason = "are refused where they are sent: is the service or the other end down?"
    return Finding("failing", reason, 1, "datagrams")


def _all_damaged(track: Track, now: float) -> Finding | None:
    lately = track.since(now - FRESH_SECONDS)
    any_passed = lately["delivered"] or lately["answers"] or lately["heard"]
    if lately["damaged"] < _ENOUGH_DATAGRAMS or any_passed:
        return None
    reason = "all fail their checks: do the key and the code match the other end's?"
    return Finding("failing", reason, 1, "datagrams")


def _own_drops(track: Track, now: float) -> Finding | None:
    lately = track.since(now - FRESH_SECONDS)
    drops = Failures(lately["dropped"] - lately["refused"], lately["delivered"] + lately["sent"])
    if not drops.is_degraded:
        return None
    reason = (
        f"are dropped at this end, {drops.failed} just now. fecd_tunnel_drops_total has the cause"
    )
    return Finding("degraded", reason)


def _of_a_serial_line(track: Track, gauges: Gauges, now: float) -> Finding | None:
    recent = track.recent("received")
    received = recent["received"]
    if received >= _ENOUGH_BYTES:
        noise = recent["skipped"] / received
        flipped = recent["flipped"] / (8 * received)
        if noise >= _NEARLY_ALL:
            cause = "do the baud rate and the code match the device's?"
            return Finding("failing", f"has bytes but no messages: {cause}", 1)
        if noise >= _MOSTLY:
            return Finding(
                "degraded", f"is {noise:.0%} noise: is a device sending without fecd's code?"
            )
        if flipped >= _NOISY_BIT_SHARE:
            return Finding(
                "degraded", f"flips {flipped:.1%} of its bits: check the wiring or the aerial"
            )
    dropped = track.since(now - _MINUTE)["dropped"]
    if dropped:
        return Finding("degraded", f"dropped {dropped} in the last minute; the log says why")
    return None


def _of_a_proxy(track: Track, gauges: Gauges, now: float) -> Finding | None:
    latest = track.since(track.last_time() - PERIODS)
    if latest["refused"] and not latest["returned"]:
        return Finding("failing", "cannot reach its upstream: is that running?", 1)
    if now - track.last_time() > FRESH_SECONDS:
        return None
    if latest["dropped"]:
        return Finding("degraded", f"dropped {latest['dropped']} that its model did not ask for")
    if latest["faults"] and not latest["bytes"]:
        return Finding("degraded", "lets nothing through, as its model asks")
    return None


class Rule(NamedTuple):
    """How one section's rows are named and judged.

    `evidence` names the counts that show data getting through. `doubt` is the reason for a row that
    is active, but has no such evidence. It follows `doubt_noun`, if that is given.
    """

    noun: str
    trouble: Callable[[Track, Gauges, float], Finding | None]
    evidence: tuple[str, ...]
    doubt: str
    doubt_noun: str = ""


RULES = {
    "links": Rule("link", _of_frames, ("good",), "has had no good frame just now"),
    "packets": Rule(
        "packets",
        _of_packets,
        ("delivered", "answers", "confirmed"),
        "are not known to arrive: is the link one-way, the other end old, or its key different?",
        doubt_noun="datagrams",
    ),
    "serial": Rule("the serial line", _of_a_serial_line, (), "has carried no message just now"),
    "proxies": Rule(
        "the proxy", _of_a_proxy, ("bytes",), "has connections, but they carry nothing"
    ),
    "codes": Rule("code", _of_frames, ("good", "encoded"), ""),
}
