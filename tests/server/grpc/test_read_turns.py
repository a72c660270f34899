"""Whose request is read next."""

import asyncio
import contextlib

from fecd.server.grpc.read_turns import ReadTurns


async def order_of_reads(calls, cancelled=()):
    """Each call has a connection of its own, and the reads end one at a time."""
    turns, begun, may_end = ReadTurns(), [], asyncio.Semaphore(0)

    async def call(number):
        async def read():
            begun.append(number)
            await may_end.acquire()

        await turns.run(lambda: str(number), read)

    tasks = [asyncio.create_task(call(number)) for number in range(calls)]
    await asyncio.sleep(0)
    for number in cancelled:
        tasks[number].cancel()
    for _ in tasks:
        may_end.release()
        await asyncio.sleep(0.001)
    for task in tasks:
        with contextlib.suppress(asyncio.CancelledError):
            await task
    return begun


def test_the_newest_call_does_not_wait_out_the_rest_and_the_oldest_does_not_starve(monkeypatch):
    monkeypatch.setattr("fecd.server.grpc.read_turns._TURN_SECONDS", 1000)
    assert asyncio.run(order_of_reads(12)) == [0, 1, 2, 3, 4, 5, 11, 6, 10, 7, 9, 8]
    assert asyncio.run(order_of_reads(12, [6, 11]))[6:] in ([10, 7, 9, 8], [7, 10, 8, 9])
