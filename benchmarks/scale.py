"""More workers, and ten times the data."""

import contextlib
import filecmp
import os
import subprocess
import tempfile
import time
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
from tests.support.processes import FECD, serving

_CODE = "golay-24-12"
_CONNECTIONS = 8  # the system deals connections to workers at random, so two could land on one


def _streams(pool: ThreadPoolExecutor, address: str, frames: list[Any], payload: bytes) -> None:
    def stream(_: int) -> bool:
        with Client(address) as fec:
            return sum(result.payload == payload for result in fec.decode_stream(_CODE, frames)) == len(frames)

    check(all(list(pool.map(stream, range(_CONNECTIONS)))), "a decode stream")


def _workers() -> list[list[object]]:
    rows = []
    with contextlib.ExitStack() as stack:
        store = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "codes"
        servers = [stack.enter_context(serving("--workers", count, "--store", store)) for count in (2, 1)]
        pool = stack.enter_context(ThreadPoolExecutor(_CONNECTIONS))
        # The first is limited by gRPC at both ends, and the second by the server's Python.
        for size, count, model in [(32760, 500, "bsc(0.001)"), (1024, 200, "bec(0.01)")]:
            payload, count = PAYLOAD[:size], count // (20 if Effort.quick else 1)
            [arrival] = Link(model, seed=1).send([Codec(_CODE).encode(payload)])
            frames = [(arrival.data, arrival.erasures or None)] * count
            result = race(*(partial(_streams, pool, server.address, frames, payload) for server in servers), 7)
            rates = [f"{_CONNECTIONS * count / time:.0f} frames/s" for time in (result.theirs, result.ours)]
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


def _pipe(megabytes: int) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        original, copy = Path(folder, "original"), Path(folder, "copy")
        with original.open("wb") as file:
            for _ in range(megabytes):
                file.write(os.urandom(10**6))
        began, processes, source = time.perf_counter(), [], None
        for stage in (["encode", original], ["channel", "bsc(1e-4)", "--seed", "1"], ["decode", "-o", copy]):
            options = {
                "stdout": subprocess.PIPE,
                "stderr": subprocess.DEVNULL,
                "env": {**os.environ, "FECD_STORE": ":memory:"},
            }
            processes.append(subprocess.Popen([*FECD, *stage], stdin=source, **options))
            source = processes[-1].stdout
        peaks = [0] * len(processes)
        while any(process.poll() is None for process in processes):
            peaks = [max(peak, _peak_kilobytes(process.pid)) for peak, process in zip(peaks, processes, strict=True)]
            time.sleep(0.02)
        took = time.perf_counter() - began
        check(not any(p.returncode for p in processes) and filecmp.cmp(original, copy, shallow=False), "the pipe")
    memory = ", ".join(f"{1024 * peak / 1e6:.0f}" for peak in peaks)
    return [f"{megabytes} MB through `encode`, `channel 'bsc(1e-4)'`, `decode`", f"{took:.1f} s", f"{memory} MB"]


def _peak_kilobytes(pid: int) -> int:
    """Not from wait4, whose figure includes what this process held when it forked."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return 0


def run() -> None:
    print_table("One worker beside two", [f"eight decode streams in {_CODE}", "one worker", "two", "ratio"], _workers())
    sizes = (1, 10) if Effort.quick else (100, 1000)
    print_table("At ten times the size", ["what", "time", "peak memory"], [*map(_codec, (1, 10)), *map(_pipe, sizes)])
