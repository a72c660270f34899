"""Counts for Prometheus. `counted_codec` gives a program the series that a server has."""

from fecd.metrics.channel import ChannelMetrics
from fecd.metrics.coding import CodingMetrics
from fecd.metrics.counted_codec import CountedCodec, counted_codec
from fecd.metrics.endpoint import metrics_endpoint
from fecd.metrics.links import LinkMetrics
from fecd.metrics.live_counts import live_counts
from fecd.metrics.messages import FrameCounter, LineCounter, MessageMetrics
from fecd.metrics.monitor import Monitor
from fecd.metrics.packets import PacketMetrics
from fecd.metrics.scrape_hook import ScrapeHook
from fecd.metrics.tasks import counted_tasks

__all__ = ["CountedCodec", "counted_codec"]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "ChannelMetrics",
    "CodingMetrics",
    "FrameCounter",
    "LineCounter",
    "LinkMetrics",
    "MessageMetrics",
    "Monitor",
    "PacketMetrics",
    "ScrapeHook",
    "counted_tasks",
    "live_counts",
    "metrics_endpoint",
]
