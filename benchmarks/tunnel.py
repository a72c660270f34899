"""Both ends of the tunnel beside two plain socat relays, on a link that loses nothing."""

import contextlib
import socket
import statistics
from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Effort, Work, check, print_table, race, seconds
from tests.support.processes import free_port, listening, started, until
from tests.support.udp import host_and_port, udp_socket

PACKET = bytes(1200)
_IN_FLIGHT = 60  # few enough for socat's default buffers


@contextlib.contextmanager
def _tunnel(upstream: str, flags: str) -> Iterator[str]:
    with (
        listening("tunnel", "out", "--upstream", upstream) as far,
        listening("tunnel", "in", "--peer", far.address, *flags.split()) as near,
    ):
        yield near.address


@contextlib.contextmanager
def _socat(upstream: str) -> Iterator[str]:
    port = free_port()
    with started(
        ["socat", "-d", "-d", f"UDP4-LISTEN:{port},bind=127.0.0.1", f"UDP4:{upstream}"]
    ) as relay:
        until(lambda: "listening on" in relay.log())
        yield f"127.0.0.1:{port}"


def _traffic(
    client: socket.socket, entry: str, service: socket.socket, count: int, in_flight: int
) -> Work:
    """Each packet must arrive before the one `in_flight` later is sent, so none can be lost
    unnoticed.
    """
    client.connect(host_and_port(entry))

    def work() -> None:
        for number in range(count + in_flight):
            if number >= in_flight:
                check(service.recv(2000) == PACKET, "a relay")
            if number < count:
                client.send(PACKET)

    return work


def _median(work: Work) -> float:
    return statistics.median(seconds(work, 0) for _ in range(20 if Effort.quick else 1000))


def run() -> None:
    rows = [row for flags in ("--group 10+4", "--overhead 25%") for row in _rows(flags)]
    print_table("The tunnel", ["scheme", "what", "fecd", "two socat relays", "speed-up"], rows)


def _rows(flags: str) -> list[list[object]]:
    count = 500 if Effort.quick else 20_000
    with contextlib.ExitStack() as stack:
        (service, upstream), *clients = (stack.enter_context(udp_socket()) for _ in range(3))
        entries = (
            stack.enter_context(_tunnel(upstream, flags)),
            stack.enter_context(_socat(stack.enter_context(_socat(upstream)))),
        )
        routes = [
            partial(_traffic, client, entry, service)
            for (client, _), entry in zip(clients, entries, strict=True)
        ]
        rate = race(*(route(count, _IN_FLIGHT) for route in routes), 9)
        delay = race(*(route(1, 1) for route in routes), 9, _median)
    rows = [
        ["1200-byte packets a second", *(f"{count / time:.0f}" for time in rate[:2]), rate],
        ["one packet, end to end", *(f"{1e6 * time:.0f} µs" for time in delay[:2]), delay],
    ]
    return [[f"`{flags}`", *row] for row in rows]
