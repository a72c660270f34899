"""What a load test must meet to pass."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from fecd.load.scoreboard import Scoreboard


class Check(NamedTuple):
    """One thing that a run had to meet. `failure` says how it missed, and is empty if it did not."""

    name: str
    failure: str


@dataclass(frozen=True)
class Thresholds:
    """The fields are the flags of `fecd load`. None is no limit."""

    min_rate: float | None = None
    max_p99_ms: float | None = None
    max_uncorrectable: float | None = None
    max_lost: float | None = None

    def missed(self, board: Scoreboard) -> list[str]:
        """A sentence for each threshold that the run missed.

        A silently wrong frame always fails it, and so does a failed call without `max_lost`.
        """
        return [check.failure for check in self.checks(board) if check.failure]

    def checks(self, board: Scoreboard) -> list[Check]:
        """Each threshold that is set, and those two, whether it was met or not."""
        figures = board.figures()
        frames = figures["frames"]
        rate = figures["achieved_rate"]
        p99 = figures["latency_ms"]["p99"]
        wrong = board.wrong_frames
        lost = share_lost(frames)
        damaged = share_uncorrectable(frames)

        checks = []

        def check(name: str, is_missed: object, failure: str) -> None:
            checks.append(Check(name, failure if is_missed else ""))

        check("payloads", wrong, f"{wrong} frames were silently wrong")
        if self.max_lost is None:
            check("calls", board.first_error, f"a call failed: {board.first_error}")
        if self.min_rate and not board.was_interrupted:  # the stages that never ran would count
            check("min_rate", rate < self.min_rate, f"the rate {rate:.0f} is below {self.min_rate}")
        if self.max_p99_ms and not (p99 is None and board.was_interrupted):
            shown = "unknown" if p99 is None else f"{p99:.4g}"
            is_slow = p99 is None or p99 > self.max_p99_ms
            check("max_p99_ms", is_slow, f"p99 of {shown} ms is above {self.max_p99_ms}")
        if self.max_lost is not None:
            failure = f"the share lost, {lost:.3g}, is above {self.max_lost}"
            check("max_lost", lost > self.max_lost, failure)
        if self.max_uncorrectable is not None:
            failure = f"the share uncorrectable, {damaged:.3g}, is above {self.max_uncorrectable}"
            check("max_uncorrectable", damaged > self.max_uncorrectable, failure)
        return checks

    def doubts(self, board: Scoreboard) -> list[str]:
        """A sentence if `max_uncorrectable` is met only because so many frames never arrived."""
        frames = board.figures()["frames"]
        arrived = frames["sent"] - frames["lost"] - board.abandoned
        of_arrived = frames["uncorrectable"] / max(1, arrived)
        limit = self.max_uncorrectable
        if limit is None or not frames["lost"] or share_uncorrectable(frames) > limit:
            return []
        if arrived and of_arrived <= limit:
            return []
        return [
            f"max_uncorrectable is a share of the {frames['sent']} frames sent, and is met only because "
            f"{frames['lost']} were lost: {frames['uncorrectable']} of the {arrived} that arrived "
            f"were uncorrectable. Limit the lost ones with max_lost"
        ]

    def for_share(self, share: float) -> "Thresholds":
        """The same for a part that sends this share of the frames, and so needs that share of the rate."""
        return replace(self, min_rate=self.min_rate and float(f"{share * self.min_rate:.4g}"))


def share_lost(frames: dict[str, int]) -> float:
    """The share of the frames due that were lost, or never sent."""
    return (frames["lost"] + frames["unsent"]) / max(1, frames["sent"] + frames["unsent"])


def share_uncorrectable(frames: dict[str, int]) -> float:
    """The share of the frames sent that were beyond repair."""
    return frames["uncorrectable"] / max(1, frames["sent"])
