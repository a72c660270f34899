"""A whole load test, in one process or several."""

import asyncio
import contextlib
import math
import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any

from fecd.client import AsyncClient
from fecd.load.connection import WATCH_SECONDS, LoadConnection
from fecd.load.plan import LoadPlan
from fecd.load.scoreboard import Scoreboard
from fecd.values import CodingError, FecError

Advance = Callable[[float], None]


async def run_load(
    plan: LoadPlan, arguments: dict[str, Any], advance: Advance = lambda _: None
) -> Scoreboard:
    """Runs one load test.

    `arguments` are those of `AsyncClient`. `advance` is told the share that is done.
    """
    return await _run_connections(plan, range(plan.concurrency), arguments, advance, time.monotonic)


def run_in_processes(
    plan: LoadPlan, arguments: dict[str, Any], processes: int, advance: Advance = lambda _: None
) -> Scoreboard:
    """As `run_load`, with the connections shared out. The frames and their damage are the same.

    It starts new interpreters, so a script that calls it needs the usual `__main__` guard.
    """
    processes = min(processes, plan.concurrency)
    if processes == 1:
        return asyncio.run(run_load(plan, arguments, advance))

    context = multiprocessing.get_context("spawn")  # forking is unsafe once gRPC has started
    with contextlib.ExitStack() as running:
        pipes = []
        for first in range(processes):
            ours, theirs = context.Pipe()
            numbers = range(first, plan.concurrency, processes)
            process = context.Process(
                target=_work, args=(plan, numbers, arguments, theirs), daemon=True
            )
            process.start()
            theirs.close()
            running.callback(process.join)
            running.callback(process.kill)
            pipes.append(running.enter_context(ours))
        return _gather(pipes, advance)


def _gather(pipes: list[Connection], advance: Advance) -> Scoreboard:
    """Starts the processes together once all have connected, and merges their scoreboards."""
    for pipe in pipes:
        _receive(pipe)
    start = time.monotonic()  # which all the processes of a machine share
    for pipe in pipes:
        pipe.send(start)

    boards = []
    unfinished = list(pipes)
    while unfinished:
        ready = wait(unfinished)
        for pipe in [each for each in unfinished if each in ready]:
            message = _receive(pipe)
            if isinstance(message, Scoreboard):
                boards.append(message)
                unfinished.remove(pipe)
            else:
                advance(message)

    total, *others = boards
    for board in others:
        total.merge(board)
    return total


def _receive(pipe: Connection) -> Any:
    try:
        message = pipe.recv()
    except (EOFError, ConnectionError):
        raise FecError("a process of the load test died") from None
    if isinstance(message, Exception):
        raise message
    return message


def _work(plan: LoadPlan, numbers: range, arguments: dict[str, Any], parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it

    def wait_for_start() -> float:
        parent.send("ready")
        return float(parent.recv())

    with contextlib.suppress(ConnectionError, EOFError):  # the parent has gone
        try:
            parent.send(
                asyncio.run(_run_connections(plan, numbers, arguments, parent.send, wait_for_start))
            )
        except (FecError, CodingError) as error:
            parent.send(error)


async def _run_connections(
    plan: LoadPlan,
    numbers: range,
    arguments: dict[str, Any],
    advance: Advance,
    begin: Callable[[], float],
) -> Scoreboard:
    board = Scoreboard(plan.scheduled, plan.rate)
    own_count = (plan.count or math.inf) * len(numbers) / plan.concurrency
    async with contextlib.AsyncExitStack() as stack:
        connections = []
        for number in numbers:
            client = await stack.enter_async_context(AsyncClient(**arguments, timeout=plan.timeout))
            connections.append(LoadConnection(plan, number, client, board))
            await connections[-1].prepare()

        start = begin()
        busy_before = time.thread_time()
        running = asyncio.gather(*(connection.run(start) for connection in connections))
        while not running.done():
            await asyncio.wait([running], timeout=WATCH_SECONDS)
            board.seconds = time.monotonic() - start
            advance(max(board.seconds / (plan.duration or math.inf), board.sent / own_count))
        running.result()
        board.tester_busy = (time.thread_time() - busy_before) / board.seconds
    return board
