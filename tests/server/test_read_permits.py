"""How many messages a worker asks gRPC for at once."""

import asyncio

from fecd.server.grpc.read_permits import PERMITS, ReadPermits
from fecd.server.service import ByteBudget


class Call:
    """As much of gRPC's context as a read needs."""

    def __init__(self, peer):
        self.peer = lambda: peer
        self.message = asyncio.get_running_loop().create_future()
        self.is_reading = False

    async def read(self):
        self.is_reading = True
        return await self.message


def test_a_flood_whose_bytes_lag_is_not_read_all_at_once_and_holds_up_no_one_else(monkeypatch):
    monkeypatch.setattr("fecd.server.grpc.newcomers._TRIAL_SECONDS", 1000)
    monkeypatch.setattr("fecd.server.grpc.read_permits.resident_bytes", lambda: 0)

    async def run():
        permits = ReadPermits(ByteBudget(1 << 30))
        flood = [Call(f"peer {number % 3}") for number in range(300)]
        reads = [asyncio.create_task(permits.read(call)) for call in flood]
        await asyncio.sleep(0.1)
        other = Call("another peer")
        other.message.set_result(b"small")
        assert await permits.read(other) == b"small"
        assert sum(call.is_reading for call in flood) == PERMITS + 3 * 2

        for call in flood:
            call.message.set_result(b"small after all")
        assert await asyncio.gather(*reads) == [b"small after all"] * 300

    asyncio.run(asyncio.wait_for(run(), 30))


def test_a_call_behind_its_own_connections_silent_streams_is_read_in_the_end(monkeypatch):
    monkeypatch.setattr("fecd.server.grpc.read_permits.resident_bytes", lambda: 0)

    async def run():
        permits = ReadPermits(ByteBudget(1 << 30))
        silent = [asyncio.create_task(permits.read(Call("peer"))) for _ in range(50)]
        await asyncio.sleep(0)
        last = Call("peer")
        last.message.set_result(b"small")
        assert await permits.read(last) == b"small"
        assert not any(read.done() for read in silent)

    asyncio.run(asyncio.wait_for(run(), 30))
