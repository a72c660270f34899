"""The processor time that repairing RTP takes, beside GStreamer's, with 2% of the datagrams lost."""

import contextlib
import random
import time
from collections.abc import Iterator
from functools import partial

import psutil

from benchmarks.timing import Effort, Work, check, print_table, race
from fecd.packets import RtpSender
from tests.support.processes import listening, started, until
from tests.support.rtp import free_ports, gstreamer_repair, packet
from tests.support.udp import host_and_port, udp_socket

_PAYLOAD = bytes(1316)
# By name: the packets in each burst, and the seconds between bursts.
_PATTERNS = {
    "50 Mbit/s, a frame at a time": (190, 0.04),
    "50 Mbit/s, in bursts of 10": (10, 0.002),
    "10 Mbit/s, evenly spaced": (1, 0.001),
}


@contextlib.contextmanager
def _fecd(player: str) -> Iterator[tuple[psutil.Process, int]]:
    with listening("rtp", "repair", "--to", player) as process:
        yield process, host_and_port(process.address)[1]


@contextlib.contextmanager
def _gstreamer(player: str) -> Iterator[tuple[psutil.Process, int]]:
    port = free_ports()
    with started(gstreamer_repair(port, host_and_port(player)[1])) as process:
        until(lambda: "PLAYING" in process.log())
        yield process, port


class _Stream:
    """One endless stream to one repairer. A call sends more, and keeps the time for each packet."""

    def __init__(self, stack: contextlib.ExitStack, repairer) -> None:
        self._player, address = stack.enter_context(udp_socket())
        self._player.setblocking(False)
        self._camera, _ = stack.enter_context(udp_socket())
        self._process, self._port = stack.enter_context(repairer(address))
        self._sender = RtpSender("5x5")
        self._rng = random.Random(1)
        self._sent = 0

    def seconds_for_each_packet(self, burst: int, pause: float) -> float:
        bursts = round((0.3 if Effort.quick else 2) / pause)
        before = self._processor_seconds()
        heard = 0
        for _ in range(bursts):
            for _ in range(burst):
                self._send_next()
            time.sleep(pause)
            with contextlib.suppress(BlockingIOError):
                while self._player.recv(2000):
                    heard += 1
        check(Effort.quick or heard > 0.985 * bursts * burst, "an RTP repairer")
        check(heard, "an RTP repairer")
        return max(self._processor_seconds() - before, 0.01) / (bursts * burst)

    def _send_next(self) -> None:
        media = packet(self._sent, _PAYLOAD)
        self._sent += 1
        for offset, datagram in [(0, media), *self._sender.send(media)]:
            if self._rng.random() > 0.02:
                self._camera.sendto(datagram, ("127.0.0.1", self._port + offset))

    def _processor_seconds(self) -> float:
        return sum(self._process.cpu_times()[:2])


def _its_own_figure(work: Work) -> float:
    return work()


def run() -> None:
    rows = []
    for name, pattern in _PATTERNS.items():
        with contextlib.ExitStack() as stack:
            streams = [_Stream(stack, repairer) for repairer in (_fecd, _gstreamer)]
            result = race(
                *(partial(each.seconds_for_each_packet, *pattern) for each in streams),
                3,
                _its_own_figure,
            )
        rows.append([name, f"{1e6 * result.ours:.0f} µs", f"{1e6 * result.theirs:.0f} µs", result])
    print_table(
        "Repairing RTP at 5x5",
        ["processor time for each packet", "fecd", "GStreamer", "speed-up"],
        rows,
    )
