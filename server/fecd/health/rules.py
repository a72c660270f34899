"""What each kind of row must show to be in each state. docs/health.md says the same in words."""

from collections.abc import Callable
from typing import NamedTuple

from fecd.health.track import Track

# The process is in the first of these that any of its rows is in.
STATES = ("failing", "degraded", "ok", "unknown", "idle")

_FAILING_SHARE = 0.1
_DEGRADED_SHARE = 0.001
_MINUTE = 60
_SILENT_SECONDS = 2.5
_SILENT_PERIODS = 3
_IDLE_SECONDS = 15
_REMEMBERED_SECONDS = 300  # how long a failure is still reported, if nothing follows it
_RISE = 3
_ENOUGH_REPAIRS = 30
_ENOUGH_BYTES = 100
_UNANSWERED_PACKETS = 3
_MOSTLY = 0.5
_NEARLY_ALL = 0.95


class Finding(NamedTuple):
    """A row's state. `reason` follows the row's name in a sentence."""

    state: str
    reason: str = ""
    failed_share: float = 0.0


def _judge_frames(track: Track, now: float) -> Finding:
    recent = track.recent("frames")
    frames, failed = recent["frames"], recent["failed"]
    share = failed / max(frames, 1)
    if share >= _FAILING_SHARE:
        return Finding("failing", f"failed {failed} of its last {frames} frames", share)
    minute = recent | track.since(track.steps[-1].time - _MINUTE)
    share = minute["failed"] / max(minute["frames"], 1)
    if share >= _DEGRADED_SHARE:
        return Finding(
            "degraded", f"failed {minute['failed']} of its last {minute['frames']} frames", share
        )
    return _if_repairs_rise(track, "corrected", "blocks") or Finding("ok", "", share)


def _judge_packets(track: Track, now: float) -> Finding:
    recent = track.recent("delivered", "lost", "sent", "damaged")
    delivered, lost = recent["delivered"], recent["lost"]
    latest = track.since(track.steps[-1].time - _SILENT_SECONDS)
    if latest["refused"] and latest["refused"] >= _MOSTLY * max(
        latest["delivered"], latest["sent"]
    ):
        return Finding(
            "failing", "are refused where they are sent: is the service or the other end down?", 1
        )
    if latest["damaged"] >= _UNANSWERED_PACKETS and not (latest["delivered"] or latest["answers"]):
        return Finding(
            "failing", "all fail their checks: do the key and the code match the other end's?", 1
        )
    silence = _unanswered_seconds(track, now)
    if silence > _SILENT_SECONDS and track.totals.get("answers"):
        return Finding(
            "failing",
            f"have had no answer for {silence:.0f} s: is the link cut, or the other end down?",
            1,
        )

    share = lost / max(delivered + lost, 1)
    if share >= _DEGRADED_SHARE:
        state = "failing" if share >= _FAILING_SHARE else "degraded"
        return Finding(
            state, f"are lost beyond repair, {lost} of the last {delivered + lost}", share
        )
    if recent["dropped"] > _DEGRADED_SHARE * (delivered + recent["sent"]):
        return Finding("degraded", f"are dropped at this end, {recent['dropped']} of late")
    if not (track.totals.get("delivered") or track.totals.get("answers")):
        return Finding(
            "unknown",
            "go out, but nothing says that they arrive: is the link one-way, or does the key differ?",
        )
    return _if_repairs_rise(track, "recovered", "delivered") or Finding("ok")


def _unanswered_seconds(track: Track, now: float) -> float:
    """How long packets have gone out with no answer, or 0 if only one or two have."""
    answered_at = max(track.times_of("answers"), default=float("-inf"))
    sent_at = [time for time in track.times_of("sent") if time > answered_at]
    is_enough = len(sent_at) > 1 and track.since(answered_at)["sent"] >= _UNANSWERED_PACKETS
    return now - sent_at[0] if is_enough else 0


def _judge_serial_line(track: Track, now: float) -> Finding:
    recent = track.recent("received")
    received = recent["received"]
    if received >= _ENOUGH_BYTES and recent["skipped"] >= _NEARLY_ALL * received:
        return Finding(
            "failing",
            "has bytes but no messages: do the baud rate and the code match the device's?",
            1,
        )
    dropped = track.since(now - _MINUTE)["dropped"]
    if dropped:
        return Finding("degraded", f"dropped {dropped} in the last minute; the log says why")
    return Finding(
        "unknown", "has carried no message from a device"
    )  # its links speak for those that it has


def _judge_proxy(track: Track, now: float) -> Finding:
    latest = track.since(track.steps[-1].time - _SILENT_SECONDS)
    if latest["refused"] and not latest["returned"]:
        return Finding("failing", "cannot reach its upstream", 1)
    if latest["dropped"]:
        return Finding("degraded", f"dropped {latest['dropped']} against its model's orders")
    if latest["bytes"]:
        return Finding("ok")
    if latest["faults"]:
        return Finding("degraded", "lets nothing through, as its model orders")
    return Finding("unknown", "has connections, but they carry nothing")


def _if_repairs_rise(track: Track, repairs: str, trials: str) -> Finding | None:
    """A finding if repairs were far more frequent in the last steps than before them."""
    if len(track.steps) < 2 * _RISE:
        return None
    late = track.since(track.steps[-min(len(track.steps) // 2, 10) - 1].time)
    earlier_trials = track.totals.get(trials, 0) - late[trials]
    earlier_repairs = track.totals.get(repairs, 0) - late[repairs]
    if late[repairs] < _ENOUGH_REPAIRS or earlier_trials < max(late[trials], 1) / 2:
        return None
    before, lately = earlier_repairs / earlier_trials, late[repairs] / max(late[trials], 1)
    if lately <= _RISE * max(before, _RISE / earlier_trials):
        return None
    return Finding(
        "degraded", f"needed repair more and more, from {before:.2%} of the time to {lately:.2%}"
    )


class Rule(NamedTuple):
    """How one section's rows are named and judged. `periodic` names a count that should grow steadily."""

    noun: str
    judge: Callable[[Track, float], Finding]
    periodic: str = ""

    def finding(self, track: Track, now: float) -> Finding:
        """The row's state, from its last steps and from how long ago they were."""
        quiet = now - track.steps[-1].time if track.steps else float("inf")
        period, is_steady = track.period(self.periodic)
        if quiet > max(_REMEMBERED_SECONDS, 10 * period):
            return Finding("idle")
        found = self.judge(track, now)
        if found.state == "failing":
            return found
        silence = now - track.times_of(self.periodic)[-1] if is_steady else 0
        if (
            max(_SILENT_SECONDS, _SILENT_PERIODS * period)
            < silence
            <= max(_REMEMBERED_SECONDS, 10 * period)
        ):
            return Finding(
                "degraded",
                f"went silent {silence:.0f} s ago, after steady traffic",
                found.failed_share,
            )
        return Finding("idle") if quiet > max(_IDLE_SECONDS, _SILENT_PERIODS * period) else found


RULES = {
    "links": Rule("link", _judge_frames, "frames"),
    "packets": Rule("packets", _judge_packets, "delivered"),
    "serial": Rule("the serial line", _judge_serial_line),
    "proxies": Rule("the proxy", _judge_proxy),
    "codes": Rule("code", _judge_frames),
}
