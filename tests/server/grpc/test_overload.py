import asyncio
import itertools
import queue
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from fecd.client import Client, LimitError, OverloadedError
from fecd.coding.decoders.table import Table
from fecd.framing import Framer
from fecd.server import embedded
from fecd.v1 import frames_pb2 as pb
from fecd.v1.service_pb2_grpc import FecServiceStub
from tests.support.processes import frozen, scrape, serving, until


def admitted(call):
    try:
        return call() or True
    except OverloadedError:
        return False


def test_calls_past_the_limit_are_refused_and_health_is_not():
    with embedded(max_streams=1) as address, Client(address) as fec:
        with fec.encode_stream("golay-24-12", itertools.repeat(b"")) as stream:
            next(stream)
            with pytest.raises(OverloadedError, match="1 open calls"):
                fec.get_code("golay-24-12")
            assert fec.health()
        until(lambda: admitted(lambda: fec.get_code("golay-24-12")))


def test_bytes_in_flight_are_limited_and_given_back():
    with embedded(max_bytes_in_flight=1 << 20) as address, Client(address) as fec:
        with pytest.raises(OverloadedError, match="1048576"):
            fec.encode("golay-24-12", bytes(400_000))
        assert all(fec.encode("golay-24-12", bytes(300_000)) for _ in range(5))


def test_frames_in_a_message_are_limited():
    with embedded(max_frames_per_message=2) as address, grpc.insecure_channel(address) as channel:
        request = pb.EncodeStreamRequest(code="golay-24-12", payloads=[b""] * 3)
        with pytest.raises(grpc.RpcError, match="3, over the limit of 2") as caught:
            list(FecServiceStub(channel).EncodeStream(iter([request])))
    assert caught.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_streams_are_answered_while_a_24_bit_table_builds_and_a_second_build_is_refused(
    monkeypatch,
):
    began, may_finish, build = threading.Event(), threading.Event(), Table.build

    def held_build(method, code, kernel):
        tables = build(method, code, kernel)
        if code.n - code.k == 24:
            began.set()
            may_finish.wait(100)
        return tables

    monkeypatch.setattr(Table, "build", held_build)
    with embedded(max_table_builds=1) as address, Client(address) as fec:
        results = queue.Queue()
        threading.Thread(
            target=lambda: results.put(fec.decode("bch(63, 39)", b"\xf0" + bytes(62), raw=True))
        ).start()
        try:
            assert began.wait(100)
            assert all(
                result.ok for result in fec.decode_stream("golay-24-12", [bytes(3)] * 100, raw=True)
            )
            with pytest.raises(OverloadedError, match="table builds"):
                fec.decode("bch-63-45", b"")
        finally:
            may_finish.set()
        assert results.get(timeout=100).bits_corrected == 4


def test_costly_decoding_is_refused_before_it_starts(fec):
    with pytest.raises(LimitError, match="could take"):
        fec.decode("bch(63, 16)", bytes(2**24), raw=True)


def test_simulations_are_limited_and_stop_when_cancelled():
    with embedded(max_simulations=1) as address, Client(address) as fec:
        with pytest.raises(LimitError, match="budget"):
            list(fec.simulate("golay-24-12", "bsc(0)", max_bits=10**12))
        with fec.simulate("golay-24-12", "bsc(0)", max_bits=10**11) as endless:
            assert not next(endless).done
            with pytest.raises(OverloadedError, match="simulations"):
                list(fec.simulate("golay-24-12", "bsc(0.1)"))
        until(lambda: admitted(lambda: list(fec.simulate("golay-24-12", "bsc(0.1)"))))


def test_a_client_that_never_reads_is_held_back_and_stalls_nobody():
    sent = 0

    def flood():
        nonlocal sent
        for sent in range(1, 1001):  # noqa: B007
            yield pb.EncodeStreamRequest(code="golay-24-12", payloads=[bytes(1 << 20)])

    with (
        serving() as server,
        grpc.insecure_channel(server.address) as channel,
        Client(server.address) as fec,
    ):
        before = server.memory_info().rss
        call = FecServiceStub(channel).EncodeStream(flood())
        until(lambda: scrape(server.metrics)("fecd_frames_encoded_total"))
        assert all(fec.encode("hamming-7-4", b"still here") for _ in range(1000))
        assert sent < 100
        assert server.memory_info().rss - before < 150 << 20
        call.cancel()


@pytest.mark.parametrize(("connections", "turn_seconds"), [(1, 1000), (4, 0.01)])
def test_callers_that_never_send_do_not_keep_the_turns_to_be_read(
    connections, turn_seconds, monkeypatch
):
    """One connection cannot take every turn, and the turns of several end."""
    monkeypatch.setattr("fecd.server.grpc.read_turns._TURN_SECONDS", turn_seconds)
    release = threading.Event()
    with embedded() as address, Client(address) as fec:
        apart = [("grpc.use_local_subchannel_pool", 1)]
        channels = [grpc.insecure_channel(address, apart) for _ in range(connections)]
        silent = [
            channel.stream_unary("/fecd.v1.FecService/Encode").future(iter(release.wait, True))
            for channel in channels * (40 // connections)
        ]
        assert all(fec.encode("hamming-7-4", b"still here") for _ in range(20))
        release.set()
        assert {call.exception().code() for call in silent} == {grpc.StatusCode.INVALID_ARGUMENT}


def test_quiet_streams_delay_nobody(monkeypatch):
    monkeypatch.setattr("fecd.server.grpc.read_turns._TURN_SECONDS", 1000)
    release = threading.Event()
    with embedded() as address, grpc.insecure_channel(address) as channel:
        stub = FecServiceStub(channel)
        quiet = [stub.EncodeStream(iter(release.wait, True)) for _ in range(40)]
        request = pb.EncodeStreamRequest(code="golay-24-12", payloads=[b"still here"])
        assert next(stub.EncodeStream(iter([request]))).results[0].frame
        assert stub.Encode(pb.EncodeRequest(code="golay-24-12")).frame
        release.set()
        assert [list(stream) for stream in quiet] == [[]] * 40


def test_thousands_of_calls_at_once_wait_or_are_told_that_the_server_is_full():
    async def statuses(server):
        async with grpc.aio.insecure_channel(server.address) as channel:
            await channel.channel_ready()
            encode = FecServiceStub(channel).Encode
            with frozen(server):
                calls = [encode(pb.EncodeRequest(code="golay-24-12")) for _ in range(4000)]
                await asyncio.sleep(0.2)
            return {(await call.code()).name for call in calls}

    with serving() as server:
        assert {"OK"} <= asyncio.run(statuses(server)) <= {"OK", "RESOURCE_EXHAUSTED"}


def test_a_message_of_millions_of_fields_is_refused_before_it_is_parsed(server):
    empty_payload = pb.EncodeStreamRequest(payloads=[b""]).SerializeToString()
    with (
        grpc.insecure_channel(server) as channel,
        pytest.raises(grpc.RpcError, match="other fields"),
    ):
        list(channel.unary_stream("/fecd.v1.FecService/EncodeStream")(empty_payload * 1_000_000))


def test_a_slow_line_is_read_on_a_thread_that_no_other_call_needs(monkeypatch):
    began, may_finish = threading.Semaphore(0), threading.Event()

    def held(coder, received):
        began.release()
        may_finish.wait(200)

    monkeypatch.setattr("fecd.framing.deframer.repair_slip", held)
    code = "reed_solomon(255, 15)"
    line = Framer(code).send(bytes(255))[:7] + random.Random(1).randbytes(5000)
    chunks = [line[start : start + 64] for start in range(0, len(line), 64)]
    with embedded() as address, Client(address) as fec, ThreadPoolExecutor(3) as pool:
        try:
            slow = [pool.submit(list, fec.deframe(code, chunks)) for _ in range(3)]
            assert began.acquire(timeout=100)
            assert fec.encode("golay-24-12", bytes(4 << 20))
            assert len(list(fec.deframe("golay-24-12", [Framer("golay-24-12").send(b"")]))) == 1
        finally:
            may_finish.set()
        assert [call.result() for call in slow] == [[]] * 3


def test_a_built_in_code_is_looked_up_while_every_analysis_thread_is_busy(monkeypatch):
    began, may_finish = threading.Semaphore(0), threading.Event()

    def held(code):
        if code.n == 1000:
            began.release()
            may_finish.wait(200)
        return 0

    monkeypatch.setattr("fecd.server.service.codes.burst_length", held)
    with embedded() as address, Client(address) as fec, ThreadPoolExecutor(4) as pool:
        try:
            slow = [
                pool.submit(fec.get_code, f"repetition(1000).offset('{i:01000b}')")
                for i in range(4)
            ]
            assert began.acquire(timeout=100) and began.acquire(timeout=100)
            assert (
                fec.get_code("golay-24-12").d,
                len(fec.encode("repetition(11)", b"", raw=True)),
            ) == (8, 0)
        finally:
            may_finish.set()
        assert {call.result().n for call in slow} == {1000}
