"""Judges each link, code and tunnel end by its rule, and takes the worst as the process's state."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from fecd.health.rules import RULES, STATES, Finding
from fecd.health.track import Sections, Track
from fecd.values import PRACTICE

_MOST_REASONS = 10


class Trouble(NamedTuple):
    """A state, and the reason for it."""

    state: str
    reason: str


class _Row(NamedTuple):
    """One code, link or end, and what its rule found."""

    section: str
    name: str
    found: Finding

    @property
    def trouble(self) -> Trouble:
        noun = RULES[self.section].noun
        is_the_only_one = self.name == "all" and self.section != "links"
        subject = noun if is_the_only_one else f"{noun} {self.name}"
        return Trouble(self.found.state, self.found.reason and f"{subject} {self.found.reason}")

    def as_json(self) -> dict[str, Any]:
        share = round(self.found.failed_share, 4)
        return {"name": self.name, "state": self.found.state, "failed_share": share}

    @property
    def rank(self) -> "_Rank":
        return _Rank(
            state=STATES.index(self.found.state),
            is_a_code=self.section == "codes",
            good_share=1 - self.found.failed_share,
            name=self.name,
        )


class _Rank(NamedTuple):
    """Sorts rows with the worst first. Among equals, a link says more than its code does."""

    state: int
    is_a_code: bool
    good_share: float
    name: str


class Judge:
    """Judges one process's health. Give it the totals, which start from zero, about once a second."""

    def __init__(self) -> None:
        self._tracks: dict[tuple[str, str], Track] = defaultdict(Track)

    def verdict(
        self, sections: Sections, now: float, known: Sequence[Trouble] = ()
    ) -> dict[str, Any]:
        """The body of /status. `known` lists the troubles that no count shows."""
        rows = sorted(self._judge_rows(sections, now), key=lambda row: row.rank)
        troubles = list(known)
        troubles += [row.trouble for row in rows if not row.name.startswith(PRACTICE)]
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

    def _judge_rows(self, sections: Sections, now: float) -> list[_Row]:
        rows = []
        tracks = {}
        for section, rule in RULES.items():
            for name, totals in sections.get(section, {}).items():
                track = tracks[section, name] = self._tracks[section, name]
                track.note(totals, now)
                rows.append(_Row(section, name, rule.finding(track, now)))
        self._tracks = defaultdict(Track, tracks)  # without the rows that have gone
        a_link_works = any(row.section == "links" and row.found.state == "ok" for row in rows)
        return list(map(_known_to_work, rows)) if a_link_works else rows


def _known_to_work(row: _Row) -> _Row:
    """The row, with an unknown serial line made ok. It is for when one of the links works."""
    is_unknown_line = row.section == "serial" and row.found.state == "unknown"
    return row._replace(found=Finding("ok")) if is_unknown_line else row
