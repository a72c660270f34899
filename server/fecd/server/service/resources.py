"""What the calls of one worker share."""

import asyncio

from fecd.coding import BlockCode, LimitError
from fecd.coding.checks import check_limit
from fecd.coding.decoders import pick_decoder
from fecd.coding.kernels import TableCache, Tables, select_kernel
from fecd.server.service.byte_budget import ByteBudget
from fecd.server.service.capacity import Pools, Slots
from fecd.server.service.entries import Entry
from fecd.server.service.metrics import Metrics
from fecd.server.service.registry import Registry
from fecd.server.settings import Settings
from fecd.server.stores import Store
from fecd.values import __version__, data_room


class Resources:
    """One worker's kernel, registry, caches, limits and metrics."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.kernel = select_kernel()
        self.metrics = Metrics(settings.max_links)
        self.metrics.links.reserve(settings.expect)
        self.metrics.build_info.labels(__version__, self.kernel.name).set(1)
        self.pools = Pools(settings)
        self.registry = Registry(store, self.pools, settings.max_codes, self._start_series)
        self.budget = ByteBudget(settings.max_bytes_in_flight)
        self.simulations = Slots(settings.max_simulations, "simulations")
        self._cache = TableCache(settings.table_cache_bytes, self.metrics.cache)

    async def tables(self, code: BlockCode, mode: str) -> Tables:
        """The tables of the decoder for this mode.

        Any will do for encoding, and `detect` is cheapest.
        """
        method = pick_decoder(code, mode)
        pool = self.pools.builds if method.is_slow_to_build(code) else self.pools.bulk
        future = self._cache.request(code, self.kernel, method, run=pool.submit)
        return future.result() if future.done() else await asyncio.wrap_future(future)

    def check_frame_count(self, count: int) -> None:
        """Raises LimitError for a message with too many frames."""
        check_limit(
            "the number of frames in the message", count, self.settings.max_frames_per_message
        )

    def check_frame_size(self, size: int) -> None:
        """Raises LimitError for a frame that no request to this server could bring back."""
        limit = self.settings.max_message_bytes
        if size > data_room(limit):
            raise LimitError(
                f"the frame would be {size} bytes, but a message has room for {data_room(limit)}: "
                f"the server's max_message_bytes is {limit}"
            )

    def _start_series(self, entry: Entry) -> None:
        """Starts a registered code's series at zero, so that a scrape sees its first frame."""
        self.metrics.coding.expect(entry.name)
        for version in entry.others:
            self.metrics.versions.used(version, 0)
