"""Repair on request beside SRT, on real sockets, with 20 ms and loss in each direction."""

import contextlib
import socket
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.timing import Effort, check, print_table
from benchmarks.video import LINK_DELAY_MS, lossy_links, through_srt, through_tunnel
from fecd.client import Client
from tests.support.processes import scrape
from tests.support.udp import host_and_port
from tests.support.video import recording

_PACKET_BYTES = 1316
_PACKETS_A_SECOND = 500
_WARM_UP_PACKETS = 1000  # for either side to learn the link; they are left out of every figure
_OUTAGE_SECONDS = 0.3


class _Case(NamedTuple):
    name: str
    model: str
    deadline_ms: int
    has_outage: bool = False


_CASES = [
    _Case("clean", "loss(0)", 120),
    _Case("5% loss", "loss(0.05)", 120),
    _Case("5% loss in runs of 3", "loss(0.05, burst=3)", 120),
    _Case("20% loss", "loss(0.2)", 200),
    _Case("out for 300 ms", "loss(0)", 600, has_outage=True),
]


def _send_evenly(
    source: socket.socket, numbers: range, cues: dict[int, Callable[[], object]]
) -> dict[int, float]:
    """When each packet went. A cue is called just before its packet."""
    sent_at = {}
    began = time.monotonic()
    for place, number in enumerate(numbers):
        time.sleep(max(began + place / _PACKETS_A_SECOND - time.monotonic(), 0))
        if number in cues:
            cues[number]()
        sent_at[number] = time.monotonic()
        source.send(number.to_bytes(4).ljust(_PACKET_BYTES))
    return sent_at


def _measure(case: _Case, route: Callable, count: int) -> list[str]:
    numbers = range(_WARM_UP_PACKETS, _WARM_UP_PACKETS + count)
    with contextlib.ExitStack() as stack:
        link, proxies = lossy_links(stack, case.model, "--control", "127.0.0.1:0")
        player, heard = stack.enter_context(recording())
        source = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        source.connect(host_and_port(stack.enter_context(route(link, player))))
        [proxy] = proxies
        control = stack.enter_context(Client(proxy.facts["control"]))
        cues = {}
        if case.has_outage:
            start = numbers[count // 2]
            end = start + round(_OUTAGE_SECONDS * _PACKETS_A_SECOND)
            cues[start] = partial(control.set_model, f"loss(1) + delay({LINK_DELAY_MS})")
            cues[end] = partial(control.set_model, f"{case.model} + delay({LINK_DELAY_MS})")

        _send_evenly(source, range(_WARM_UP_PACKETS), {})
        bits_before = scrape(proxy.metrics)("fecd_channel_bits_total")
        sent_at = _send_evenly(source, numbers, cues)
        bits = scrape(proxy.metrics)("fecd_channel_bits_total") - bits_before
        time.sleep(1)  # longer than any deadline

    arrivals = [(moment, int.from_bytes(packet[:4])) for moment, packet in heard]
    order = [number for _, number in arrivals if number in sent_at]
    check(order and order == sorted(set(order)), "a route that should keep the order")
    delays = [
        1000 * (moment - sent_at[number]) - LINK_DELAY_MS
        for moment, number in arrivals
        if number in sent_at
    ]
    return [
        f"{len(order) / count:.2%}",
        f"{bits / 8 / (count * _PACKET_BYTES):.3f}x",
        f"{statistics.median(delays):.0f} ms",
        f"{statistics.quantiles(delays, n=100)[-1]:.0f} ms",
    ]


def run() -> None:
    count = 500 if Effort.quick else 10_000
    rows = (
        [case.name, f"{case.deadline_ms} ms", name, *_measure(case, route, count)]
        for case in (_CASES[-1:] if Effort.quick else _CASES)
        for name, route in {
            "fecd": partial(through_tunnel, f"--overhead auto --deadline-ms {case.deadline_ms}"),
            "SRT": partial(through_srt, latency_ms=case.deadline_ms),
        }.items()
    )
    header = ["link", "deadline", "route", "delivered, in order", "bytes", "added delay", "its p99"]
    print_table("Repair on request", header, rows)
