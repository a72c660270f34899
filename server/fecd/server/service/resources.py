"""What the calls of one worker share."""

import asyncio

from fecd.coding import BlockCode
from fecd.coding.checks import check_limit
from fecd.coding.decoders import pick_decoder
from fecd.coding.kernels import TableCache, Tables, select_kernel
from fecd.server.service.byte_budget import ByteBudget
from fecd.server.service.capacity import Lanes, Slots
from fecd.server.service.metrics import Metrics
from fecd.server.service.registry import Registry
from fecd.server.settings import Settings
from fecd.server.stores import Store


class Resources:
    """One worker's kernel, registry, caches, limits and metrics."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.kernel = select_kernel()
        self.metrics = Metrics(settings.max_links)
        self.lanes = Lanes(settings)
        self.registry = Registry(store, self.lanes, settings.max_codes, self.metrics.coding.expect)
        self.budget = ByteBudget(settings.max_bytes_in_flight)
        self.simulations = Slots(settings.max_simulations, "simulations")
        self._cache = TableCache(settings.table_cache_bytes, self.metrics.cache)

    async def tables(self, code: BlockCode, mode: str) -> Tables:
        """The tables of the decoder for this mode.

        Any will do for encoding, and `detect` is cheapest.
        """
        method = pick_decoder(code, mode)
        lane = self.lanes.builds if method.is_slow_to_build(code) else self.lanes.bulk
        future = self._cache.request(code, self.kernel, method, run=lane.submit)
        return future.result() if future.done() else await asyncio.wrap_future(future)

    def check_frame_count(self, count: int) -> None:
        """Raises LimitError for a message with too many frames."""
        check_limit(
            "the number of frames in the message", count, self.settings.max_frames_per_message
        )
