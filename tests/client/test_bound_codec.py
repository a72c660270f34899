"""One codec, here or there; a link for each call; and patience in seconds."""

import asyncio
import math
import queue
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client import CollectorRegistry

from fecd.client import AsyncClient, Client, InvalidInputError, LimitError, UnavailableError
from fecd.client.attempts import Attempts
from fecd.client.batcher import Batcher
from fecd.coding import Codec
from fecd.metrics import counted_codec
from fecd.server import embedded
from tests.support.processes import free_port, frozen, scrape, serving

CODE = "golay-24-12"
PAYLOADS = [b"payload %d" % index for index in range(200)]
FRAMES = Codec(CODE).encode_many(PAYLOADS)
DAMAGED = [bytes([frame[0] ^ 3]) + frame[1:] for frame in FRAMES]


def use(codec):
    assert codec.encode(PAYLOADS[0]) == FRAMES[0]
    assert codec.encode_many(PAYLOADS) == FRAMES
    assert codec.decode(DAMAGED[0]).payload == PAYLOADS[0]
    assert codec.decode_many(DAMAGED).payloads == PAYLOADS
    assert not codec.decode(DAMAGED[0], mode="detect").ok


def test_the_twin_in_this_process_gives_the_same_results_and_series():
    registry = CollectorRegistry()
    use(counted_codec(CODE, link="roof", registry=registry))
    with embedded(metrics="127.0.0.1:0") as address, Client(address) as fec:
        use(fec.codec(CODE, link="roof"))
        there = scrape(address.metrics)
    here = [
        each
        for family in registry.collect()
        for each in family.samples
        if each.name.endswith("_total")
    ]
    assert [there(each.name, **each.labels) for each in here] == [each.value for each in here]
    assert there("fecd_link_bits_corrected_total", link="roof") == 2 * 201


def test_tasks_share_messages_and_each_gets_its_own_answer(server):
    async def run():
        async with AsyncClient(server) as fec:
            codec = fec.codec(CODE, link="tasks")
            assert await asyncio.gather(*map(codec.encode, PAYLOADS)) == FRAMES
            calls = [asyncio.ensure_future(codec.decode(frame)) for frame in DAMAGED]
            await asyncio.sleep(0)
            calls[0].cancel()
            assert [(await call).payload for call in calls[1:]] == PAYLOADS[1:]

            # One that the server refuses leaves its neighbours alone.
            answers = await asyncio.gather(
                *map(codec.encode, [PAYLOADS[0], bytes(9 << 20), PAYLOADS[1]]),
                return_exceptions=True,
            )
            assert (answers[0], type(answers[1]), answers[2]) == (FRAMES[0], LimitError, FRAMES[1])

    before = scrape(server.metrics)("grpc_server_msg_received_total")
    asyncio.run(run())
    total = scrape(server.metrics)
    assert total("grpc_server_msg_received_total") - before < 20
    assert total("fecd_link_frames_total", link="tasks") in (199, 200)


def test_threads_each_get_their_own_answer_or_the_failure(fec):
    with ThreadPoolExecutor(16) as threads:
        results = threads.map(fec.codec(CODE).decode, DAMAGED)
        assert [result.payload for result in results] == PAYLOADS
        unknown = fec.codec("no-such-code")
        calls = [threads.submit(unknown.encode, each) for each in PAYLOADS[:40]]
        assert {call.exception().reason for call in calls} == {"CODE_NOT_FOUND"}


def test_a_call_may_name_its_own_link(server, connect, request):
    own, other = (f"{request.node.callspec.id}-{name}" for name in ("own", "other"))
    fec = connect(server, link=own)
    fec.decode(CODE, FRAMES[0])
    fec.decode(CODE, FRAMES[0], link=other)
    fec.decode_many(CODE, FRAMES[:2], link=other)
    list(fec.decode_stream(CODE, FRAMES[:4], link=other))
    total = scrape(server.metrics)
    assert [total("fecd_link_frames_total", link=name) for name in (own, other)] == [1, 7]
    with pytest.raises(InvalidInputError, match="link"):
        fec.decode(CODE, FRAMES[0], link="a b")


def test_it_keeps_trying_for_its_seconds_and_then_gives_back_what_it_took(connect):
    fec = connect(f"127.0.0.1:{free_port()}", retry_seconds=0.6)
    began = time.monotonic()
    stream = fec.decode_stream(CODE, [FRAMES[0], (FRAMES[1], bytes(len(FRAMES[1])))])
    with pytest.raises(UnavailableError):
        next(stream)
    assert time.monotonic() - began >= 0.6
    assert stream.unanswered == [FRAMES[0], (FRAMES[1], bytes(len(FRAMES[1])))]


@pytest.mark.slow
def test_by_default_a_call_outlasts_a_slow_restart():
    address = f"127.0.0.1:{free_port()}"
    with Client(address) as fec, ThreadPoolExecutor(1) as thread:
        with embedded(listen=address):
            fec.encode(CODE, b"")
        call = thread.submit(fec.encode, CODE, PAYLOADS[0])
        time.sleep(7)
        with embedded(listen=address):
            assert call.result() == FRAMES[0]


@pytest.mark.parametrize("kind", ["threads", "tasks"])
def test_each_call_ends_by_its_own_timeout(kind, monkeypatch):
    """No try may run past the deadline of a call that it carries, however long that call queued."""
    began_at, made_at, overruns = {}, {}, []
    send, options = Batcher.take, Attempts._options
    carried = []

    def take(batcher):
        carried[:] = send(batcher)
        return carried[:]

    def timed(attempts):
        given = options(attempts)
        oldest = min(made_at[call.data] for call in carried)
        overruns.append(attempts._deadline - oldest - 0.5)
        return given

    def add(batcher, data, answer, add=Batcher.add):
        began_at[data] = time.monotonic()
        made_at[data] = math.inf
        add(batcher, data, answer)
        made_at[data] = time.monotonic()

    monkeypatch.setattr(Batcher, "take", take)
    monkeypatch.setattr(Batcher, "add", add)
    monkeypatch.setattr(Attempts, "_options", timed)
    payloads = [bytes([index]) * (600_000 if index % 4 == 0 else 1) for index in range(8)]

    def lasted(payload, error):
        assert isinstance(error, UnavailableError)
        return time.monotonic() - began_at[payload]

    def from_threads(codec):
        def call(index):
            time.sleep(0.05 * index)
            with pytest.raises(UnavailableError) as caught:
                codec.encode(payloads[index])
            return lasted(payloads[index], caught.value)

        with ThreadPoolExecutor(8) as threads:
            return list(threads.map(call, range(8)))

    async def from_tasks(address):
        async def call(index):
            await asyncio.sleep(0.05 * index)
            with pytest.raises(UnavailableError) as caught:
                await codec.encode(payloads[index])
            return lasted(payloads[index], caught.value)

        async with AsyncClient(address, timeout=0.5) as fec:
            codec = fec.codec(CODE)
            return await asyncio.gather(*map(call, range(8)))

    with serving() as server, frozen(server), Client(server.address, timeout=0.5) as fec:
        is_threads = kind == "threads"
        waits = (
            from_threads(fec.codec(CODE)) if is_threads else asyncio.run(from_tasks(server.address))
        )
    assert max(overruns) <= 0
    assert min(waits) > 0.4  # and none failed with an older call


def test_an_item_that_the_input_gives_after_a_failure_is_not_lost():
    source = queue.Queue()
    source.put(PAYLOADS[0])
    with embedded() as address:
        fec = Client(address, retries=0)
        stream = fec.encode_stream(CODE, iter(source.get, None))
        assert next(stream) == FRAMES[0]
    with fec, pytest.raises(UnavailableError):
        next(stream)
    unanswered = stream.unanswered
    assert unanswered == []

    with embedded() as address, Client(address) as fec:
        resumed = fec.encode_stream(CODE, stream.remaining())
        for item in [*PAYLOADS[1:4], None]:
            source.put(item)
        assert list(resumed) == FRAMES[1:4]
    assert unanswered == [PAYLOADS[1]]
