"""More workers, and ten times the data."""

import contextlib
import tempfile
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.kernels import PAYLOAD, noisy
from benchmarks.timing import Effort, check, print_table, race, seconds
from fecd.channel import Link
from fecd.client import Client
from fecd.coding import Codec
from tests.support.processes import serving

_CODE = "golay-24-12"
_CONNECTIONS = 8  # the system deals connections to workers at random, so two could land on one


def _streams(pool: ThreadPoolExecutor, address: str, frames: list[Any], payload: bytes) -> None:
    def stream(_: int) -> bool:
        with Client(address) as fec:
            return sum(
                result.payload == payload for result in fec.decode_stream(_CODE, frames)
            ) == len(frames)

    check(all(list(pool.map(stream, range(_CONNECTIONS)))), "a decode stream")


def _workers() -> list[list[object]]:
    rows = []
    with contextlib.ExitStack() as stack:
        store = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "codes"
        servers = [
            stack.enter_context(serving("--workers", count, "--store", store)) for count in (2, 1)
        ]
        pool = stack.enter_context(ThreadPoolExecutor(_CONNECTIONS))
        # The first is limited by gRPC at both ends, and the second by the server's Python.
        for size, count, model in [(32760, 500, "bsc(0.001)"), (1024, 200, "bec(0.01)")]:
            payload, count = PAYLOAD[:size], count // (20 if Effort.quick else 1)
            [arrival] = Link(model, seed=1).send([Codec(_CODE).encode(payload)])
            frames = [(arrival.data, arrival.erasures or None)] * count
            result = race(
                *(partial(_streams, pool, server.address, frames, payload) for server in servers), 7
            )
            rates = [
                f"{_CONNECTIONS * count / time:.0f} frames/s"
                for time in (result.theirs, result.ours)
            ]
            rows.append([f"{size}-byte payloads after `{model}`", *rates, result])
    return rows


def _codec(copies: int) -> list[object]:
    codec, payload = Codec("secded-72-64"), PAYLOAD * copies
    frame = noisy(codec.encode(payload), 1e-6)
    check(codec.decode(frame).payload == payload, "a long frame")
    took = min(seconds(lambda: codec.decode(frame)) for _ in range(5))
    tracemalloc.start()
    codec.decode(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        f"`Codec.decode` of one {copies} MiB frame in secded-72-64",
        f"{1000 * took:.2f} ms",
        f"{peak / 1e6:.1f} MB",
    ]


def run() -> None:
    print_table(
        "One worker beside two",
        [f"eight decode streams in {_CODE}", "one worker", "two", "ratio"],
        _workers(),
    )
    print_table("At ten times the size", ["what", "time", "peak memory"], map(_codec, (1, 10)))
