"""Judges each link, code and tunnel end by its rule, and takes the worst as the process's state."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fecd.health.expectations import Expected
from fecd.health.findings import FRESH_SECONDS, PERIODS, STATES, Finding, duration
from fecd.health.rules import RULES, Gauges, Rule
from fecd.health.track import Sections, Track
from fecd.values import PRACTICE

DEFAULT_LINE = "serial"  # the link of a serial line that was given no name

_MOST_REASONS = 10
_CHECK_SECONDS = 1  # a count that grew at one check may have grown this much earlier
_IDLE_SECONDS = 15
_REMEMBERED_SECONDS = 300  # how long a failure is still reported, if nothing follows it
_UNKNOWN_PERIOD_SECONDS = 60  # of an expected link, until its own is known


@dataclass(frozen=True)
class Duties:
    """What one kind of process answers for.

    A server does not answer for the data of callers that name no link. A gateway answers for every
    device that it has heard, and so names one that stops.
    """

    is_server: bool = False
    is_gateway: bool = False
    expected: Expected = field(default_factory=dict)


class Trouble(NamedTuple):
    """A state, and the reason for it."""

    state: str
    reason: str


_OF_UNNAMED_CALLERS = {
    "ok": Trouble("ok", ""),
    "unknown": Trouble(
        "unknown", "callers with no link name send data, but none is seen to decode"
    ),
    "idle": None,
}


class _Rank(NamedTuple):
    """Sorts rows with the worst first."""

    state: int
    good_share: float
    name: str


class _Row(NamedTuple):
    """One code, link or end, and what its rule found."""

    section: str
    name: str
    found: Finding
    last_heard_seconds: float
    affects_state: bool
    activity: Trouble | None = None  # all that it says of a server that does not answer for it

    @property
    def trouble(self) -> Trouble:
        noun = self.found.noun or RULES[self.section].noun
        is_the_only_one = self.name == "all" and self.section != "links"
        subject = noun if is_the_only_one else f"{noun} {self.name}"
        return Trouble(self.found.state, self.found.reason and f"{subject} {self.found.reason}")

    @property
    def rank(self) -> _Rank:
        return _Rank(STATES.index(self.found.state), 1 - self.found.failed_share, self.name)

    def as_json(self) -> dict[str, Any]:
        was_heard = math.isfinite(self.last_heard_seconds)
        return {
            "name": self.name,
            "state": self.found.state,
            "failed_share": round(self.found.failed_share, 4),
            "last_heard_seconds": round(self.last_heard_seconds, 1) if was_heard else None,
            "affects_state": self.affects_state,
        }


class Judge:
    """Judges one process's health. Give it the totals, which start from zero, about once a second."""

    def __init__(self, duties: Duties | None = None) -> None:
        self._duties = duties or Duties()
        self._tracks: dict[tuple[str, str], Track] = defaultdict(Track)
        self._started_at = math.inf

    def verdict(
        self,
        sections: Sections,
        now: float,
        known: Sequence[Trouble] = (),
        gauges: Gauges | None = None,
    ) -> dict[str, Any]:
        """The body of /status. `known` lists the troubles that no count shows."""
        self._started_at = min(self._started_at, now)
        rows = sorted(self._judge_rows(sections, gauges or {}, now), key=lambda row: row.rank)
        troubles = [*known, *(row.trouble for row in rows if row.affects_state)]
        troubles += dict.fromkeys(row.activity for row in rows if row.activity)
        troubles.sort(key=lambda trouble: STATES.index(trouble.state))
        state = troubles[0].state if troubles else "idle"
        reasons = [
            each.reason for each in troubles if each.reason and each.state in (state, "degraded")
        ]

        verdict: dict[str, Any] = {"state": state, "reasons": reasons[:_MOST_REASONS]}
        verdict |= {section: [] for section in RULES}
        for row in rows:
            verdict[row.section].append(row.as_json())
        return verdict

    def _judge_rows(self, sections: Sections, gauges: Gauges, now: float) -> list[_Row]:
        unheard: dict[str, Any] = {name: {} for name in self._duties.expected}
        sections = {**sections, "links": unheard | dict(sections.get("links", {}))}
        rows = []
        tracks = {}
        for section, rule in RULES.items():
            for name, totals in sections.get(section, {}).items():
                track = tracks[section, name] = self._tracks[section, name]
                track.note(totals, now)
                silence = now - track.last_time(*rule.evidence) if rule.evidence else math.inf
                found = _finding(rule, track, gauges, now, silence)
                if section == "links":
                    found = _worse(self._judge_silence(name, track, now, silence), found)
                row = _Row(section, name, found, silence, self._affects_state(section, name, found))
                if self._duties.is_server and not (row.affects_state or name.startswith(PRACTICE)):
                    activity = _activity(rule, track, gauges, now, silence)
                    row = row._replace(activity=_OF_UNNAMED_CALLERS[activity.state])
                rows.append(row)
        self._tracks = defaultdict(Track, tracks)  # without the rows that have gone
        a_link_works = any(row.section == "links" and row.found.state == "ok" for row in rows)
        return list(map(_known_to_work, rows)) if a_link_works else rows

    def _judge_silence(self, name: str, track: Track, now: float, silence: float) -> Finding | None:
        """A finding for a link that should keep sending, by when it was last heard."""
        expected = self._duties.expected
        period = track.longest_gap("good")
        if name in expected:
            period = expected[name] or period or _UNKNOWN_PERIOD_SECONDS
        elif not (self._duties.is_gateway and period):
            return None
        waited = min(silence, now - self._started_at)
        was_heard = math.isfinite(silence)
        if waited < max(FRESH_SECONDS, PERIODS * period):
            if name not in expected:
                return None
            return Finding("ok") if was_heard else Finding("unknown", "has not been heard yet")
        if was_heard:
            track.note_overdue("good", now)
        news = f"was last heard {duration(silence)} ago" if was_heard else "has never been heard"
        state = "failing" if name in expected else "degraded"
        return Finding(state, f"{news}: has it stopped, or is it sending only noise?")

    def _affects_state(self, section: str, name: str, found: Finding) -> bool:
        if name.startswith(PRACTICE):
            return False
        if not self._duties.is_server:
            return section != "codes"  # whose failures show as lost packets or messages
        is_named = name.partition("/")[0] != DEFAULT_LINE or name in self._duties.expected
        return found.state == "ok" or (section == "links" and is_named)


def _finding(rule: Rule, track: Track, gauges: Gauges, now: float, silence: float) -> Finding:
    """A row's state, from its trouble if it has any, and otherwise from how lately data got through."""
    has_heartbeat = bool(gauges.get("fecd_tunnel_heartbeat_seconds"))
    quiet = now - track.last_time()
    is_recent = quiet <= max(_REMEMBERED_SECONDS, PERIODS * _period(rule, track, gauges))
    trouble = rule.trouble(track, gauges, now) if has_heartbeat or is_recent else None
    return trouble or _activity(rule, track, gauges, now, silence)


def _activity(rule: Rule, track: Track, gauges: Gauges, now: float, silence: float) -> Finding:
    """A row's state by how lately data got through, whatever failed beside it."""
    if silence < max(FRESH_SECONDS - _CHECK_SECONDS, PERIODS * _period(rule, track, gauges)):
        return Finding("ok")
    quiet = now - track.last_time()
    is_active = quiet < min(silence, _IDLE_SECONDS)
    return Finding("unknown", rule.doubt, noun=rule.doubt_noun) if is_active else Finding("idle")


def _period(rule: Rule, track: Track, gauges: Gauges) -> float:
    """How often data usually gets through, or 0 if that is not known."""
    usual_gap = track.usual_gap(rule.evidence[0]) if rule.evidence else 0
    return max(usual_gap, gauges.get("fecd_tunnel_heartbeat_seconds") or 0)


def _worse(first: Finding | None, second: Finding) -> Finding:
    is_worse = first and STATES.index(first.state) <= STATES.index(second.state)
    return first if first and is_worse else second


def _known_to_work(row: _Row) -> _Row:
    """The row, with a serial line that has no trouble made ok. It is for when one of the links works."""
    is_quiet_line = row.section == "serial" and row.found.state in ("unknown", "idle")
    return row._replace(found=Finding("ok"), affects_state=False) if is_quiet_line else row
