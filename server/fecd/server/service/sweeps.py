"""Runs the points of a sweep on several threads, and reports on them in order.

Each point draws from its own branch of the seed, so no figure depends on how they are spread.
"""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from fecd.channel import Run
from fecd.server.service.capacity import Pool
from fecd.values import Estimate

_PROGRESS_SECONDS = 0.2

Report = dict[str, Any]
StartPoint = Callable[[int], Awaitable[Run]]  # takes the point's place in the sweep


async def run_sweep(
    places: Sequence[int], start: StartPoint, pool: Pool, width: int
) -> AsyncGenerator[tuple[int, Report], None]:
    """Yields each report with its point's place. It reports on the first unfinished point only."""
    slots = asyncio.Semaphore(width)
    progress = dict.fromkeys(places, 0.0)
    latest = {place: asyncio.Queue[Report | Exception]() for place in places}

    async def run_point(place: int) -> None:
        try:
            async with slots:
                run = await start(place)
                while run.progress < 1:
                    report = await pool.run(partial(_advance, run))
                    progress[place] = run.progress
                    while not latest[place].empty():  # it is out of date
                        latest[place].get_nowait()
                    latest[place].put_nowait(report)
        except Exception as error:
            latest[place].put_nowait(error)

    tasks = [asyncio.create_task(run_point(place)) for place in places]
    try:
        for place in places:
            is_done = False
            while not is_done:
                report = await latest[place].get()
                if isinstance(report, Exception):
                    raise report
                is_done = report["done"]
                # Only the last report of all says 1, though later points may be ahead of this one.
                share = sum(progress.values()) / len(places)
                is_last = is_done and place == places[-1]
                yield (
                    place,
                    {**report, "progress": share if is_last else min(share, math.nextafter(1, 0))},
                )
    finally:
        for task in tasks:
            task.cancel()


def _advance(run: Run) -> Report:
    """Runs until the next report is due, and returns that report's fields."""
    until = time.monotonic() + _PROGRESS_SECONDS
    run.step()
    while run.progress < 1 and time.monotonic() < until:
        run.step()
    return {
        name: asdict(value) if isinstance(value, Estimate) else value
        for name, value in run.report().items()
    }
