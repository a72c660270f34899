"""The service for callers who send frames as they come: lone frames, paced flows and quiet streams."""

import asyncio
import contextlib
import json
import queue
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grpc
import psutil

from benchmarks.kernels import PAYLOAD
from benchmarks.service import CODE, damaged_frame
from benchmarks.timing import Effort, Race, check, print_table
from fecd.client import AsyncClient, Client
from tests.support.processes import listening, serving, started

SIZE = 256
TASKS = 200
QUIET_STREAMS = 200
PACED_RATE = 2000


def _processor_seconds(process: psutil.Process) -> float:
    """Of all its threads, to the nanosecond."""
    paths = (f"/proc/{process.pid}/task/{each.id}/schedstat" for each in process.threads())
    return sum(int(Path(path).read_text().split()[0]) for path in paths) / 1e9


def _costs(*sides: tuple[psutil.Process, Callable[[], object]]) -> Race:
    """The server's processor time for a call. The ratio is ours over the echo's."""
    calls = 50 if Effort.quick else 1000
    times: list[list[float]] = [[], []]
    for _ in range(3 if Effort.quick else 9):
        for taken, (process, call) in zip(times, sides, strict=True):
            before = _processor_seconds(process)
            for _ in range(calls):
                call()
            taken.append((_processor_seconds(process) - before) / calls)
    ratios = [ours / theirs for ours, theirs in zip(*times, strict=True)]
    return Race(statistics.median(times[0]), statistics.median(times[1]), ratios)


@contextlib.contextmanager
def _in_lock_step(
    open_stream: Callable[[Iterator[bytes]], Any], frame: bytes
) -> Iterator[Callable[[], object]]:
    frames: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    answers = open_stream(iter(frames.get, None))

    def call() -> object:
        frames.put(frame)
        return next(answers)

    yield call
    frames.put(None)
    list(answers)


def _lone_frames(server: Any, frame: bytes) -> Iterator[list[object]]:
    with (
        started([sys.executable, "-m", "benchmarks.echo"], stdout=subprocess.PIPE) as echo,
        grpc.insecure_channel(f"127.0.0.1:{int(echo.stdout.readline())}") as channel,
        Client(server.address) as fec,
        _in_lock_step(lambda frames: fec.decode_stream(CODE, frames), frame) as ours,
        _in_lock_step(channel.stream_stream("/Echo/Stream"), frame) as theirs,
    ):
        check(ours().payload == PAYLOAD[:SIZE], "a lone frame")
        unary = channel.unary_unary("/Echo/Unary")
        races = {
            "a lone streamed frame": _costs((server, ours), (echo, theirs)),
            "a unary call": _costs(
                (server, lambda: fec.decode(CODE, frame)), (echo, lambda: unary(frame))
            ),
        }
    for what, race in races.items():
        yield [what, f"{1e6 * race.ours:.0f} µs", f"{1e6 * race.theirs:.0f} µs", race]


async def _many_tasks(address: str, frame: bytes) -> list[object]:
    async def rate(decode: Callable[[], Any], calls: int) -> float:
        async def task() -> None:
            for _ in range(calls):
                check((await decode()).payload == PAYLOAD[:SIZE], "a task")

        began = time.perf_counter()
        await asyncio.gather(*(task() for _ in range(TASKS)))
        return TASKS * calls / (time.perf_counter() - began)

    calls = 1 if Effort.quick else 10
    async with AsyncClient(address) as fec:
        codec = fec.codec(CODE)
        rounds = [
            (
                await rate(lambda: codec.decode(frame), 10 * calls),
                await rate(lambda: fec.decode(CODE, frame), calls),
            )
            for _ in range(5)
        ]
    bound, unary = map(statistics.median, zip(*rounds, strict=True))
    return [
        f"{TASKS} tasks, by a bound codec and by unary calls",
        f"{bound:.0f}/s",
        f"{unary:.0f}/s",
        Race(bound, unary, [ours / theirs for ours, theirs in rounds]),
    ]


async def _behind_quiet_streams(address: str, frame: bytes) -> list[object]:
    async def first_answer(quiet_streams: int) -> float:
        async with grpc.aio.insecure_channel(address) as channel, AsyncClient(address) as fec:
            await fec.decode(CODE, frame)
            quiet = [
                channel.stream_stream("/fecd.v1.FecService/DecodeStream")()
                for _ in range(quiet_streams)
            ]
            await asyncio.sleep(0.05)  # for them to reach the server
            began = time.perf_counter()
            check((await fec.decode_many(CODE, [frame])).ok == [True], "a fresh stream")
            seconds = time.perf_counter() - began
            for call in quiet:
                call.cancel()
        return seconds

    behind, alone = [
        statistics.median([await first_answer(count) for _ in range(7)])
        for count in (QUIET_STREAMS, 0)
    ]
    return [
        f"a fresh stream's first answer, behind {QUIET_STREAMS} quiet ones and alone",
        f"{1e3 * behind:.1f} ms",
        f"{1e3 * alone:.1f} ms",
        f"{1e3 * (behind - alone):+.1f} ms",
    ]


def _paced(name: str, python: str) -> list[object]:
    """Both the server and the load tester are of that version."""
    fecd = [python, "-m", "fecd"]
    seconds = "0.2" if Effort.quick else "3"
    with listening(
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--metrics",
        "127.0.0.1:0",
        "--store",
        ":memory:",
        program=fecd,
    ) as server:

        def load(*flags: str) -> Any:
            command = [
                *fecd,
                "load",
                "--server",
                server.address,
                "--duration",
                seconds,
                "--json",
                *flags,
            ]
            return json.loads(
                subprocess.run(command, capture_output=True, check=False, cwd="/").stdout
            )

        p99s = [load("--rate", str(PACED_RATE))["latency_ms"]["p99"] for _ in range(3)]
        found = load("--find-rate", "--max-p99-ms", "20")["rate"]
        flood = load("--in-flight", "128")
    return [
        name,
        f"{statistics.median(p99s):.1f}",
        found,
        f"{flood['achieved_rate']:.0f}, at a p99 of {flood['latency_ms']['p99']:.0f} ms",
    ]


def run() -> None:
    frame = damaged_frame(PAYLOAD[:SIZE])
    with serving("--store", ":memory:") as server:
        print_table(
            f"The server's processor time, for {SIZE} bytes",
            ["what", "fecd", "echo", "ratio"],
            _lone_frames(server, frame),
        )
        rows = [
            asyncio.run(each(server.address, frame))
            for each in (_many_tasks, _behind_quiet_streams)
        ]
        print_table("Many callers", ["what", "first", "second", "difference"], rows)
    versions = {"this": sys.executable} | (
        {"other": Effort.other_python} if Effort.other_python else {}
    )
    print_table(
        "`fecd load`, in frames a second",
        [
            "version",
            f"p99 ms at {PACED_RATE}",
            "`--find-rate --max-p99-ms 20`",
            "a flood of 128 in flight",
        ],
        (_paced(*each) for each in versions.items()),
    )
