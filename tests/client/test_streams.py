"""Each test runs on both clients."""

import asyncio
import inspect
import itertools
import queue
import subprocess
import sys
import threading
import time

import pytest

from fecd.client import (
    AsyncClient,
    Client,
    FecError,
    SetModel,
    UnavailableError,
    UnknownCodeError,
    outbox,
)
from fecd.coding import Codec
from fecd.hosting import StreamExpiredError
from fecd.server import embedded
from fecd.server.service.registry_changes import ChangeCalls
from tests.support.processes import free_port, scrape, serving, until

GOLAY = Codec("golay-24-12")


def test_both_clients_have_the_same_methods_and_arguments():
    def methods(kind):
        return {
            n: list(inspect.signature(f).parameters)
            for n, f in vars(kind).items()
            if not n.startswith("_")
        }

    assert methods(Client) == methods(AsyncClient)


def test_every_method_answers(connect, server):
    fec = connect(server)
    frame = fec.encode("golay-24-12", bytearray(b"hello"))
    assert frame.hex() == "010367000000055c8218dbd4c0cd1f56871d656404c6c64b6f02ba"
    assert fec.decode("golay-24-12", memoryview(frame)).payload == b"hello"
    [received] = fec.transmit("awgn(esn0=4, soft=true)", [frame], seed=1)
    [streamed] = fec.decode_soft_stream("golay-24-12", [received.llrs])
    assert streamed == fec.decode_soft("golay-24-12", received.llrs)
    assert (streamed.payload, streamed.bits_corrected) == (b"hello", received.bits_flipped)
    assert fec.register_code("mine", spec="simplex(3)") == fec.get_code("mine")
    assert fec.analyze_code("mine").weight_distribution == [1, 0, 0, 0, 7, 0, 0, 0]
    assert fec.list_codes()[-1].name == "mine"
    fec.delete_code("mine")
    assert list(fec.simulate("parity-9-8", "exact(2, 9)"))[-1].undetected_blocks.rate == 1
    assert fec.recommend(0, 1005, 0)[0].code == "bch(8117, 8104)"
    assert fec.health()


def test_a_caller_may_wait_for_each_answer_before_sending_the_next(connect, server):
    payloads = queue.Queue()
    stream = connect(server).encode_stream("golay-24-12", iter(payloads.get, None))
    for size in range(20):
        payloads.put(bytes(size))
        assert next(stream) == GOLAY.encode(bytes(size))
    payloads.put(None)
    assert list(stream) == []


def test_waiting_frames_share_messages(connect):
    with embedded(metrics="127.0.0.1:0") as address:
        assert len(list(connect(address).encode_stream("golay-24-12", [b"x"] * 20_000))) == 20_000
        assert scrape(address.metrics)("grpc_server_msg_received_total") < 2000


@pytest.mark.sampled(1)
def test_frames_that_trickle_in_while_the_server_is_behind_share_messages(connect):
    with serving("--store", ":memory:") as server:
        answered = threading.Event()

        def trickle():
            yield b"x"
            answered.wait()
            server.suspend()
            for _ in range(100):
                time.sleep(0.002)
                yield b"x"
            server.resume()

        frames = connect(server.address).encode_stream("golay-24-12", trickle())
        first = next(frames)
        answered.set()
        assert [first, *frames] == [GOLAY.encode(b"x")] * 101
        messages = scrape(server.metrics)(
            "grpc_server_msg_received_total", grpc_method="EncodeStream"
        )
        assert messages < 20


def test_an_endless_source_is_read_only_a_window_ahead(connect, server):
    taken = itertools.count()
    stream = connect(server).encode_stream("golay-24-12", (bytes(1 << 16) for _ in taken))
    for _ in range(200):
        next(stream)
    assert next(taken) <= 200 + (outbox.WINDOW_BYTES + outbox.BATCH_BYTES >> 16) + 2


def test_the_callers_own_error_follows_the_answers_before_it(connect, server):
    def payloads():
        yield b"first"
        raise KeyError("mine")

    stream = connect(server).encode_stream("golay-24-12", payloads())
    assert next(stream) == GOLAY.encode(b"first")
    with pytest.raises(KeyError, match="mine"):
        next(stream)


def test_a_buffer_that_the_caller_reuses_is_copied(connect, server):
    def payloads():
        for buffer[0] in range(200):
            yield buffer

    buffer = bytearray(1)
    assert list(connect(server).encode_stream("golay-24-12", payloads())) == [
        GOLAY.encode(bytes([i])) for i in range(200)
    ]


def test_ordinary_mistakes_are_named(connect, server):
    fec = connect(server)
    for mistake, words in [
        (lambda: fec.encode("golay-24-12", "text"), r"text\.encode"),
        (lambda: list(fec.encode_stream("golay-24-12", ["text"])), "must be bytes"),
        (lambda: fec.encode_stream("golay-24-12", b"one payload"), "iterable of frames"),
        (lambda: fec.encode("golay-24-12", b"", interleaved=2), "no option 'interleaved'"),
        (lambda: fec.decode("golay-24-12", b"", mode="best"), "'best'"),
        (lambda: fec.decode("golay-24-12", b"", radius=-1), "radius is -1"),
        (lambda: fec.register_code("mine", generator="101"), "list of rows"),
        (lambda: list(fec.transmit("bsc(2)", [b""])), "from 0 to 1"),
        (lambda: connect("http://localhost"), "HOST:PORT"),
    ]:
        with pytest.raises(FecError, match=words):
            mistake()
    for payloads in ([b""], [bytes(1 << 16)] * 100):
        with pytest.raises(UnknownCodeError, match="golay-24-12"):
            list(fec.encode_stream("golay-24-13", payloads))


def test_no_server_is_an_error_and_not_a_hang(connect):
    fec = connect(address := f"127.0.0.1:{free_port()}")
    for call in (fec.list_codes, lambda: list(fec.decode_stream("golay-24-12", [b""]))):
        with pytest.raises(UnavailableError, match=address):
            call()


def test_a_proxy_variable_does_not_capture_loopback(connect, server, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.delenv("no_proxy", raising=False)
    assert connect(server).health()


@pytest.mark.parametrize("ending", ["kill", "terminate"])
@pytest.mark.slow
def test_a_stream_resumes_elsewhere_with_every_frame_once_and_in_order(connect, ending):
    payloads = [number.to_bytes(4) for number in range(30_000)]
    with (
        serving("--drain-delay", 0, "--drain-timeout", 0) as one,
        serving("--drain-delay", 0, "--drain-timeout", 0) as two,
    ):
        stream = connect([one.address, two.address]).decode_stream(
            "golay-24-12", map(GOLAY.encode, payloads)
        )
        results = list(itertools.islice(stream, 1000))
        busy, idle = (one, two) if scrape(one.metrics)("fecd_frames_decoded_total") else (two, one)
        getattr(busy, ending)()
        busy.wait(60)
        assert [result.payload for result in [*results, *stream]] == payloads
        assert scrape(idle.metrics)("fecd_frames_decoded_total") > 0


@pytest.mark.sampled(1)
def test_a_transmit_stream_fails_and_does_not_start_again(connect):
    with embedded() as other, serving() as server:
        fec = connect([server.address, other])
        while not scrape(server.metrics)("fecd_channel_frames_total"):
            stream = fec.transmit("bsc(0.1)", itertools.repeat(bytes(1000)))
            next(stream)
        server.kill()
        with pytest.raises(UnavailableError, match="has state"):
            list(itertools.islice(stream, 100_000))


def test_a_model_changes_in_mid_stream(connect, server):
    frames = [b"\0", SetModel("bsc(1)"), b"\0", b"\x0f", SetModel("bec(1)"), b"\xff"]
    received = [
        (r.id, r.data, r.erasures, r.bits_flipped)
        for r in connect(server).transmit("bsc(0)", frames)
    ]
    assert received == [
        (0, b"\0", None, 0),
        (1, b"\xff", None, 8),
        (2, b"\xf0", None, 8),
        (3, b"\0", b"\xff", 0),
    ]


def test_async_streams_chain(server):
    async def chain():
        async with AsyncClient(server) as fec:
            received = fec.transmit(
                "exact(3, 24)", fec.encode_stream("golay-24-12", [b"abcd"] * 50)
            )
            results = fec.decode_stream("golay-24-12", (frame.data async for frame in received))
            return [(result.payload, result.bits_corrected) async for result in results]

    assert asyncio.run(chain()) == [(b"abcd", 24)] * 50


def test_an_async_client_made_outside_a_loop_serves_one_loop_after_another(server):
    fec = AsyncClient(server)
    assert [asyncio.run(fec.encode("golay-24-12", b"x")) for _ in range(2)] == [
        GOLAY.encode(b"x")
    ] * 2
    with asyncio.Runner() as owner:
        assert owner.run(fec.health())
        with pytest.raises(FecError, match="another event loop"):
            asyncio.run(fec.health())
        owner.run(fec.close())


def test_a_dropped_stream_is_cancelled_on_the_server():
    with embedded(metrics="127.0.0.1:0") as address, Client(address) as fec:
        next(fec.encode_stream("golay-24-12", itertools.repeat(b"x")))
        assert (
            until(
                lambda: scrape(address.metrics)(
                    "grpc_server_handled_total", grpc_method="EncodeStream"
                )
            )
            == 1
        )


def test_the_client_imports_nothing_of_the_server():
    check = (
        "import sys, fecd.client; sys.exit(any(m in sys.modules for m in ('numpy', 'fecd.coding')))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_an_async_stream_goes_on_after_a_timeout(server):
    async def run():
        go_on = asyncio.Event()

        async def payloads():
            for number in range(10):
                if number == 3:
                    await go_on.wait()
                yield bytes([number])

        async with (
            AsyncClient(server) as fec,
            fec.encode_stream("golay-24-12", payloads()) as stream,
        ):
            frames = [await anext(stream) for _ in range(3)]
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(stream), 0.05)
            go_on.set()
            return frames + [frame async for frame in stream]

    assert asyncio.run(run()) == [GOLAY.encode(bytes([number])) for number in range(10)]


def test_an_interrupted_stream_does_not_then_end_as_if_whole(fec):
    def payloads():
        raise KeyboardInterrupt
        yield

    stream = fec.encode_stream("golay-24-12", payloads())
    with pytest.raises(KeyboardInterrupt):
        next(stream)
    with pytest.raises(FecError, match="interrupted"):
        next(stream)


def test_an_empty_stream_is_still_checked(connect, server):
    fec = connect(server)
    for method, good in (
        (fec.encode_stream, "golay-24-12"),
        (fec.decode_stream, "golay-24-12"),
        (fec.transmit, "bsc(0)"),
    ):
        assert list(method(good, [])) == []
        with pytest.raises(FecError, match="unknown"):
            list(method("nothing", []))
    assert list(fec.protect([])) == list(fec.recover([])) == []


@pytest.mark.sampled(1)
def test_an_old_stream_moves_with_each_frame_counted_once(connect):
    settings = {"max_connection_age": 0.2, "metrics": "127.0.0.1:0"}
    with embedded(**settings) as one, embedded(**settings) as two:

        def counts():
            return [scrape(address.metrics)("fecd_frames_encoded_total") for address in (one, two)]

        payloads = (
            bytes([number])
            for number in itertools.takewhile(lambda _: not all(counts()), range(256))
        )
        frames = list(connect([one, two]).encode_stream("golay-24-12", payloads))
        assert frames == [GOLAY.encode(bytes([number])) for number in range(len(frames))]
        assert all(counts()) and sum(counts()) == len(frames)


def test_a_delete_whose_answer_was_lost_is_not_an_error(connect, monkeypatch):
    delete = ChangeCalls.delete_code

    async def unanswered(servicer, request, context):
        await delete(servicer, request, context)
        raise StreamExpiredError("as if the connection broke")

    monkeypatch.setattr(ChangeCalls, "delete_code", unanswered)
    with embedded(codes={"mine": {"spec": "golay()"}}) as address:
        fec = connect([f"127.0.0.1:{free_port()}", address])
        fec.delete_code("mine")
        for _ in range(2):  # once by way of the dead address
            with pytest.raises(UnknownCodeError):
                fec.delete_code("mine")
