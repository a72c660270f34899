"""A real server on a thread of this process."""

import contextlib
from collections.abc import Iterator
from typing import Any

from fecd.hosting import check_free, in_background
from fecd.metrics import metrics_endpoint
from fecd.server.definitions import prepare_store
from fecd.server.postgres_store import open_store
from fecd.server.settings import make_settings
from fecd.server.worker import Worker

_DEFAULTS = {"listen": "127.0.0.1:0", "metrics": "off", "store": ":memory:", "drain_delay": 0, "drain_timeout": 0}


class EmbeddedAddress(str):
    """The gRPC address. `metrics` is that of the metrics endpoint, or "off"."""

    metrics: str


@contextlib.contextmanager
def embedded(**settings: Any) -> Iterator[EmbeddedAddress]:
    """Serves on a free loopback port, with an empty registry in memory.

    Keywords are the settings of `fecd serve`, such as `metrics="127.0.0.1:0"`. There is one worker.
    """
    chosen = make_settings({**_DEFAULTS, **settings, "workers": 1})
    check_free(chosen.listen)
    # Built-in codes need no store, so without codes to register, a broken one is no reason to fail.
    store = prepare_store(chosen) if chosen.codes else open_store(chosen.store)
    worker = Worker(chosen, chosen.open_secrets(), store)
    with (
        metrics_endpoint(chosen.metrics, worker.resources.metrics.registry, lambda: worker.serving) as metrics,
        in_background(worker.running()) as listening,
    ):
        address = EmbeddedAddress(listening)
        address.metrics = metrics
        yield address
