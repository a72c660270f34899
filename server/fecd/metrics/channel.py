"""What a channel model was given, and what it did."""

from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter

# By the names that `fecd.channel.count_faults` gives.
FAULT_LABELS = {
    "bits_flipped": "bit_flipped",
    "bits_erased": "bit_erased",
    "frames_lost": "frame_lost",
    "frames_duplicated": "frame_duplicated",
    "frames_reordered": "frame_reordered",
    "frames_delayed": "frame_delayed",
    "bytes_slipped": "byte_slipped",
    "bytes_of_chatter": "byte_of_chatter",
}


class ChannelMetrics:
    """The series of `Transmit` and of the proxy's channel."""

    def __init__(self, registry: CollectorRegistry) -> None:
        frames = Counter(
            "fecd_channel_frames_total", "Frames sent into a channel.", registry=registry
        )
        bits = Counter("fecd_channel_bits_total", "Bits sent into a channel.", registry=registry)
        faults = Counter(
            "fecd_channel_faults_total", "Faults injected, by kind.", ["fault"], registry=registry
        )
        self._series = {"frames": frames, "bits": bits}
        for name, label in FAULT_LABELS.items():
            self._series[name] = faults.labels(label)

    def add(self, traffic: Mapping[str, int]) -> None:
        """Counts what a channel did.

        `traffic` is as `fecd.channel.count_traffic` gives it.
        """
        for name, count in traffic.items():
            if count:
                self._series[name].inc(count)
