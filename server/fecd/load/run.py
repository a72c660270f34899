"""A whole load test."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

from fecd.client import AsyncClient
from fecd.load.lane import WATCH_SECONDS, Lane
from fecd.load.plan import LoadPlan
from fecd.load.scoreboard import Scoreboard


async def run_load(
    plan: LoadPlan, arguments: dict[str, Any], advance: Callable[[float], None] = lambda _: None
) -> Scoreboard:
    """`arguments` are those of `AsyncClient`. `advance` is told the share that is done."""
    board = Scoreboard(plan.scheduled, plan.rate)
    async with contextlib.AsyncExitStack() as stack:
        lanes = []
        for number in range(plan.concurrency):
            client = await stack.enter_async_context(AsyncClient(**arguments, timeout=plan.timeout))
            lanes.append(Lane(plan, number, client, board))
            await lanes[-1].prepare()
        start = time.monotonic()
        running = asyncio.gather(*(lane.run(start) for lane in lanes))
        while not running.done():
            await asyncio.wait([running], timeout=WATCH_SECONDS)
            board.seconds = time.monotonic() - start
            advance(
                max(
                    board.seconds / (plan.duration or math.inf),
                    board.sent / (plan.count or math.inf),
                )
            )
        running.result()
    return board
