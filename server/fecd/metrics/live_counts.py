"""The totals that health is judged by, and that the page plots. They are read from the series, so all agree."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from prometheus_client import Metric
from prometheus_client.samples import Sample

_GOOD = ("clean", "corrected")
_FAILED = ("uncorrectable", "miscorrected")
_KIND_LABELS = ("outcome", "cause", "direction")
_ROW_LABELS = {"links": "link", "codes": "code", "proxies": "proxy"}  # other sections have one row


class _Source(NamedTuple):
    """A series that adds to one figure of a section. With `outcomes`, only those of it do."""

    section: str
    figure: str
    series: str
    outcomes: tuple[str, ...] = ()


_SOURCES = (
    _Source("links", "frames", "fecd_link_frames_total"),
    _Source("links", "frames", "fecd_serial_relayed_total"),
    _Source("links", "good", "fecd_link_frames_total", _GOOD),
    _Source("links", "good", "fecd_serial_relayed_total", ("delivered",)),
    _Source("links", "failed", "fecd_serial_relayed_total", ("lost",)),
    _Source("links", "failed", "fecd_link_frames_total", (*_FAILED, "lost")),
    _Source("links", "blocks", "fecd_link_blocks_total"),
    _Source("links", "detected", "fecd_link_blocks_total", ("corrected", "uncorrectable")),
    _Source("links", "corrected", "fecd_link_blocks_total", ("corrected",)),
    _Source("links", "uncorrectable", "fecd_link_blocks_total", ("uncorrectable",)),
    _Source("codes", "frames", "fecd_frames_decoded_total"),
    _Source("codes", "good", "fecd_frames_decoded_total", _GOOD),
    _Source("codes", "failed", "fecd_frames_decoded_total", _FAILED),
    _Source("codes", "blocks", "fecd_blocks_decoded_total"),
    _Source("codes", "encoded", "fecd_frames_encoded_total"),
    _Source("codes", "detected", "fecd_blocks_detected_total"),
    _Source("codes", "corrected", "fecd_blocks_corrected_total"),
    _Source("codes", "uncorrectable", "fecd_blocks_uncorrectable_total"),
    _Source("packets", "delivered", "fecd_packets_total", ("clean", "recovered")),
    _Source("packets", "sent", "fecd_packets_protected_total"),
    _Source("packets", "recovered", "fecd_packets_total", ("recovered",)),
    _Source("packets", "lost", "fecd_packets_total", ("lost",)),
    _Source("packets", "discarded", "fecd_datagrams_discarded_total"),
    _Source("packets", "dropped", "fecd_tunnel_drops_total"),
    _Source("packets", "damaged", "fecd_datagrams_discarded_total", ("damaged",)),
    _Source("packets", "refused", "fecd_tunnel_drops_total", ("unreachable",)),
    _Source("packets", "answers", "fecd_tunnel_answers_total"),
    _Source("packets", "heartbeats", "fecd_tunnel_heartbeats_total", ("sent",)),
    _Source("packets", "heard", "fecd_tunnel_heartbeats_total", ("heard", "confirmed")),
    _Source("packets", "confirmed", "fecd_tunnel_heartbeats_total", ("confirmed",)),
    _Source("proxies", "refused", "fecd_proxy_drops_total", ("unreachable",)),
    _Source("proxies", "returned", "fecd_proxy_bytes_total", ("downstream",)),
    _Source("proxies", "bytes", "fecd_proxy_bytes_total"),
    _Source("proxies", "connections", "fecd_proxy_connections_total"),
    _Source("proxies", "faults", "fecd_proxy_faults_total"),
    _Source("proxies", "dropped", "fecd_proxy_drops_total"),
    _Source("serial", "received", "fecd_serial_bytes_received_total"),
    _Source("serial", "sent", "fecd_serial_bytes_sent_total"),
    _Source("serial", "skipped", "fecd_serial_bytes_skipped_total"),
    _Source("serial", "flipped", "fecd_serial_bits_corrected_total"),
    _Source("serial", "slips", "fecd_serial_slips_total"),
    _Source("serial", "restarts", "fecd_serial_restarts_total"),
    _Source("serial", "dropped", "fecd_serial_drops_total"),
    _Source("channel", "frames", "fecd_channel_frames_total"),
    _Source("channel", "faults", "fecd_channel_faults_total"),
)


_GAUGES = (
    "fecd_tunnel_link_loss_ratio",
    "fecd_tunnel_overhead_ratio",
    "fecd_tunnel_hold_seconds",
    "fecd_tunnel_heartbeat_seconds",
    "fecd_tunnel_service_up",
    "fecd_tunnel_repairs_on_request",
    "fecd_serial_port_up",
    "fecd_serial_server_up",
    "fecd_store_up",
)
SERIES = {*_GAUGES, *(source.series for source in _SOURCES)}


def live_counts(families: Iterable[Metric]) -> dict[str, Any]:
    """The time in seconds, a few gauges, and each section's rows with their totals.

    Zero totals are left out, and a gauge that has not been measured is None.
    """
    samples = defaultdict(list)
    gauges = {}
    for family in families:
        for sample in family.samples:
            if sample.name in _GAUGES:
                gauges[sample.name] = None if math.isnan(sample.value) else sample.value
            elif sample.value:
                samples[sample.name].append(sample)

    sections: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for source in _SOURCES:
        for sample in samples[source.series]:
            kind = next(filter(None, map(sample.labels.get, _KIND_LABELS)), "")
            if source.outcomes and kind not in source.outcomes:
                continue
            row = sample.labels.get(_ROW_LABELS.get(source.section, ""), "all")
            sections[source.section][row][source.figure] += int(sample.value)
    if "proxies" in sections:
        _join_faults(sections, samples["fecd_channel_faults_total"])
    return {"time": time.time(), "sections": sections, "gauges": gauges}


def _join_faults(
    sections: dict[str, dict[str, Counter[str]]], of_the_channel: list[Sample]
) -> None:
    """A proxy's faults are those of its connections and of its channel, in both sections."""
    proxies = sections["proxies"]
    for sample in of_the_channel:
        proxies[sample.labels.get("proxy", "all")]["faults"] += int(sample.value)
    faults = sum(totals["faults"] for totals in proxies.values())
    if faults:
        sections["channel"]["all"]["faults"] = faults
