import asyncio
import dataclasses
import queue
import time

import grpc
import pytest

from fecd.channel import Link
from fecd.client import AsyncClient, Client, InvalidInputError, LimitError, Received, SetModel
from fecd.client.exchanges import TransmitExchange
from fecd.v1 import channel_pb2, service_pb2_grpc
from tests.support import brute
from tests.support.processes import serving

FRAMES = [number.to_bytes(2) * 20 for number in range(300)]


def test_a_chosen_seed_is_reported_and_repeats_the_run_on_any_kernel(fec):
    first = list(fec.transmit("bsc(0.05)", FRAMES))
    assert [r.bits_flipped for r in first] == [
        (brute.unpacked(r.data) != brute.unpacked(frame)).sum()
        for r, frame in zip(first, FRAMES, strict=True)
    ]
    with serving(env={"FECD_KERNEL": "numpy"}) as server, Client(server.address) as other:
        [again] = other.transmit("bsc(0.05)", [b"".join(FRAMES)], seed=first[0].seed)
    assert (
        again.data
        == b"".join(r.data for r in first)
        == Link("bsc(0.05)", again.seed).send([b"".join(FRAMES)])[0].data
    )


def test_each_answer_says_what_became_of_its_frame(fec):
    received = list(
        fec.transmit("loss(0.2) + duplicate(0.2) + reorder(0.2) + delay(2, 1)", FRAMES, seed=1)
    )
    assert sorted(r.id for r in received if not r.duplicate) == list(range(300))
    assert all(r.data == (b"" if r.lost else FRAMES[r.id]) for r in received)
    arrived = [r for r in received if not r.lost]
    assert all(0.001 <= r.delay_seconds <= 0.003 for r in arrived)
    for place, frame in enumerate(arrived):
        earlier = [r.id for r in arrived[:place]]
        assert (frame.duplicate, frame.reordered) == (
            frame.id in earlier,
            frame.id < max(earlier, default=0),
        )
    assert (
        any(r.duplicate for r in received)
        and any(r.reordered for r in received)
        and len(arrived) < len(received)
    )


def test_a_frame_held_for_reordering_arrives_though_none_follows(fec):
    frames = queue.Queue()
    frames.put(b"alone")
    with fec.transmit("reorder(1)", iter(frames.get, None)) as stream:
        assert next(stream).data == b"alone"
    frames.put(None)


def test_an_erasure_mask_feeds_straight_into_decode(fec):
    received = list(fec.transmit("bec(0.05)", fec.encode_stream("golay-24-12", FRAMES), seed=1))
    results = fec.decode_stream("golay-24-12", [(r.data, r.erasures) for r in received])
    assert [result.payload for result in results] == FRAMES


SCHEDULE = """
    100 frames  rayleigh(esn0=0..9, doppler=0.01, modulation=psk8, soft=true) + bec(0.01)
    100 frames  bsc(0.01) + slip(0.02) + chatter(0.2) + loss(0..0.5)
"""


def shared_fields(frame):
    names = {field.name for field in dataclasses.fields(Received)} - {"llrs"} | {"ratios"}
    return {name: getattr(frame, name) or None for name in names}


def test_a_link_and_both_clients_give_the_same_fields_on_a_schedule(fec, server):
    options = {"seed": 3, "schedule": SCHEDULE, "loop": True, "truth": True}
    items = [*FRAMES, SetModel("rician(esn0=3, k=1, doppler=0.01)"), *FRAMES[:9]]

    async def with_asyncio():
        async with AsyncClient(server) as client:
            return [frame async for frame in client.transmit(None, items, **options)]

    link = Link(**options)
    arrivals = link.send(FRAMES)
    link.set_model(items[300].model)
    arrivals += link.send(FRAMES[:9], first_id=300)
    received = list(fec.transmit(None, items, **options))
    assert list(map(shared_fields, received)) == list(map(shared_fields, arrivals))
    assert asyncio.run(with_asyncio()) == received
    assert type(received[0].ratios) is type(arrivals[0].ratios)


def test_a_schedule_runs_on_the_servers_clock_and_the_model_follows(fec):
    def slowly():
        yield b"x"
        assert answered.get(timeout=60)
        time.sleep(0.06)
        yield b"x"

    answered = queue.Queue()
    flips = []
    for frame in fec.transmit("bsc(1)", slowly(), schedule="50ms exact(3, 8)"):
        flips.append(frame.bits_flipped)
        answered.put(True)
    assert flips == [3, 8]


def test_set_model_ends_a_schedule_even_with_the_model_that_would_follow(fec):
    for items, flips in [
        ([b"x", SetModel("bsc(1)"), b"x"], [0, 8]),
        ([SetModel("bsc(1)"), b"x"], [8]),
    ]:
        received = fec.transmit("bsc(1)", items, schedule="1h bsc(0)", loop=True)
        assert [frame.bits_flipped for frame in received] == flips


def test_bad_schedules_and_frames_too_large_for_their_truth_are_refused(fec, server):
    with pytest.raises(InvalidInputError, match="line 2"):
        list(fec.transmit(None, [b"x"], schedule="1s bsc(0)\n1s bsc(2)"))
    with pytest.raises(LimitError, match="schedule's length"):
        list(fec.transmit(None, [b"x"], schedule="1s bsc(0)\n" * 7000))
    schedule = "1 frame bsc(0)\n1s awgn(esn0=9)"
    refused, passed = fec.transmit(None, [bytes(1 << 20), b"x"], schedule=schedule, truth=True)
    assert "truth" in str(refused.error) and passed.truth.snr_db is None
    requests = [channel_pb2.TransmitRequest(schedule=f"{time}s bsc(0)") for time in (1, 2)]
    with grpc.insecure_channel(server) as channel, pytest.raises(grpc.RpcError, match="only a"):
        list(service_pb2_grpc.FecServiceStub(channel).Transmit(iter(requests)))


def test_a_server_that_would_ignore_the_truth_is_noticed():
    exchange = TransmitExchange(
        "bsc(0)", [], None, schedule=None, loop=False, truth=True, int8=False
    )
    with pytest.raises(InvalidInputError, match="too old"):
        exchange.receive(channel_pb2.TransmitResponse(seed=1))
