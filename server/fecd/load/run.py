"""A whole load test, in one process or several."""

import asyncio
import contextlib
import math
import multiprocessing
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from fecd.client import AsyncClient
from fecd.hosting import system
from fecd.load.connection import WATCH_SECONDS, LoadConnection
from fecd.load.plan import LoadPlan
from fecd.load.recorder import Progress, Recorder
from fecd.load.scoreboard import Scoreboard
from fecd.values import CodingError, FecError

Advance = Callable[[float], None]
Watch = Callable[[Progress], bool]  # is told how it is going, and says whether to stop early


class _Assignment(NamedTuple):
    """One connection: the plan of its part, that part's name, and its number within the part."""

    plan: LoadPlan
    name: str
    number: int


async def run_load(
    plan: LoadPlan, arguments: dict[str, Any], advance: Advance = lambda _: None
) -> Scoreboard:
    """Runs one load test.

    `arguments` are those of `AsyncClient`. `advance` is told the share that is done.
    """
    return await _run_connections(
        plan, _assign(plan), arguments, _telling(advance), time.perf_counter
    )


def run_in_processes(
    plan: LoadPlan, arguments: dict[str, Any], processes: int, advance: Advance = lambda _: None
) -> Scoreboard:
    """As `run_load`, with the connections shared out. The frames and their damage are the same.

    It starts new interpreters, so a script that calls it needs the usual `__main__` guard.
    """
    return run_watched(plan, arguments, processes, _telling(advance))


def run_watched(
    plan: LoadPlan, arguments: dict[str, Any], processes: int, watch: Watch
) -> Scoreboard:
    """As `run_in_processes`, with more to say of its progress, and a way to stop it."""
    assignments = _assign(plan)
    processes = min(processes, len(assignments))
    if processes == 1:
        return asyncio.run(_run_connections(plan, assignments, arguments, watch, time.perf_counter))

    context = multiprocessing.get_context("spawn")  # forking is unsafe once gRPC has started
    with contextlib.ExitStack() as running:
        pipes = []
        for first in range(processes):
            ours, theirs = context.Pipe()
            work = plan, assignments[first::processes], arguments, theirs
            process = context.Process(target=_work, args=work, daemon=True)
            process.start()
            theirs.close()
            running.callback(process.join)
            running.callback(process.kill)
            pipes.append(running.enter_context(ours))
        return _gather(pipes, watch)


def _assign(plan: LoadPlan) -> list[_Assignment]:
    return [
        _Assignment(share, part.name if part else "", number)
        for part, share in plan.shares
        for number in range(plan.concurrency)
    ]


def _telling(advance: Advance) -> Watch:
    def watch(progress: Progress) -> bool:
        advance(progress.share)
        return False

    return watch


def _gather(pipes: list[Connection], watch: Watch) -> Scoreboard:
    """Starts the processes together once all have connected, and merges their scoreboards."""
    for pipe in pipes:
        _receive(pipe)
    start = time.perf_counter()  # which all the processes of a machine share
    for pipe in pipes:
        pipe.send(start)

    boards: dict[Connection, Scoreboard] = {}
    latest: dict[Connection, Progress] = {}
    told_to_stop = set()
    while len(boards) < len(pipes):
        unfinished = [pipe for pipe in pipes if pipe not in boards]
        ready = wait(unfinished)
        for pipe in [each for each in unfinished if each in ready]:
            message = _receive(pipe)
            if isinstance(message, Scoreboard):
                boards[pipe] = message
                continue
            latest[pipe] = message
            rate = sum(each.rate for each in latest.values())
            if watch(message._replace(rate=rate)) and pipe not in told_to_stop:
                told_to_stop.add(pipe)
                with contextlib.suppress(ConnectionError):  # it has just ended
                    pipe.send("stop")

    total, *others = (boards[pipe] for pipe in pipes)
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


def _work(
    plan: LoadPlan, assignments: list[_Assignment], arguments: dict[str, Any], parent: Connection
) -> None:
    for number in system.STOP_SIGNALS:  # which may reach the whole group
        signal.signal(number, signal.SIG_IGN)

    def wait_for_start() -> float:
        parent.send("ready")
        return float(parent.recv())

    def watch(progress: Progress) -> bool:
        parent.send(progress)
        return parent.poll() and parent.recv() == "stop"

    with contextlib.suppress(ConnectionError, EOFError):  # the parent has gone
        try:
            parent.send(
                asyncio.run(_run_connections(plan, assignments, arguments, watch, wait_for_start))
            )
        except (FecError, CodingError) as error:
            parent.send(error)


async def _run_connections(
    plan: LoadPlan,
    assignments: list[_Assignment],
    arguments: dict[str, Any],
    watch: Watch,
    begin: Callable[[], float],
) -> Scoreboard:
    recorder = Recorder(plan)
    own_count = sum((each.plan.count or math.inf) / plan.concurrency for each in assignments)
    options = {**arguments, "timeout": plan.timeout}
    if plan.practice:
        options["practice"] = True
    async with contextlib.AsyncExitStack() as stack:
        connections = []
        for share, name, number in assignments:
            client = await stack.enter_async_context(AsyncClient(**options))
            connections.append(LoadConnection(share, name, number, client, recorder))
            await connections[-1].prepare()

        start = begin()
        busy_before = time.thread_time()
        running = asyncio.gather(*(connection.run(start) for connection in connections))
        while not running.done():
            await asyncio.wait([running], timeout=WATCH_SECONDS)
            seconds = time.perf_counter() - start
            done = max(seconds / (plan.seconds or math.inf), recorder.sent / own_count)
            if watch(recorder.progress(done, seconds)):
                recorder.stopped_at = min(recorder.stopped_at, seconds)
        running.result()
        return recorder.board(seconds, (time.thread_time() - busy_before) / seconds)
