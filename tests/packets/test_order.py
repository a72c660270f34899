"""Packets in order, and batches that give what single datagrams do."""

import random

import pytest

from fecd.coding import available_kernels
from fecd.packets import Hold, PacketCounts, Receiver, Sender, StartAnswer, TimedReceiver
from tests.support.packets import numbered, protect, recover

schemes = pytest.mark.parametrize(
    "scheme",
    [{"data": 5, "parity": 2, "depth": 2}, {"overhead": 0.3, "window": 16}],
    ids=["groups", "window"],
)


def mangled(datagrams, rng):
    loss, jitter = rng.choice([0, 0.05, 0.3]), rng.choice([0, 0, 5, 200])
    copies = [
        (index + jitter * rng.random(), datagram)
        for index, datagram in enumerate(datagrams)
        for _ in range(rng.choice([1] * 20 + [2]))
        if rng.random() >= loss
    ]
    return [datagram for _, datagram in sorted(copies)]


@schemes
@pytest.mark.parametrize("seed", range(15))
def test_order_changes_nothing_but_the_order(scheme, seed):
    rng = random.Random(seed)
    arrived = mangled(protect(numbered(600, rng), **scheme), rng)
    at_once, counts = recover(arrived)
    assert recover(arrived, ordered=True) == (sorted(at_once), counts)


@schemes
@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize("seed", range(8))
def test_batches_give_what_single_datagrams_do(scheme, kernel, seed):
    rng = random.Random(seed)
    packets, batched, single = (
        numbered(300, rng),
        Sender(**scheme, kernel=kernel),
        Sender(**scheme),
    )
    datagrams = [
        d for start in range(0, 300, 23) for d in batched.send_many(packets[start : start + 23])
    ]
    datagrams += batched.flush()
    assert [d[7:-4] for d in datagrams] == [d[7:-4] for d in protect(packets, single)]

    arrived, sink = mangled(datagrams, rng), TimedReceiver(Hold(1.0), kernel=kernel)
    for start in range(0, len(arrived), 17):
        sink.receive_batch(arrived[start : start + 17], 0.0)
        for query in sink.unsure_starts.take_queries(0):  # if the first packet was lost
            answer = StartAnswer(query.session, query.nonce, first_new=0)
            sink.receive_batch([Sender().send_report(answer)], 0)
    assert (sink.close(), sink.counts) == recover(arrived, ordered=True)


def test_only_packets_behind_a_gap_wait_and_one_sender_does_not_hold_up_another():
    one, two = protect(numbered(4), data=1, parity=0), protect([b"other"], data=1, parity=0)
    sink = Receiver(ordered=True)
    given = [sink.receive(datagram) for datagram in (one[0], one[2], two[0], one[3])]
    assert (given, sink.counts.delivered) == ([numbered(1), [], [b"other"], []], 2)
    assert (sink.expire(), sink.expire(), sink.receive(one[1])) == ([], numbered(2, start=2), [])
    assert sink.counts == PacketCounts(delivered=4, lost=1, late=1)


def test_with_no_clock_a_gap_is_given_up_once_512_have_overtaken_it():
    sink = Receiver(ordered=True)
    given = [
        len(sink.receive(datagram)) for datagram in protect(numbered(515), data=1, parity=0)[1:]
    ]
    assert (given, sink.counts.lost) == ([0] * 511 + [512, 1, 1], 1)


@pytest.mark.parametrize("scheme", [{}, {"overhead": 0.25}], ids=["groups", "window"])
def test_after_a_long_outage_it_carries_on_with_no_long_stall(scheme):
    source, sink = Sender(**scheme), Receiver(ordered=True)
    before = source.send_many(numbered(20))
    source.send_many([b""] * 300_000)
    after = source.send_many(numbered(80, start=20))
    assert [
        packet for datagram in before + after for packet in sink.receive(datagram) if packet
    ] == numbered(100)
    assert sink.counts.lost + sink.counts.delivered == 300_100


@schemes
def test_what_is_held_is_bounded(scheme, monkeypatch):
    monkeypatch.setattr("fecd.packets.receiver.MAX_HELD_BYTES", 2 << 20)
    packets = [packet.ljust(40_000) for packet in numbered(200)]
    sink, given = Receiver(ordered=True), []
    for datagram in protect(packets, **scheme)[40:]:
        given += sink.receive(datagram)
        assert sink.held_bytes < 3 << 20
    assert given == packets[-len(given) :] and len(given) > 150
