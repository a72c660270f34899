"""What a fit gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured value, with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class RunCount:
    """How many runs of losses or errors had a `length` such as "2" or "5-8", and how many the model expects."""

    length: str
    seen: int
    expected: float


@dataclass(frozen=True)
class Fit:
    """A `model`, as a spec, that was fitted to `events` losses or errors among `trials` packets or bits.

    `figures` has what was measured, by name. `warnings` says why the model may mislead.
    For bit errors, the sent file's first bit is bit `offset` of the received one.
    """

    model: str
    trials: int
    events: int
    figures: dict[str, Figure]
    runs: list[RunCount]
    warnings: list[str]
    offset: int = 0
