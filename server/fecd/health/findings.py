"""The states, and how much evidence a share of failures needs."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from fecd.health.track import Track

# The process is in the first of these that any of its rows is in.
STATES = ("failing", "degraded", "ok", "unknown", "idle")

FRESH_SECONDS = 5  # for which data that got through shows that a link works
PERIODS = 3  # or for so many of its periods, if that is longer

_FAILING_SHARE = 0.1
_DEGRADED_SHARE = 0.001
_LEAST_FAILURES = 2
# A link is failing only if one that fails this share would look so bad less often than the odds.
_UNLUCKY_SHARE = 0.05
_ODDS = 1e-8
_MINUTE = 60


class Finding(NamedTuple):
    """A row's state. `reason` follows the row's name in a sentence, or follows `noun` if it has one."""

    state: str
    reason: str = ""
    failed_share: float = 0.0
    noun: str = ""


class Failures(NamedTuple):
    """So many `failed` of so many `tried`."""

    failed: int
    tried: int

    @property
    def share(self) -> float:
        """The share that failed."""
        return self.failed / max(self.tried, 1)

    @property
    def is_failing(self) -> bool:
        """Whether the share is a tenth or more, and cannot be bad luck. It uses Chernoff's bound."""
        if self.share < _FAILING_SHARE:
            return False
        good = self.tried - self.failed
        surprise = self.failed * math.log(self.share / _UNLUCKY_SHARE)
        if good:
            surprise += good * math.log((1 - self.share) / (1 - _UNLUCKY_SHARE))
        return surprise >= -math.log(_ODDS)

    @property
    def is_degraded(self) -> bool:
        """Whether more than one failed, and one in 1000 or more."""
        return self.failed >= _LEAST_FAILURES and self.share >= _DEGRADED_SHARE


def judge_failures(track: Track, good: str, bad: str, reason: str) -> Finding | None:
    """A finding if too many of the latest frames or packets failed.

    `good` and `bad` name their counts. `reason` is a format for `failed`, `tried` and `when`.
    """

    def failures(growths: Iterable[Counter[str]]) -> list[Failures]:
        return [Failures(each[bad], each[good] + each[bad]) for each in growths]

    latest = failures(track.latest_sums(good, bad))
    minute = failures([track.since(track.last_time(good, bad) - _MINUTE)])
    failing = [each for each in latest if each.is_failing]
    degraded = [each for each in latest[-1:] + minute if each.is_degraded]
    if not (failing or degraded):
        return None
    worst = failing[-1] if failing else degraded[0]
    state = "failing" if failing else "degraded"
    is_past = not (failing or any(each.is_degraded for each in latest[-1:]))
    when = " over a minute, though few just now" if is_past else ""
    return Finding(state, reason.format(**worst._asdict(), when=when), worst.share)


def duration(seconds: float) -> str:
    """A time in the unit that suits it.

    >>> duration(12.3), duration(600), duration(9000)
    ('12 s', '10 min', '2.5 h')
    """
    if seconds < 2 * _MINUTE:
        return f"{seconds:.0f} s"
    minutes = seconds / _MINUTE
    return f"{minutes:.0f} min" if minutes < 2 * _MINUTE else f"{minutes / _MINUTE:.1f} h"
