"""`fecd demo`."""

import hashlib
import os
import random
import urllib.request
from collections.abc import Callable, Iterator

import click
from prometheus_client.parser import text_string_to_metric_families

from fecd.cli.display import print_json, print_table, progress_bar
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.files import Source
from fecd.cli.options import DEFAULT_CODE, json_option, shared
from fecd.cli.spellings import model_argument
from fecd.cli.value_types import Seed
from fecd.client import Client
from fecd.coding.algebra import cut
from fecd.coding.frames import FrameResult, Totals
from fecd.server import embedded

_FRAME_SIZE = 4096
_GENERATED_BYTES = 1 << 20
_PACKETS = 1000
_NOISE = "bsc(0.0005)"
_LOSS = "loss(0.05)"
_SERIES = {
    "frames": "fecd_frames_decoded_total",
    "blocks": "fecd_blocks_decoded_total",
    "detected": "fecd_blocks_detected_total",
    "corrected": "fecd_blocks_corrected_total",
    "uncorrectable": "fecd_blocks_uncorrectable_total",
    "bits_corrected": "fecd_bits_corrected_total",
}


@click.command()
@model_argument(then_file=True)
@click.argument("file", required=False)
@click.option("--code", default=DEFAULT_CODE, metavar="CODE", help="A built-in name or a spec.")
@click.option("--seed", type=Seed(), default=1, metavar="N", help="The seed of the noise.")
@json_option
def demo(file: str | None, code: str, model: str | None, seed: int) -> None:
    """Stream FILE through encode, a channel MODEL and decode, on a server of its own.

    By default the data is 1 MiB that it makes, and the model is bsc(0.0005).

    It checks the bytes, and shows the counts that the client was told beside those scraped from
    /metrics. Then it does the same for packets on a link that loses some.
    """
    is_lone_file = model and not file and (os.path.exists(model) or "(" not in model)
    if is_lone_file and click.get_current_context().params["model_flag"] is None:
        file, model = model, None
    model = _NOISE if model is None else model
    source = Source(file) if file else None
    chunks = (
        source.chunks(_FRAME_SIZE) if source else [random.Random(seed).randbytes(_GENERATED_BYTES)]
    )
    sent = hashlib.sha256()
    received = hashlib.sha256()
    totals = Totals()
    size = 0
    flipped = 0

    def payloads() -> Iterator[bytes]:
        nonlocal size
        for payload in cut(chunks, _FRAME_SIZE):
            sent.update(payload)
            size += len(payload)
            yield payload

    def noisy_frames(client: Client) -> Iterator[tuple[bytes, bytes | None]]:
        nonlocal flipped
        for frame in client.transmit(model, client.encode_stream(code, payloads()), seed=seed):
            flipped += frame.bits_flipped
            yield frame.data, frame.erasures

    with embedded(metrics="127.0.0.1:0") as address, Client(address) as client:
        with progress_bar(
            "sending", source.size if source else _GENERATED_BYTES, in_bytes=True
        ) as advance:
            for result in client.decode_stream(code, noisy_frames(client)):
                if result.error:
                    raise result.error
                totals = totals.plus(Totals.of_one(FrameResult.of(result)))
                received.update(result.best_effort)
                advance(size)
        packets = _lose_packets(client, seed)
        total = _scrape(address.metrics)
    scraped = {name: total(series) for name, series in _SERIES.items()}
    packets_scraped = {name: total("fecd_packets_total", outcome=name) for name in packets}
    told = {name: count for name, count in totals.facts.items() if name in _SERIES}
    intact = sent.digest() == received.digest() and not totals.facts["frames_damaged"]
    agreed = (told, packets) == (scraped, packets_scraped)
    if shared("json"):
        facts = {"code": code, "model": model, "seed": seed, "bytes": size, "bits_flipped": flipped}
        counts = {"client": told, "metrics": scraped}
        packet_counts = {"client": packets, "metrics": packets_scraped}
        print_json({"ok": intact and agreed, **facts, **counts, "packets": packet_counts})
    else:
        click.echo(
            f"Sent {size} bytes over gRPC through {code} and {model}, "
            f"which flipped {flipped} bits.\n"
        )
        _print_side_by_side("count", told, scraped)
        click.echo(f"\nSent {_PACKETS} packets in groups of 10+4 through {_LOSS}.\n")
        _print_side_by_side("packets", packets, packets_scraped)
        if intact:
            lost = packets["lost"]
            ending = f", but for {lost} packets, counted as lost." if lost else "."
            click.echo(f"\nEvery byte came back intact{ending}")
    if not intact:
        raise CommandError(
            f"the data did not come back intact: {totals.facts['frames_damaged']} frames were damaged",
            DAMAGED,
            "UNCORRECTABLE",
        )
    if not agreed:
        raise CommandError(
            "the metrics differ from the counts that the client was told", DAMAGED, "INTERNAL"
        )


def _print_side_by_side(title: str, told: dict[str, int], scraped: dict[str, int]) -> None:
    print_table([title, "client", "/metrics"], [(name, told[name], scraped[name]) for name in told])


def _lose_packets(client: Client, seed: int) -> dict[str, int]:
    rng = random.Random(seed)
    sent = {number.to_bytes(2) + rng.randbytes(rng.randrange(1200)) for number in range(_PACKETS)}
    link = client.transmit(_LOSS, client.protect(sorted(sent), data=10, parity=4), seed=seed)
    stream = client.recover(arrival.data for arrival in link if not arrival.lost)
    received = list(stream)
    counts = stream.counts
    if not len(received) == len(sent.intersection(received)) == counts.delivered:
        raise CommandError("a packet came back wrong, or twice", DAMAGED, "INTERNAL")
    return {
        "clean": counts.delivered - counts.recovered,
        "recovered": counts.recovered,
        "lost": counts.lost,
    }


def _scrape(address: str) -> Callable[..., int]:
    """A function that sums a series over the samples with the given labels."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics", timeout=10) as page:
        families = text_string_to_metric_families(page.read().decode())
    samples = [sample for family in families for sample in family.samples]
    return lambda name, **labels: int(
        sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())
    )
