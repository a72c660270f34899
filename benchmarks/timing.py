"""Times two sides in turn, so that a noisy machine slows both alike."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

Work = Callable[[], object]


class Effort:
    quick = False
    other_python: str | None = None  # with another commit of fecd installed


class Race(NamedTuple):
    """Median seconds for each side, and for each round how many times faster ours was."""

    ours: float
    theirs: float
    ratios: list[float]

    @property
    def ratio(self) -> float:
        return statistics.median(self.ratios)

    def __str__(self) -> str:
        low, _, high = statistics.quantiles(self.ratios, method="inclusive")
        digits = 0 if self.ratio >= 30 else 1 if self.ratio >= 2 else 2
        return f"{self.ratio:.{digits}f}x ({low:.{digits}f}-{high:.{digits}f})"


def seconds(work: Work, at_least: float = 0.02) -> float:
    calls, began = 0, time.perf_counter()
    while not calls or time.perf_counter() - began < at_least * (not Effort.quick):
        work()
        calls += 1
    return (time.perf_counter() - began) / calls


def race(
    ours: Work, theirs: Work, rounds: int = 15, measure: Callable[[Work], float] = seconds
) -> Race:
    ours(), theirs()
    times = [(measure(ours), measure(theirs)) for _ in range(2 if Effort.quick else rounds)]
    our_times, their_times = zip(*times, strict=True)
    return Race(
        statistics.median(our_times), statistics.median(their_times), [b / a for a, b in times]
    )


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def check(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"wrong output from {what}")
