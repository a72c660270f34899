"""`Client` and a server in another process, beside a bare gRPC echo set up the same way."""

import itertools
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

import grpc

from benchmarks.kernels import PAYLOAD, noisy
from benchmarks.timing import Effort, Race, Work, check, print_table, race, seconds
from fecd.client import Client
from fecd.coding import Codec
from tests.support.processes import serving, started

CODE = "golay-24-12"


def damaged_frame(payload: bytes) -> bytes:
    return noisy(Codec(CODE).encode(payload), 1e-3)


def decoding(fec: Client, size: int, count: int) -> Work:
    payload = PAYLOAD[:size]
    frame = damaged_frame(payload)

    def work() -> None:
        results = fec.decode_stream(CODE, itertools.repeat(frame, count))
        check(sum(result.payload == payload for result in results) == count, "a decode stream")

    return work


def _decoding_many(fec: Client, size: int, count: int) -> Work:
    payloads = [PAYLOAD[:size]] * count
    frames = [damaged_frame(PAYLOAD[:size])] * count
    return lambda: check(fec.decode_many(CODE, frames).payloads == payloads, "decode_many")


def _streams(
    fec: Client,
    echo: Callable[[Iterator[bytes]], Any],
    size: int,
    count: int,
    echoes: int,
    ours=decoding,
) -> Race:
    """The times are for one frame."""
    frame = damaged_frame(PAYLOAD[:size])
    if Effort.quick:
        count, echoes = count // 20, echoes // 20

    def theirs() -> None:
        check(
            sum(answer == frame for answer in echo(itertools.repeat(frame, echoes))) == echoes,
            "the echo",
        )

    result = race(ours(fec, size, count), theirs, 11)
    return Race(
        result.ours / count,
        result.theirs / echoes,
        [ratio * count / echoes for ratio in result.ratios],
    )


def _median_call(work: Work) -> float:
    return statistics.median(seconds(work, 0) for _ in range(20 if Effort.quick else 500))


def run() -> None:
    with (
        serving("--store", ":memory:") as server,
        started([sys.executable, "-m", "benchmarks.echo"], stdout=subprocess.PIPE) as peer,
        Client(server.address) as fec,
        grpc.insecure_channel(f"127.0.0.1:{int(peer.stdout.readline())}") as channel,
    ):
        stream, unary = channel.stream_stream("/Echo/Stream"), channel.unary_unary("/Echo/Unary")
        large, small = (
            _streams(fec, stream, 32760, 3000, 3000),
            _streams(fec, stream, 64, 100_000, 3000),
        )
        many = _streams(fec, stream, 64, 200_000, 3000, _decoding_many)
        payload = PAYLOAD[:1024]
        frame = damaged_frame(payload)
        # The sides are swapped, so that the ratio is one of latencies.
        call = race(
            lambda: check(unary(frame) == frame, "the echo"),
            lambda: check(fec.decode(CODE, frame).payload == payload, "a decode"),
            measure=_median_call,
        )
    rates = (
        [f"{65536 / time / 1e6:.0f} MB/s" for time in large[:2]],
        [f"{1 / time:.0f} frames/s" for time in small[:2]],
    )
    latencies = [f"{1e6 * time:.0f} µs" for time in (call.theirs, call.ours)]
    rows = [
        ["streaming decode, 64 KiB frames, coded bytes", *rates[0], large],
        ["streaming decode, 64-byte payloads", *rates[1], small],
        [
            "`decode_many`, 64-byte payloads",
            *(f"{1 / time:.0f} frames/s" for time in many[:2]),
            many,
        ],
        ["unary decode of 1 KiB, median latency", *latencies, call],
    ]
    print_table("Beside a bare gRPC echo", ["what", "fecd", "echo", "ratio"], rows)
