"""A stream that has failed must not look finished, and a frozen replica must not fail calls."""

import asyncio
import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fecd.client import (
    AsyncClient,
    AuthenticationError,
    InvalidInputError,
    LimitError,
    UnknownCodeError,
)
from fecd.server import embedded
from tests.support.dns import dns_server
from tests.support.processes import frozen, listening, scrape, serving, until

CODE = "repetition(8)"
ONE_BIT = {"raw": True, "bits": 1}


def test_a_stream_that_failed_keeps_raising(connect, server):
    stream = connect(server).encode_stream("no-such-code", [b"a", b"b"])
    for _ in range(3):
        with pytest.raises(UnknownCodeError):
            next(stream)
    assert stream.failed


def test_so_does_one_whose_source_failed_and_a_sweep(connect, server):
    def payloads():
        yield b"\x80"
        raise OSError("the disk is gone")

    stream = connect(server).encode_stream(CODE, payloads(), **ONE_BIT)
    sweep = connect(server).simulate("hamming-7-4", "bsc(2)")
    assert next(stream) == b"\xff"
    for _ in range(2):
        with pytest.raises(OSError, match="disk"):
            next(stream)
        with pytest.raises(InvalidInputError):
            next(sweep)


def test_a_stream_that_is_refused_while_it_writes_says_why(connect):
    # Whether the refusal or the failed write is seen first is a race, so it takes many tries.
    with embedded(tokens="use:the-right-one") as address:
        fec = connect(address, token="a-wrong-one", retries=0)
        for _ in range(100):
            with pytest.raises(AuthenticationError):
                list(fec.protect([b"packet"] * 100))


def test_one_refused_payload_does_not_fail_the_stream(connect, server):
    stream = connect(server).encode_stream("golay-24-12", [bytes(9 << 20), b""])
    with pytest.raises(LimitError):
        next(stream)
    assert (stream.failed, len(list(stream))) == (False, 1)


def test_another_thread_can_close_a_stream_that_is_being_read(fec):
    waiting, release = threading.Event(), threading.Event()

    def nothing_yet():
        waiting.set()
        release.wait(200)
        yield b""

    stream = fec.encode_stream(CODE, nothing_yet())
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(list, stream)
        waiting.wait(60)
        stream.close()
        assert reading.result(60) == []
    release.set()


def test_another_task_can_close_one_too(server):
    async def run():
        waiting = asyncio.Event()

        async def nothing_yet():
            waiting.set()
            await asyncio.Event().wait()
            yield b""

        async with AsyncClient(server) as fec:
            stream = fec.encode_stream(CODE, nothing_yet())
            reading = asyncio.ensure_future(anext(stream, "ended"))
            await waiting.wait()
            await stream.aclose()
            return await reading

    assert asyncio.run(run()) == "ended"


def test_a_request_that_cannot_be_written_is_raised_and_does_not_hang(server, monkeypatch):
    monkeypatch.setattr("fecd.client.exchanges.EncodeExchange.request", lambda *_, **__: 1 / 0)

    async def run():
        async with AsyncClient(server) as fec:
            await asyncio.wait_for(anext(fec.encode_stream(CODE, [b"a"])), 60)

    with pytest.raises(ZeroDivisionError):
        asyncio.run(run())


@pytest.fixture(scope="module")
def replicas():
    """Two servers with one port, so that DNS can list them."""
    with serving() as one:
        same_port = one.address.replace("127.0.0.1", "127.0.0.2")
        with listening("serve", "--listen", same_port, "--metrics", "127.0.0.1:0") as two:
            yield one, two


def encodes(replica):
    return scrape(replica.metrics)("grpc_server_started_total", grpc_method="Encode")


@pytest.mark.parametrize("found_by", ["list", "dns"])
@pytest.mark.slow
def test_calls_leave_a_frozen_replica_and_come_back_when_it_thaws(connect, replicas, found_by):
    one, two = replicas
    with dns_server(["127.0.0.1", "127.0.0.2"]) as dns:
        by_name = f"dns://{dns}/fecd.test:{one.address.rpartition(':')[2]}"
        fec = connect(by_name if found_by == "dns" else [one.address, two.address], timeout=5)

        def reaches(replica):
            before = encodes(replica)
            return lambda: fec.encode(CODE, b"") and encodes(replica) > before

        until(reaches(one))
        until(reaches(two))
        before = encodes(one)
        with frozen(one):
            assert [fec.encode(CODE, b"\x80", **ONE_BIT) for _ in range(20)] == [b"\xff"] * 20
        until(reaches(one))
        assert encodes(one) - before < 5, "the calls kept going to the frozen replica"


@pytest.mark.slow
def test_a_stream_leaves_a_frozen_replica_before_keepalive_would_end_it(
    connect, replicas, monkeypatch
):
    monkeypatch.setattr(
        "fecd.client.channels._CHANNEL_OPTIONS", [("grpc.use_local_subchannel_pool", 1)]
    )

    def streams(replica):
        return scrape(replica.metrics)("grpc_server_started_total", grpc_method="EncodeStream")

    before = list(map(streams, replicas))
    payloads = queue.Queue()
    fec = connect([replica.address for replica in replicas])
    stream = fec.encode_stream(CODE, iter(payloads.get, None), **ONE_BIT)
    payloads.put(b"\x80")
    assert next(stream) == b"\xff"
    [busy] = [
        replica for replica, count in zip(replicas, before, strict=True) if streams(replica) > count
    ]
    with frozen(busy):
        payloads.put(b"\0")
        payloads.put(None)
        assert list(stream) == [b"\0"]
