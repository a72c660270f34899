"""A whole load test: its plan, what it must meet, and the result that follows."""

import platform
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, NamedTuple

from fecd.load.baseline import LEAST_SECONDS, Comparison, Result, check_baseline, compare
from fecd.load.facts import figure
from fecd.load.plan import LEFT_TO_PARTS, LoadPlan
from fecd.load.run import run_in_processes
from fecd.load.scoreboard import PartKey, Scoreboard
from fecd.load.thresholds import Check, Thresholds
from fecd.values import __version__

WHOLE = "all"


class _Judged(NamedTuple):
    """A check of the whole or of a part. One that does not `count` only gives a warning."""

    subject: str
    check: Check
    counts: bool = True

    @property
    def sentence(self) -> str:
        return (
            self.check.failure if self.subject == WHOLE else f"{self.subject}: {self.check.failure}"
        )


@dataclass(frozen=True)
class LoadTest:
    """A plan, and what a run of it must meet. `read_plan` gives one from a file.

    With `each`, the thresholds must hold for each code and size too. `baseline` is the result of an
    earlier run of the same plan, than which this one may be worse by the share `max_regression`.
    """

    plan: LoadPlan
    thresholds: Thresholds = field(default_factory=Thresholds)
    each: bool = False
    baseline: Result | None = field(default=None, repr=False)
    max_regression: float = 0.2

    def __post_init__(self) -> None:
        if self.baseline is not None:
            check_baseline(self.baseline, self.circumstances()["settings"])

    def run(self, arguments: dict[str, Any], processes: int = 1) -> Result:
        """Runs it, and gives what `fecd load --json` prints. `arguments` are those of `AsyncClient`."""
        return self.judge(run_in_processes(self.plan, arguments, processes))

    def circumstances(self) -> Result:
        """What a reader needs to repeat a run: its date, its settings, and the tester's versions."""
        stages = list(map(str, self.plan.stages))
        own = {"stages": stages, "each": self.each, "max_regression": self.max_regression}
        settings = asdict(self.plan) | asdict(self.thresholds) | own
        unused = LEFT_TO_PARTS if self.plan.parts else ()
        return {
            "seed": self.plan.seed,
            "date": datetime.now(UTC).isoformat(timespec="seconds"),
            "settings": {name: value for name, value in settings.items() if name not in unused},
            "versions": {
                "fecd": __version__,
                "grpcio": version("grpcio"),
                "python": platform.python_version(),
            },
        }

    def judge(self, board: Scoreboard) -> Result:
        """The result of a run. `missed` has a sentence for each failure, and `warnings` for each doubt."""
        result = board.report() | self.circumstances()
        judged = [_Judged(WHOLE, check) for check in self.thresholds.checks(board)]
        if not board.sent:
            judged.append(_Judged(WHOLE, Check("frames", "no frame was sent after the warm-up")))
        for (key, part), figures in zip(board.parts.items(), result["parts"], strict=True):
            of_part = self._judge_part(key, part, is_alone=len(board.parts) == 1)
            checks = self.thresholds.checks(part) if len(board.parts) == 1 else []
            failures = [check.failure for check in checks + [each.check for each in of_part]]
            figures["missed"] = list(filter(None, dict.fromkeys(failures)))
            figures["ok"] = not figures["missed"]
            judged += of_part

        doubts = self.plan.doubts + self.thresholds.doubts(board)
        for key, part in board.parts.items():
            doubts += [f"{key}: {doubt}" for doubt in self._own_thresholds(key).doubts(part)]
        if self.baseline is not None and not board.was_interrupted:
            judged += self._judge_against_baseline(self.baseline, result, doubts)
        failed = [each for each in judged if each.check.failure]
        missed = [each.sentence for each in failed if each.counts]
        return {
            "ok": not missed,
            **result,
            "checks": [
                {"of": each.subject, **each.check._asdict(), "counts": each.counts}
                for each in judged
            ],
            "missed": missed,
            "warnings": [each.sentence for each in failed if not each.counts] + doubts,
        }

    def _judge_part(self, key: PartKey, board: Scoreboard, *, is_alone: bool) -> list[_Judged]:
        """Its checks against its own thresholds, and for the rest, against those of the whole."""
        own = self._own_thresholds(key)
        is_set = {name for name, limit in asdict(own).items() if limit is not None}
        judged = [_Judged(str(key), check) for check in own.checks(board) if check.name in is_set]
        if not is_alone:
            common = self.thresholds.for_share(self._planned_shares()[key])
            checks = [check for check in common.checks(board) if check.name not in is_set]
            judged += [_Judged(str(key), check, self.each) for check in checks]
        return judged

    def _own_thresholds(self, key: PartKey) -> Thresholds:
        for part in self.plan.parts:
            if (part.name or part.code) == key.name and key.frame_size in part.frame_sizes:
                share = part.frame_sizes.count(key.frame_size) / len(part.frame_sizes)
                return part.thresholds.for_share(share)
        return Thresholds()

    def _planned_shares(self) -> dict[PartKey, float]:
        """The share of the frames that each code and size is meant to have."""
        shares: dict[PartKey, float] = defaultdict(float)
        total_weight = sum(part.weight for part in self.plan.parts)
        for part, plan in self.plan.shares:
            weight = part.weight / total_weight if part else 1
            for number in range(plan.concurrency):
                code = plan.codes[number % len(plan.codes)]
                for size in plan.frame_sizes:
                    key = PartKey((part and part.name) or code, code, size)
                    shares[key] += weight / plan.concurrency / len(plan.frame_sizes)
        return shares

    def _judge_against_baseline(
        self, baseline: Result, result: Result, doubts: list[str]
    ) -> list[_Judged]:
        """Adds the comparison to `result`, and what it cannot tell to `doubts`."""
        comparisons = compare(baseline, result, self.max_regression)
        result["baseline"] = {
            "date": baseline.get("date"),
            "comparisons": [each._asdict() for each in comparisons],
        }
        judged = []
        for comparison in comparisons:
            measure, verdict = comparison.measure, comparison.verdict
            change = _describe_change(comparison)
            failure = f"{change}, past the margin of {self.max_regression:.0%}"
            judged.append(
                _Judged("baseline", Check(measure, failure if verdict == "regressed" else ""))
            )
            if verdict == "too noisy":
                doubts.append(f"baseline: {change}, but that may be noise; a longer run could tell")
        if any(each.verdict == "too short" for each in comparisons):
            doubts.append(
                f"baseline: the run is too short to judge its speed; "
                f"it needs {LEAST_SECONDS} whole seconds after the warm-up"
            )
        if any(each.verdict == "too few answers" for each in comparisons):
            doubts.append(
                f"baseline: the speed was not judged, since fewer than {LEAST_SECONDS} "
                f"whole seconds have answers to compare"
            )
        if baseline.get("ok") is False:
            doubts.append("baseline: it is of a run that itself missed a threshold or its baseline")
        return judged


def _describe_change(comparison: Comparison) -> str:
    measure, before, now, _, seconds, worse_seconds = comparison
    when = f" in {worse_seconds} of {seconds} seconds" if worse_seconds else ""
    after = "no answer" if now is None else figure(now)
    return f"{measure} went from {figure(before)} to {after}{when}"


def unfinished(result: Result, error: str) -> Result:
    """The result of a run that an error ended. It has any figures that there were."""
    check = {"of": WHOLE, "name": "finished", "failure": error, "counts": True}
    return result | {
        "ok": False,
        "error": error,
        "checks": [check, *result.get("checks", [])],
        "missed": [error, *result.get("missed", [])],
    }
