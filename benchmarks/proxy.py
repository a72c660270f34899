"""A proxy of the API with no toxic, beside a socat relay."""

import contextlib
import socket
import statistics
from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Effort, Work, check, print_table, race, seconds
from tests.support.http import request
from tests.support.processes import free_port, listening, started, until
from tests.support.tcp import ask, dial, echo, tcp_service

_CHUNK = bytes(1 << 20)


@contextlib.contextmanager
def _fecd(upstream: str) -> Iterator[str]:
    with listening("proxy", "--api", "127.0.0.1:0") as api:
        yield request(api.address, "/proxies", {"name": "bench", "upstream": upstream}).json[
            "listen"
        ]


@contextlib.contextmanager
def _socat(upstream: str) -> Iterator[str]:
    port = free_port()
    ends = [f"TCP4-LISTEN:{port},bind=127.0.0.1,fork,nodelay", f"TCP4:{upstream},nodelay"]
    with started(["socat", "-d", "-d", *ends]) as relay:
        until(lambda: "listening on" in relay.log())
        yield f"127.0.0.1:{port}"


def _count_bytes(connection: socket.socket) -> None:
    space = bytearray(len(_CHUNK))
    total = 0
    while size := connection.recv_into(space):
        total += size
    connection.sendall(b"%d" % total)


def _upload(address: str, chunks: int) -> None:
    with dial(address) as connection:
        for _ in range(chunks):
            connection.sendall(_CHUNK)
        connection.shutdown(socket.SHUT_WR)
        check(int(connection.recv(100)) == chunks * len(_CHUNK), "a relay")


def _median(work: Work) -> float:
    return statistics.median(seconds(work, 0) for _ in range(20 if Effort.quick else 1000))


def run() -> None:
    chunks = 8 if Effort.quick else 512
    with tcp_service(_count_bytes) as sink, _fecd(sink) as ours, _socat(sink) as theirs:
        rate = race(partial(_upload, ours, chunks), partial(_upload, theirs, chunks), 7)

    with tcp_service(echo) as service, contextlib.ExitStack() as stack:
        addresses = [service, *(stack.enter_context(relay(service)) for relay in (_fecd, _socat))]
        direct, *relayed = (
            partial(ask, stack.enter_context(dial(each)), bytes(64)) for each in addresses
        )
        trip = race(*relayed, 9, _median)
        bare = _median(direct)

    megabytes = chunks * len(_CHUNK) / 1e6
    rows = [
        ["one connection", *(f"{megabytes / time:.0f} MB/s" for time in rate[:2]), rate],
        [
            f"a round trip, which is {1e6 * bare:.0f} µs with no relay",
            *(f"{1e6 * time:.0f} µs" for time in trip[:2]),
            trip,
        ],
    ]
    print_table("The proxy", ["what", "fecd", "socat", "speed-up"], rows)
