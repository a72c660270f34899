"""One codec, here or there; a link for each call; and patience in seconds."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client import CollectorRegistry

from fecd.client import AsyncClient, Client, InvalidInputError, LimitError, UnavailableError
from fecd.coding import Codec
from fecd.metrics import counted_codec
from fecd.server import embedded
from tests.support.processes import free_port, scrape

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
