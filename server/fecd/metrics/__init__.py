"""The Prometheus series that the server, the proxy and the tunnel share, and the page that serves them."""

from fecd.metrics.channel import ChannelMetrics
from fecd.metrics.coding import CodingMetrics
from fecd.metrics.endpoint import metrics_endpoint

__all__ = ["ChannelMetrics", "CodingMetrics", "metrics_endpoint"]
