import itertools
import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from fecd.client import Client, LimitError, OverloadedError
from fecd.coding.decoders.table import Table
from fecd.server import embedded
from fecd.v1 import frames_pb2 as pb
from fecd.v1.service_pb2_grpc import FecServiceStub
from tests.support.processes import scrape, serving, until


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


def test_callers_that_never_send_do_not_keep_the_turns_to_be_read():
    release = threading.Event()
    with embedded() as address, grpc.insecure_channel(address) as channel, Client(address) as fec:
        silent = [
            channel.stream_unary("/fecd.v1.FecService/Encode").future(iter(release.wait, True))
            for _ in range(40)
        ]
        assert all(fec.encode("hamming-7-4", b"still here") for _ in range(20))
        release.set()
        assert {call.exception().code() for call in silent} == {grpc.StatusCode.INVALID_ARGUMENT}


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
