"""The Prometheus series that the server, the proxy and the tunnel share, and the page that serves
them.
"""

from fecd.metrics.channel import ChannelMetrics
from fecd.metrics.coding import CodingMetrics, CountedCodec
from fecd.metrics.endpoint import metrics_endpoint
from fecd.metrics.links import LinkMetrics
from fecd.metrics.messages import DEFAULT_LINE, LineCounter, MessageMetrics
from fecd.metrics.packets import PacketMetrics
from fecd.metrics.scrape_hook import ScrapeHook
from fecd.metrics.tasks import counted_tasks
from fecd.metrics.totals import DecodedTotals

__all__ = [
    "DEFAULT_LINE",
    "ChannelMetrics",
    "CodingMetrics",
    "CountedCodec",
    "DecodedTotals",
    "LineCounter",
    "LinkMetrics",
    "MessageMetrics",
    "PacketMetrics",
    "ScrapeHook",
    "counted_tasks",
    "metrics_endpoint",
]
