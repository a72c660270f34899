"""A timeline of models, from a file with lines such as `3s down()` or `500ms downstream bsc(1e-4)`."""

import asyncio
import itertools
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from fecd.coding import CodingError
from fecd.coding.checks import check_limit, check_range, quoted
from fecd.coding.notation import read_text

MAX_STEPS = 10_000
_SECONDS = {"": 1, "ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600}
_STEP = re.compile(
    r"(\d{1,12}\.?\d{0,12}|\.\d{1,12}) ?(ms|s|min|m|h|)[\s,;:]+(?:(both|upstream|downstream)[\s,;:]+)?([a-z\"'].*)",
    re.ASCII | re.IGNORECASE,
)


class Step(NamedTuple):
    """One model, and how long it lasts. With no direction, it has the proxy's own."""

    seconds: float
    direction: str | None
    model: str


def read_schedule(path: str | PathLike[str], check_model: Callable[[str], object]) -> list[Step]:
    """The steps of a file. Raises CodingError, which names the line at fault."""
    try:
        lines = read_text(Path(path)).split("\n")
    except (OSError, CodingError) as error:
        raise CodingError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    uncommented = [line.partition("#")[0].strip() for line in lines]
    written = [(number, text) for number, text in enumerate(uncommented, 1) if text]
    if not written:
        raise CodingError(f"{path} holds no step; write lines such as: 3s down()")
    check_limit(f"the number of steps in {path}", len(written), MAX_STEPS)
    steps = []
    for number, text in written:
        try:
            steps.append(_step(text))
            check_model(steps[-1].model)
        except CodingError as error:
            raise type(error)(f"{path}, line {number}: {error}") from None
    return steps


def _step(text: str) -> Step:
    match = _STEP.fullmatch(text)
    if not match:
        raise CodingError(
            f"expected how long, then a model, as in 3s down(), and found {quoted(text)}"
        )
    seconds = float(match[1]) * _SECONDS[match[2].lower()]
    check_range("how long a step lasts, in seconds,", seconds, 0.001, 1e8)
    return Step(seconds, match[3] and match[3].lower(), match[4].rstrip(",;").strip("\"'"))


async def play(steps: list[Step], loop: bool, begin: Callable[[Step], object]) -> None:
    """The first step has begun already. Returns when the last is over."""
    clock = asyncio.get_running_loop().time
    due = clock()
    for number, step in enumerate(itertools.cycle(steps) if loop else steps):
        if number:
            begin(step)
        due += step.seconds  # from the start, so that a loop does not drift
        await asyncio.sleep(max(due - clock(), 0))
