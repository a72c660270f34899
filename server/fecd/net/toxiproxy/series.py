"""Every proxy's series with the label `proxy`, and Toxiproxy's own two."""

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from fecd.net.toxiproxy.proxies import Proxies

_LABELS = ("direction", "listener", "proxy", "upstream")


class ProxiesCollector(Collector):
    """The metrics of all of an API's proxies. It may be asked from any thread."""

    def __init__(self, proxies: Proxies) -> None:
        self._proxies = proxies

    def collect(self) -> list[Metric]:
        """The series as they are now."""
        received = CounterMetricFamily(
            "toxiproxy_proxy_received_bytes", "Bytes read.", labels=_LABELS
        )
        sent = CounterMetricFamily("toxiproxy_proxy_sent_bytes", "Bytes delivered.", labels=_LABELS)
        families: dict[str, Metric] = {}

        for name, proxy in self._proxies.by_name.copy().items():
            metrics = proxy.route.metrics
            for family in metrics.registry.collect():
                joined = families.setdefault(
                    family.name, Metric(family.name, family.documentation, family.type)
                )
                for sample in family.samples:
                    if not sample.name.endswith("_created"):
                        joined.add_sample(
                            sample.name, {**sample.labels, "proxy": name}, sample.value
                        )

            for direction, size in metrics.received.items():
                labels = direction, proxy.body.listen, name, proxy.body.upstream
                delivered = metrics.registry.get_sample_value(
                    "fecd_proxy_bytes_total", {"direction": direction}
                )
                received.add_metric(labels, size)
                sent.add_metric(labels, delivered or 0)
        return [received, sent, *families.values()]
