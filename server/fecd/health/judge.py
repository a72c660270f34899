"""From each row's finding to the verdict on the whole."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from fecd.health.rules import RULES, STATES, Finding
from fecd.health.track import Sections, Track
from fecd.values import PRACTICE

_MOST_REASONS = 10


class Judge:
    """Give it the totals about once a second. They start from zero."""

    def __init__(self) -> None:
        self._tracks: dict[tuple[str, str], Track] = defaultdict(Track)

    def verdict(
        self, sections: Sections, now: float, known: Sequence[tuple[str, str]] = ()
    ) -> dict[str, Any]:
        """What /status gives. `known` has a state and a reason for each trouble that no count shows."""
        findings = self._findings(sections, now)
        real = [
            (found.state, _sentence(section, row, found))
            for section, row, found in findings
            if not row.startswith(PRACTICE)
        ]
        real = sorted([*known, *real], key=lambda each: STATES.index(each[0]))
        state = real[0][0] if real else "idle"
        reasons = [reason for each, reason in real if reason and each in (state, "degraded")]
        verdict: dict[str, Any] = {"state": state, "reasons": reasons[:_MOST_REASONS]} | {
            section: [] for section in RULES
        }
        for section, row, found in findings:
            verdict[section].append(
                {"name": row, "state": found.state, "failed_share": round(found.failed_share, 4)}
            )
        return verdict

    def _findings(self, sections: Sections, now: float) -> list[tuple[str, str, Finding]]:
        """Worst first."""
        findings = []
        tracks = {}
        for section, rule in RULES.items():
            for row, totals in sections.get(section, {}).items():
                track = tracks[section, row] = self._tracks[section, row]
                track.note(totals, now)
                findings.append((section, row, rule.finding(track, now)))
        self._tracks = defaultdict(Track, tracks)  # without the rows that have gone
        if any(section == "links" and found.state == "ok" for section, _, found in findings):
            findings = [_with_messages(*each) for each in findings]
        return sorted(
            findings,
            key=lambda each: (
                STATES.index(each[2].state),
                each[0] == "codes",
                -each[2].failed_share,
                each[1],
            ),
        )


def _with_messages(section: str, row: str, found: Finding) -> tuple[str, str, Finding]:
    """A serial line is known to work by its links."""
    return section, row, Finding("ok") if (section, found.state) == ("serial", "unknown") else found


def _sentence(section: str, row: str, found: Finding) -> str:
    name = (
        RULES[section].noun
        if row == "all" and section != "links"
        else f"{RULES[section].noun} {row}"
    )
    return found.reason and f"{name} {found.reason}"
