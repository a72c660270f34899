"""Floods of the largest messages, against a server with its default limits."""

import asyncio
import time
from pathlib import Path

import grpc
import pytest

from fecd.v1 import frames_pb2 as pb
from tests.support.processes import serving, until

GIB = 1 << 30


def peak_bytes(process):
    return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])


async def until_the_loop_is_idle():
    is_busy = True
    while is_busy:
        before = time.process_time()
        await asyncio.sleep(0.2)
        is_busy = time.process_time() - before > 0.05


def flood(server, method, request, calls, at_once):
    """The calls' statuses.

    They are spread over ten connections, and share one serialised message.
    """
    message = request.SerializeToString()

    async def call(channel, turns):
        async with turns:
            try:
                async for _ in channel.unary_stream(f"/fecd.v1.FecService/{method}")(message):
                    pass
            except grpc.RpcError as error:
                return error.code().name
            return "OK"

    async def run():
        options, turns = (
            [("grpc.max_receive_message_length", -1), ("grpc.use_local_subchannel_pool", 1)],
            asyncio.Semaphore(at_once),
        )
        channels = [grpc.aio.insecure_channel(server.address, options) for _ in range(10)]
        await asyncio.gather(*(channel.channel_ready() for channel in channels))
        # Copying gigabytes can stall this client for seconds, and silent callers are not bounded.
        server.suspend()
        try:
            statuses = asyncio.gather(
                *(call(channels[number % 10], turns) for number in range(calls))
            )
            await until_the_loop_is_idle()
        finally:
            server.resume()
        return await statuses

    return set(asyncio.run(run()))


@pytest.mark.parametrize(
    ("flags", "code", "at_once", "status"),
    [
        (["--tokens", "use:t"], "golay-24-12", 1, "UNAUTHENTICATED"),
        ([], "nothing", 1, "NOT_FOUND"),
        (["--tokens", "use:t", "--max-streams", 4], "golay-24-12", 100, "UNAUTHENTICATED"),
    ],
)
def test_refused_calls_keep_nothing(flags, code, at_once, status):
    with serving(*flags) as server:
        assert flood(
            server, "Decode", pb.DecodeRequest(code=code, frame=bytes(16_000_000)), 100, at_once
        ) == {status}
        assert peak_bytes(server) < GIB / 4


@pytest.mark.parametrize("method", ["Decode", "DecodeStream"])
@pytest.mark.sampled(1)
def test_300_large_decodes_at_once_stay_under_a_gibibyte_and_give_it_back(method):
    frame = bytes(15_999_999)
    request = (
        pb.DecodeRequest(frame=frame)
        if method == "Decode"
        else pb.DecodeStreamRequest(frames=[frame])
    )
    request.code = "golay-24-12"
    with serving() as server:
        assert {"OK"} <= flood(server, method, request, 300, 300) <= {"OK", "RESOURCE_EXHAUSTED"}
        print(f"peak {peak_bytes(server) >> 20} MiB")
        assert peak_bytes(server) < GIB
        until(lambda: server.memory_info().rss < GIB / 5)
