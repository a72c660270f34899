"""Lets a hot loop count in plain integers, and pay for Prometheus only when it is scraped."""

import threading
from collections.abc import Callable
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.registry import Collector


class ScrapeHook(Collector):
    """Calls each of `updates` at the start of a scrape, on the scraper's thread, one scrape at a
    time.

    Make it before the series that they update, since a registry collects in order.
    """

    def __init__(self, registry: CollectorRegistry) -> None:
        self.updates: list[Callable[[], object]] = []
        self._lock = threading.Lock()
        registry.register(self)

    def collect(self) -> list[Any]:
        """Runs the updates. It has no series of its own."""
        with self._lock:
            for update in self.updates:
                update()
        return []
