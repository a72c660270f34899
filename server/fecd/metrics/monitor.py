"""Judges a process's health once a second, and tells the log, Prometheus and whoever asks."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

from prometheus_client import CollectorRegistry, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fecd.health import STATES, Duties, History, Judge, Trouble
from fecd.hosting import repeat_on_a_thread
from fecd.metrics.live_counts import SERIES, live_counts
from fecd.values import PRACTICE

_CHECK_SECONDS = 1.0
_TROUBLES = {  # what it means when each of these gauges is 0
    "fecd_serial_port_up": Trouble(
        "failing", "the serial port is unplugged; it opens again when it is back"
    ),
    "fecd_serial_server_up": Trouble(
        "failing", "the server does not answer, so no message is read: is it running?"
    ),
    "fecd_store_up": Trouble("degraded", "the code store does not answer; known codes still work"),
}

_log = logging.getLogger("fecd.health")


class Monitor(Collector):
    """Checks a process's health each second, inside a `with` block.

    It runs on a thread, so that it can report an event loop that hangs. `serving` says whether the
    process is serving. With `has_only_plain_series`, it collects just the series that it needs.
    """

    def __init__(
        self,
        registry: CollectorRegistry,
        serving: Callable[[], bool],
        duties: Duties | None = None,
        *,
        has_only_plain_series: bool = False,
    ) -> None:
        self.registry = registry
        self.serving = serving
        self.after_check: Callable[[], object] = lambda: None
        self._source = registry.restricted_registry(SERIES) if has_only_plain_series else registry
        self._judge = Judge(duties)
        self._history = History()
        self._has_served = False
        self._is_leaving = False
        self._started = time.time()
        self._status: dict[str, Any] = Judge().verdict({}, 0) | {"time": self._started}
        self._history.add({}, "idle", self._started)
        self._stopping = threading.Event()

    @property
    def answers(self) -> dict[str, Callable[[], Any]]:
        """For each path, the function that gives its JSON."""
        return {
            "/status": lambda: self._status,
            "/history": lambda: {"samples": self._history.samples},
            "/counts": self._counts,
        }

    def collect(self) -> Iterator[Metric]:
        """The verdict as gauges."""
        status = self._status
        whole = GaugeMetricFamily(
            "fecd_state", "1 for the state that the process is in.", labels=["state"]
        )
        for state in STATES:
            whole.add_metric([state], state == status["state"])
        links = GaugeMetricFamily(
            "fecd_link_state", "1 for each link, with its state.", labels=["link", "state"]
        )
        silences = GaugeMetricFamily(
            "fecd_link_last_heard_seconds",
            "The time since a link's last good frame.",
            labels=["link"],
        )
        for link in status["links"]:
            if link["affects_state"] or link["name"].startswith(PRACTICE):
                links.add_metric([link["name"], link["state"]], 1)
            if link["last_heard_seconds"] is not None:
                silences.add_metric([link["name"]], link["last_heard_seconds"])
        yield from (whole, links, silences)

    def note_stopping(self) -> None:
        """Says that the process was asked to stop, so that it is no failure that it does not serve."""
        self._is_leaving = True

    def __enter__(self) -> Self:
        self.registry.register(self)
        repeat_on_a_thread("health", self._check, _CHECK_SECONDS, self._stopping)
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self.registry.unregister(self)

    def _counts(self) -> dict[str, Any]:
        return live_counts(self._source.collect()) | {
            "status": self._status,
            "started": self._started,
        }

    def _check(self) -> None:
        try:
            self._judge_counts()
        except Exception as error:  # an old verdict must not stand in for a new one
            trouble = Trouble("unknown", f"the counts cannot be read: {error}")
            self._publish(Judge().verdict({}, 0, [trouble]))
        self.after_check()

    def _judge_counts(self) -> None:
        counts = live_counts(self._source.collect())
        known = [
            trouble for gauge, trouble in _TROUBLES.items() if counts["gauges"].get(gauge) == 0
        ]
        is_serving = self.serving()
        self._has_served |= is_serving
        if self._is_leaving:
            known = [Trouble("unknown", "it is stopping")]
        elif not self._has_served:
            known = []  # it is still starting
        elif not is_serving:
            known.append(Trouble("failing", "it is not serving: is it stuck?"))
        status = self._judge.verdict(counts["sections"], time.monotonic(), known, counts["gauges"])
        if counts["gauges"].get("fecd_tunnel_repairs_on_request") == 0:
            status["reasons"].append(
                "it cannot repair on request, so it sends all its parity ahead"
            )
        self._history.add(counts["sections"], status["state"], counts["time"])
        self._publish(status)

    def _publish(self, status: dict[str, Any]) -> None:
        state, before = status["state"], self._status["state"]
        if state != before and not self._stopping.is_set():
            level = logging.WARNING if state in ("failing", "degraded") else logging.INFO
            _log.log(
                level, f"the state is {state}", extra={"was": before, "reasons": status["reasons"]}
            )
        self._status = status | {"time": time.time()}
