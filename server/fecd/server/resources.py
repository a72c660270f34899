"""What one worker's servicers share."""

import asyncio

from fecd.coding.cache import TableCache
from fecd.coding.kernel import select_kernel
from fecd.coding.limits import check_limit
from fecd.coding.linear_code import LinearCode
from fecd.coding.tables import Tables
from fecd.server.capacity import ByteBudget, Lanes, Slots
from fecd.server.metrics import Metrics
from fecd.server.registry import Registry
from fecd.server.settings import Settings
from fecd.server.store import Store

_QUICK_CHECKS = 16


class Resources:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.kernel = select_kernel()
        self.metrics = Metrics()
        self.lanes = Lanes(settings)
        self.registry = Registry(store, self.lanes, settings.max_codes)
        self.budget = ByteBudget(settings.max_bytes_in_flight)
        self.simulations = Slots(settings.max_simulations, "simulations")
        self._cache = TableCache(settings.table_cache_bytes, self.metrics.cache)

    async def tables(self, code: LinearCode, *, correcting: bool) -> Tables:
        # Small tables never queue behind large ones.
        large = correcting and code.has_syndrome_table and code.n - code.k > _QUICK_CHECKS
        lane = self.lanes.builds if large else self.lanes.bulk
        future = self._cache.request(code, self.kernel, correcting=correcting, run=lane.submit)
        return future.result() if future.done() else await asyncio.wrap_future(future)

    def check_frame_count(self, count: int) -> None:
        check_limit("the number of frames in the message", count, self.settings.max_frames_per_message)
