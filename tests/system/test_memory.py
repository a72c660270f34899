"""A real server's peak memory, under floods of the largest messages."""

import asyncio
from pathlib import Path

import grpc
import pytest

from fecd.server import Settings
from fecd.v1 import frames_pb2 as pb
from tests.support.memory import BASE_BYTES, MIB, worst_case
from tests.support.processes import serving

GIB = 1 << 30
CONNECTIONS = 10


def peak_bytes(process):
    return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])


def flood(server, method, request, calls, at_once, quiet_seconds=None):
    """The statuses of calls over ten connections. They may first stay quiet, and then all send."""
    message = request.SerializeToString()
    path = f"/fecd.v1.FecService/{method}"

    async def late():
        await asyncio.sleep(quiet_seconds)
        yield message

    async def call(channel, turns):
        async with turns:
            if quiet_seconds is None:
                responses = channel.unary_stream(path)(message)
            else:
                responses = channel.stream_stream(path)(late())
            try:
                async for _ in responses:
                    pass
            except grpc.RpcError as error:
                return error.code().name
            return "OK"

    async def run():
        options = [("grpc.max_receive_message_length", -1), ("grpc.use_local_subchannel_pool", 1)]
        turns = asyncio.Semaphore(at_once)
        channels = [grpc.aio.insecure_channel(server.address, options) for _ in range(CONNECTIONS)]
        await asyncio.gather(*(channel.channel_ready() for channel in channels))
        return await asyncio.gather(*(call(channels[n % CONNECTIONS], turns) for n in range(calls)))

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


def test_a_crowd_of_large_calls_is_answered_in_under_a_gibibyte():
    request = pb.DecodeRequest(code="golay-24-12", frame=bytes(15_999_999))
    with serving() as server:
        assert flood(server, "Decode", request, 150, 150) == {"OK"}
        print(f"peak {peak_bytes(server) >> 20} MiB")
        assert peak_bytes(server) < GIB


@pytest.mark.parametrize("method", ["Decode", "DecodeStream"])
@pytest.mark.parametrize("quiet_seconds", [0.1, 0.6, 1.5, 2.5])
@pytest.mark.parametrize(
    ("limit", "size", "streams"), [(17, 16, 48), (4, 3.9, 128), (2, 1.9, 256), (2, 16, 64)]
)
@pytest.mark.sampled(3)
def test_callers_that_start_late_stay_within_the_formula(
    method, quiet_seconds, limit, size, streams
):
    """Sizes are in MiB. No table is built, so the peak must fit with no room for tables."""
    given = {
        "max_message_bytes": limit * MIB,
        "max_streams": streams,
        "max_bytes_in_flight": 64 * MIB,
        "max_frames_per_message": 2048,
        "table_cache_bytes": 0,
    }
    frame = bytes(int(size * MIB) // 3 * 3)
    request = (
        pb.DecodeRequest(frame=frame)
        if method == "Decode"
        else pb.DecodeStreamRequest(frames=[frame])
    )
    request.code = "golay-24-12"
    with serving(
        env={f"FECD_{name.upper()}": str(value) for name, value in given.items()}
    ) as server:
        idle = peak_bytes(server)
        for _ in range(2):  # the second meets what the first has left
            statuses = flood(server, method, request, streams, streams, quiet_seconds)
            assert ("OK" in statuses) == (size < limit)
        growth = peak_bytes(server) - idle
    allowed = worst_case(Settings(**given), CONNECTIONS) - BASE_BYTES
    print(f"grew by {growth >> 20} MiB of {allowed >> 20}")
    assert idle < BASE_BYTES and growth < allowed
