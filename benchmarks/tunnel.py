"""The tunnel beside two plain socat relays on a clean link, and under TCP on a lossy one."""

import contextlib
import secrets
import socket
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.timing import Effort, Race, Work, check, print_table, race, seconds
from tests.support.processes import FECD, free_port, listening, started, until
from tests.support.udp import host_and_port, udp_socket
from tests.support.wireguard import run_apart

PACKET = bytes(1200)
_PACED_RATE = 2000
_IN_FLIGHT = 60  # few enough for socat's default buffers


class _Route(NamedTuple):
    """Where packets go in, and the two processes that carry them."""

    entry: str
    processes: list[psutil.Process]


@contextlib.contextmanager
def _tunnel(upstream: str, flags: str, program: list[str] = FECD) -> Iterator[_Route]:
    end = partial(listening, program=program, cwd=tempfile.gettempdir())
    with (
        end("tunnel", "out", "--upstream", upstream, *flags.split()) as far,
        end("tunnel", "in", "--peer", far.address, *flags.split()) as near,
    ):
        yield _Route(near.address, [near, far])


@contextlib.contextmanager
def _socat(upstream: str) -> Iterator[_Route]:
    with contextlib.ExitStack() as stack:
        relays = []
        for _ in range(2):
            port = free_port()
            command = [
                "socat",
                "-d",
                "-d",
                f"UDP4-LISTEN:{port},bind=127.0.0.1",
                f"UDP4:{upstream}",
            ]
            relays.append(stack.enter_context(started(command)))
            until(lambda: "listening on" in relays[-1].log())
            upstream = f"127.0.0.1:{port}"
        yield _Route(upstream, relays)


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


def _paced(client: socket.socket, service: socket.socket, count: int) -> None:
    began = time.monotonic()
    for number in range(count):
        time.sleep(max(began + number / _PACED_RATE - time.monotonic(), 0))
        client.send(PACKET)
        if number % _IN_FLIGHT == _IN_FLIGHT - 1:
            check(all(service.recv(2000) == PACKET for _ in range(_IN_FLIGHT)), "a relay")


def _processor_seconds(route: _Route, work: Work) -> float:
    """What the route's processes spend while the work is done, by the scheduler's exact clock."""

    def so_far() -> float:
        threads = [Path(f"/proc/{each.pid}/task").iterdir() for each in route.processes]
        figures = [(thread / "schedstat").read_text() for each in threads for thread in each]
        return sum(int(figure.split()[0]) for figure in figures) / 1e9

    before = so_far()
    work()
    return so_far() - before


def run() -> None:
    with tempfile.NamedTemporaryFile("w") as key:
        key.write(secrets.token_hex(32))
        key.flush()
        schemes = {
            "`--group 10+4`": "--group 10+4",
            "`--overhead 25%`": "--overhead 25%",
            "`--overhead 25%`, with a key": f"--overhead 25% --key-file {key.name}",
            "`--overhead auto`, with a key": f"--overhead auto --key-file {key.name}",
        }
        peer = "other commit" if Effort.other_python else "two socat relays"
        rows = ([name, *row] for name, flags in schemes.items() for row in _rows(flags))
        print_table("The tunnel", ["scheme", "what", "fecd", peer, "speed-up"], rows)
    print_table("TCP through the tunnel", ["flags", "Mbit/s in each run", "worst"], _tcp_rows())


def _tcp_rows() -> list[list[object]]:
    """The default and a fixed 25% take turns, with the same losses in each round."""
    size, runs = (1_000_000, 1) if Effort.quick else (30_000_000, 5)
    speeds: dict[str, list[int]] = {"": [], "--overhead 25%": []}
    for seed in range(1, runs + 1):
        for flags, so_far in speeds.items():
            result = run_apart("loss(0.05) + delay(20)", flags, size, seed)
            check(result["received"] == result["sent"], "TCP through the tunnel")
            so_far.append(round(8 * size / result["seconds"] / 1e6))
    return [
        [f"`{flags}`" if flags else "none", ", ".join(map(str, each)), min(each)]
        for flags, each in speeds.items()
    ]


def _rows(flags: str) -> list[list[object]]:
    flood = 500 if Effort.quick else 20_000
    paced = _IN_FLIGHT * (2 if Effort.quick else 20)
    with contextlib.ExitStack() as stack:
        service, upstream = stack.enter_context(udp_socket())
        other = Effort.other_python and _tunnel(upstream, flags, [Effort.other_python, *FECD[1:]])
        routes = [
            stack.enter_context(_tunnel(upstream, flags)),
            stack.enter_context(other or _socat(upstream)),
        ]
        clients = [stack.enter_context(udp_socket())[0] for _ in routes]
        sides = list(zip(clients, routes, strict=True))

        def traffic(count: int, in_flight: int) -> list[Work]:
            return [_traffic(each, route.entry, service, count, in_flight) for each, route in sides]

        def processor_time(works: list[Work]) -> Race:
            timed = map(partial, [_processor_seconds] * 2, routes, works)
            return race(*timed, 7, lambda work: work())

        rate = race(*traffic(flood, _IN_FLIGHT), 7)
        in_a_flood = processor_time(traffic(flood, _IN_FLIGHT))
        evenly = processor_time([partial(_paced, each, service, paced) for each in clients])
        delay = race(*traffic(1, 1), 7, _median)

    def microseconds(result: Race, packets: int) -> list[object]:
        return [*(f"{1e6 * each / packets:.0f} µs" for each in result[:2]), result]

    return [
        ["1200-byte packets a second", *(f"{flood / each:.0f}" for each in rate[:2]), rate],
        ["processor time for each, in a flood", *microseconds(in_a_flood, flood)],
        [f"the same, at {_PACED_RATE} a second", *microseconds(evenly, paced)],
        ["one packet, end to end", *microseconds(delay, 1)],
    ]
