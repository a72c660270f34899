import queue

from fecd.channel import Link
from fecd.client import Client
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
