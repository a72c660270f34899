"""Real video across a lossy link with 20 ms of delay: bare, through the tunnel, and through SRT."""

import collections
import contextlib
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Effort, check, print_table
from tests.support.processes import free_port, listening, scrape, started
from tests.support.video import intact_frames, make_clip, play, recording

_LINK_DELAY_MS = 20
_LOSSES = {"2%": "loss(0.02)", "5%": "loss(0.05)", "5% in runs of 3": "loss(0.05, burst=3)"}

Link = Callable[[str], str]  # puts the lossy link before an address, and gives its own


@contextlib.contextmanager
def _bare(link: Link, player: str) -> Iterator[str]:
    yield link(player)


@contextlib.contextmanager
def _tunnel(flags: str, link: Link, player: str) -> Iterator[str]:
    with (
        listening("tunnel", "out", "--upstream", player) as far,
        listening("tunnel", "in", "--peer", link(far.address), *flags.split()) as near,
    ):
        yield near.address


@contextlib.contextmanager
def _srt(link: Link, player: str) -> Iterator[str]:
    """With its default latency of 120 ms."""
    entry, far = free_port(), free_port()
    relay = ["srt-live-transmit", "-q"]
    with (
        started([*relay, f"srt://127.0.0.1:{far}?mode=listener", f"udp://{player}"]),
        started([*relay, f"udp://:{entry}?adapter=127.0.0.1", f"srt://{link(f'127.0.0.1:{far}')}"]),
    ):
        time.sleep(2)  # for its handshake
        yield f"127.0.0.1:{entry}"


_ROUTES = {
    "no protection": _bare,
    "`--group 10+4`": partial(_tunnel, "--group 10+4"),
    "`--overhead 25%`": partial(_tunnel, "--overhead 25%"),
    "`--overhead auto`": partial(_tunnel, "--overhead auto"),
    "SRT": _srt,
}


def _added_delays(sent: list[tuple[float, bytes]], heard: list[tuple[float, bytes]]) -> list[float]:
    """In ms, beyond the link's own, for each packet that arrived and is unlike any other."""
    copies = collections.Counter(packet for _, packet in sent)
    sent_at = {packet: moment for moment, packet in sent if copies[packet] == 1}
    return [
        1000 * (moment - sent_at[packet]) - _LINK_DELAY_MS
        for moment, packet in heard
        if packet in sent_at
    ]


def _measure(clip: Path, model: str, route: Callable) -> list[object]:
    with contextlib.ExitStack() as stack:
        proxies = []

        def link(far: str) -> str:
            flags = "--udp", "--upstream", far, "--seed", 1
            proxies.append(
                stack.enter_context(
                    listening("proxy", f"{model} + delay({_LINK_DELAY_MS})", *flags)
                )
            )
            return proxies[0].address

        player, heard = stack.enter_context(recording())
        sent = play(clip, stack.enter_context(route(link, player)))
        wire_bytes = scrape(proxies[0].metrics)("fecd_channel_bits_total") / 8
    check(heard, "a route for video")
    delays = _added_delays(sent, heard)
    return [
        intact_frames(clip, [packet for _, packet in heard]),
        f"{wire_bytes / sum(len(packet) for _, packet in sent):.2f}x",
        f"{statistics.median(delays):.0f} ms",
        f"{statistics.quantiles(delays, n=100)[-1]:.0f} ms",
    ]


def run() -> None:
    frames = 10 if Effort.quick else 250
    losses = dict(list(_LOSSES.items())[:1]) if Effort.quick else _LOSSES
    with tempfile.TemporaryDirectory() as folder:
        clip = make_clip(Path(folder) / "clip.ts", frames)
        rows = (
            [loss, name, *_measure(clip, model, route)]
            for loss, model in losses.items()
            for name, route in _ROUTES.items()
        )
        header = [
            "loss",
            "route",
            f"intact frames of {frames}",
            "bytes on the wire",
            "added delay",
            "its p99",
        ]
        print_table("Video", header, rows)
