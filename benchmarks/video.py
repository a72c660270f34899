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

LINK_DELAY_MS = 20
_LOSSES = {"2%": "loss(0.02)", "5%": "loss(0.05)", "5% in runs of 3": "loss(0.05, burst=3)"}

Link = Callable[[str], str]  # puts the lossy link before an address, and gives its own


@contextlib.contextmanager
def _bare(link: Link, player: str) -> Iterator[str]:
    yield link(player)


@contextlib.contextmanager
def through_tunnel(flags: str, link: Link, player: str) -> Iterator[str]:
    with (
        listening("tunnel", "out", "--upstream", player, *flags.split()) as far,
        listening("tunnel", "in", "--peer", link(far.address), *flags.split()) as near,
    ):
        yield near.address


@contextlib.contextmanager
def through_srt(link: Link, player: str, latency_ms: int = 120) -> Iterator[str]:
    """SRT's own default latency is 120 ms."""
    entry, far = free_port(), free_port()
    caller = f"srt://{link(f'127.0.0.1:{far}')}?latency={latency_ms}"
    relay = ["srt-live-transmit", "-q"]
    with (
        started(
            [*relay, f"srt://127.0.0.1:{far}?mode=listener&latency={latency_ms}", f"udp://{player}"]
        ),
        started([*relay, f"udp://:{entry}?adapter=127.0.0.1", caller]),
    ):
        time.sleep(2)  # for its handshake
        yield f"127.0.0.1:{entry}"


_ROUTES = {
    "no protection": _bare,
    "no flags": partial(through_tunnel, ""),
    "`--group 10+4`": partial(through_tunnel, "--group 10+4"),
    "`--overhead 25%`": partial(through_tunnel, "--overhead 25%"),
    "`--deadline-ms 120`": partial(through_tunnel, "--overhead auto --deadline-ms 120"),
    "SRT": through_srt,
}


def _added_delays(sent: list[tuple[float, bytes]], heard: list[tuple[float, bytes]]) -> list[float]:
    """In ms, beyond the link's own, for each packet that arrived and is unlike any other."""
    copies = collections.Counter(packet for _, packet in sent)
    sent_at = {packet: moment for moment, packet in sent if copies[packet] == 1}
    return [
        1000 * (moment - sent_at[packet]) - LINK_DELAY_MS
        for moment, packet in heard
        if packet in sent_at
    ]


def lossy_links(stack: contextlib.ExitStack, model: str, *flags: str) -> tuple[Link, list]:
    """A way to make links with this model and the usual delay, and a list of those made."""
    proxies = []

    def link(far: str) -> str:
        delayed = f"{model} + delay({LINK_DELAY_MS})"
        proxy = listening("proxy", delayed, "--udp", "--upstream", far, "--seed", 1, *flags)
        proxies.append(stack.enter_context(proxy))
        return proxies[-1].address

    return link, proxies


def _measure(clip: Path, model: str, route: Callable) -> list[object]:
    with contextlib.ExitStack() as stack:
        link, proxies = lossy_links(stack, model)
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
