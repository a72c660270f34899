"""A real server on a thread of this process."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from fecd.hosting import check_free, in_background
from fecd.metrics import metrics_endpoint
from fecd.server.process.worker import Worker
from fecd.server.service import open_with_configured_codes
from fecd.server.settings import make_settings
from fecd.server.stores import open_store

_DEFAULTS = {
    "listen": "127.0.0.1:0",
    "metrics": "off",
    "store": ":memory:",
    "drain_delay": 0,
    "drain_timeout": 0,
}


class EmbeddedAddress(str):
    """The gRPC address. `metrics` and `http` are the other two, or "off"."""

    metrics: str
    http: str


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """False for what older gRPC logs when two event loops wake for one event. It does no harm."""
    lost_a_race = bool(record.exc_info and record.exc_info[0] is BlockingIOError)
    return not (lost_a_race and "PollerCompletionQueue" in str(record.msg))


@contextlib.contextmanager
def embedded(**settings: Any) -> Iterator[EmbeddedAddress]:
    """Serves on a free loopback port inside the block, with an empty registry in memory.

    The keywords are the settings of `fecd serve`, such as `metrics="127.0.0.1:0"`. There is one
    worker. It raises StartupError for a bad setting.

    >>> with embedded() as address:
    ...     address.startswith("127.0.0.1:"), address.metrics
    (True, 'off')
    """
    chosen = make_settings({**_DEFAULTS, **settings, "workers": 1})
    check_free(chosen.listen)
    logging.getLogger("asyncio").addFilter(_is_worth_logging)  # an async client is a second loop
    # Built-in codes need no store, so without codes to register, a broken one is no reason to fail.
    store = open_with_configured_codes(chosen) if chosen.codes else open_store(chosen.store)
    worker = Worker(chosen, chosen.open_secrets(), store)
    with (
        worker.monitor,
        metrics_endpoint(chosen.metrics, worker.monitor) as metrics,
        in_background(worker.running()) as listening,
    ):
        address = EmbeddedAddress(listening)
        address.metrics = metrics
        address.http = worker.http
        yield address
