import hmac
import json
import random
import tracemalloc
from itertools import combinations

import numpy as np
import pytest

from fecd.coding import CodingError, available_kernels, parse_code
from fecd.packets import PacketCounts, Receiver, Sender, receiver, sender, session
from tests.support import brute, gf256
from tests.support.packets import by_hand, numbered, protect, recover
from tests.support.processes import ROOT


@pytest.mark.parametrize("kernel", available_kernels())
def test_datagrams_follow_the_documented_format(kernel):
    source, packets = Sender(3, 2, kernel=kernel), [b"", b"hello" * 30, b"\0", b"tail"]
    expected = []
    for first, group in (0, packets[:3]), (3, packets[3:]):
        expected += [
            by_hand(source.session, 3, 2, 1, 0, first + i, packet) for i, packet in enumerate(group)
        ]
        shards = [len(p).to_bytes(2) + p.ljust(max(map(len, group)), b"\0") for p in group]
        expected += [
            by_hand(source.session, len(group), 2, 1, row, first, shard)
            for row, shard in enumerate(gf256.parity(shards, 2), 1)
        ]
    assert protect(packets, source) == expected
    assert sorted(recover(expected[2:5] + expected[7:], kernel=kernel)[0]) == sorted(packets)


def test_a_key_and_a_code_wrap_the_datagram_as_documented():
    source = Sender(key=b"secret", code="golay-24-12")
    inner = by_hand(source.session, 10, 4, 1, 0, 0, b"hi")
    assert source.send(b"hi") == [
        brute.checked_frame(
            parse_code("golay-24-12"), inner + hmac.digest(b"secret", inner, "sha256")[:16]
        )
    ]


@pytest.mark.parametrize(
    "sample",
    json.loads((ROOT / "tests/golden/datagrams-v1.json").read_text()),
    ids=lambda s: s["name"],
)
def test_released_datagrams_still_open_with_their_first_lost(sample):
    key = sample["key"] and sample["key"].encode()
    packets, counts = recover(
        map(bytes.fromhex, sample["datagrams"][1:]), code=sample["code"], key=key
    )
    assert (sorted(packet.hex() for packet in packets), counts.recovered) == (
        sorted(sample["packets"]),
        1,
    )


def test_a_packet_goes_out_and_is_delivered_at_once_with_little_overhead():
    source, sink = Sender(3, 2), Receiver()
    sizes = []
    for packet in (b"", bytes(65507), b"x"):
        datagrams = source.send(packet)
        assert sink.receive(datagrams[0]) == [packet]
        sizes += map(len, datagrams)
    assert sizes == [19, 65526, 20, 65528, 65528]
    assert (source.largest_datagram(65507), source.largest_packet(1472)) == (65528, 1451)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_part_filled_group_survives_as_many_losses_as_a_full_one(count):
    packets = numbered(count, random.Random(1))
    datagrams = protect(packets, data=5, parity=3)
    for kept in combinations(datagrams, count):
        assert sorted(recover(kept)[0]) == packets


@pytest.mark.parametrize("count", [60, 47, 24])
def test_depth_rebuilds_any_run_of_depth_times_parity(count):
    packets = numbered(count, random.Random(1))
    datagrams = protect(packets, data=5, parity=2, depth=4)
    for start in range(len(datagrams) - 8):
        assert sorted(recover(datagrams[:start] + datagrams[start + 8 :])[0]) == packets


@pytest.mark.parametrize("seed", range(60))
def test_whatever_the_link_does_no_packet_is_wrong_or_repeated_and_the_counts_add_up(seed):
    rng = random.Random(seed)
    data, parity, depth = rng.randint(1, 12), rng.randint(0, 5), rng.choice([1, 1, 3])
    wrapping = rng.choice([{}, {}, {"key": b"k"}, {"code": "parity-9-8"}])
    packets, fed, damaged = numbered(data * depth * 40, rng), [], 0
    datagrams = protect(packets, data=data, parity=parity, depth=depth, **wrapping)
    arrived, loss, jitter = set(), rng.choice([0.02, 0.2, 0.5]), rng.choice([0, 5, 400])
    for index, datagram in enumerate(datagrams):
        if rng.random() > loss or index >= len(datagrams) - depth * (parity + 1):
            arrived.add(index)
            fed += [
                (index + jitter * rng.random(), datagram) for _ in range(rng.choice([1, 1, 1, 2]))
            ]
        elif rng.random() < 0.5:
            cut = rng.randrange(1, len(datagram))
            harm = rng.choice(
                [
                    brute.flipped(datagram, 8 * cut - 8),
                    datagram[:cut],
                    datagram[:cut] + rng.choice(datagrams)[cut:],
                    b"",
                ]
            )
            if harm not in datagrams:
                fed.append((index, harm))
                damaged += 1
    received, counts = recover([datagram for _, datagram in sorted(fed)], **wrapping)

    expected = set()
    for block in range(40):
        for lane in range(depth):
            places = range(
                block * (data + parity) * depth + lane, (block + 1) * (data + parity) * depth, depth
            )
            members = packets[block * data * depth + lane : (block + 1) * data * depth : depth]
            enough = len(arrived.intersection(places)) >= data
            expected.update(
                packet
                for place, packet in zip(places, members, strict=False)
                if enough or place in arrived
            )
    assert sorted(received) == sorted(expected)
    assert (counts.delivered, counts.lost, counts.damaged, counts.late) == (
        len(received),
        len(packets) - len(received),
        damaged,
        0,
    )


def test_a_rebuilt_packet_that_then_arrives_is_a_duplicate_and_one_given_up_is_late():
    first, _, parity, third, fourth, _ = protect(numbered(4), data=2, parity=1)[:6]
    sink = Receiver()
    assert [len(sink.receive(datagram)) for datagram in (first, parity, parity, fourth)] == [
        1,
        1,
        0,
        1,
    ]
    assert sink.receive(by_hand(first[1:7], 2, 1, 1, 0, 1, numbered(2)[1])) == []
    sink.expire()
    assert sink.counts.lost == 0
    sink.expire()
    assert sink.receive(third) == []
    assert sink.counts == PacketCounts(delivered=3, recovered=1, lost=1, duplicates=2, late=1)


def test_bit_errors_are_repaired_first_header_included():
    packets, rng = numbered(100, random.Random(1)), np.random.default_rng(1)
    datagrams = [
        brute.flipped(brute.noisy(d, 0.001, rng), 0, 200)
        for d in protect(packets, code="golay-24-12")
    ]
    del datagrams[::7]
    received, counts = recover(datagrams, code="golay-24-12")
    assert (sorted(received), counts.damaged) == (packets, 0)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"key": b"a"}, {"key": b"b"}),
        ({"key": b"a"}, {}),
        ({}, {"key": b"a"}),
        ({}, {"code": "hamming-7-4"}),
    ],
)
def test_ends_that_disagree_deliver_nothing(ours, theirs):
    assert recover(protect(numbered(10), **theirs), **ours) == ([], PacketCounts(damaged=14))


def test_a_restart_a_long_outage_and_a_new_shape_all_work():
    old, new, sink = Sender(), Sender(3, 1), Receiver()
    before = protect(numbered(10), old)
    for packet in numbered(50_000):
        old.send(packet)
    after = old.send(b"x") + old.reshape(2, 2) + protect(numbered(10), old)
    assert (
        sum(
            len(sink.receive(d))
            for d in before + after[1:] + protect(numbered(9), new)[1:] + before + after
        )
        == 30
    )
    sink.close()
    assert (sink.counts.recovered, sink.counts.lost) == (2, 50_000)


def test_a_receiver_that_joins_late_does_not_count_the_past_as_lost():
    datagrams = protect(numbered(20_000))[-28:]
    assert recover([datagrams[1], datagrams[0], datagrams[0], *datagrams[2:]])[1] == PacketCounts(
        delivered=20, duplicates=1
    )


def test_numbers_that_run_out_start_a_new_session(monkeypatch):
    monkeypatch.setattr(sender, "_LAST_NUMBER", 25)
    datagrams = protect(numbered(100))
    assert len({datagram[1:7] for datagram in datagrams}) == 4
    assert sorted(recover(datagrams[1::2] + datagrams[::2])[0]) == numbered(100)


def test_the_last_numbers_work():
    assert recover([by_hand(b"sessio", 1, 0, 1, 0, 2**32 - n, b"x") for n in (2, 1, 1)])[
        1
    ] == PacketCounts(delivered=2, duplicates=1)


def test_a_replay_is_dropped_even_after_its_session_was_forgotten():
    replayed = protect(numbered(3), key=b"k")
    others = [Sender(key=b"k").send(b"other")[0] for _ in range(receiver.MAX_SESSIONS + 5)]
    assert recover(replayed + others + replayed, key=b"k")[1].delivered == 3 + len(others)


@pytest.mark.parametrize(
    "fields",
    [
        (2, 1, 1, 2, 0, b"ab"),
        (256, 1, 1, 0, 0, b""),
        (200, 0, 200, 0, 0, b""),
        (1, 1, 1, 1, 0, b"\xff\xffx"),
        (1, 1, 1, 1, 0, b""),
        (1, 0, 1, 0, 0, b"", 0x20),
    ],
)
def test_what_no_sender_writes_is_damaged(fields):
    packets, counts = recover([by_hand(b"sessio", *fields)])
    assert (packets, counts.damaged) == ([], 1)


@pytest.mark.parametrize("flood", ["holes", "parity", "sessions", "jumps"])
@pytest.mark.slow
def test_memory_is_bounded_whatever_arrives(flood, monkeypatch):
    monkeypatch.setattr(receiver, "MAX_HELD_BYTES", 2 << 20)
    sink, body = Receiver(), bytes(30_000)
    make = {
        "holes": lambda n: by_hand(b"sessio", 10, 4, 1, 0, 2 * n, body),
        "parity": lambda n: by_hand(b"sessio", 10, 4, 1, 1, 10 * n, body),
        "sessions": lambda n: by_hand(n.to_bytes(6), 10, 4, 1, 0, 5, body),
        "jumps": lambda n: by_hand((n % 15).to_bytes(6), 10, 4, 1, 0, n * session.WINDOW, b""),
    }[flood]
    tracemalloc.start()
    try:
        for number in range(45 if flood == "jumps" else 600):
            sink.receive(make(number))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6 << 20


def test_reports_say_what_arrived_before_repair():
    source, heard = Sender(ask_for_reports=True, key=b"k"), []
    sink, back = Receiver(key=b"k"), Receiver(key=b"k", on_report=heard.append)
    for index, datagram in enumerate(
        protect(numbered(20), source) + protect(numbered(5), key=b"k")
    ):
        if index not in (2, 3, 16):
            sink.receive(datagram)
    [report] = sink.reports().values()
    assert back.receive(Sender(key=b"k").send_report(report)) == []
    assert (heard, sink.reports(), back.counts) == (
        [(source.session, 20, 17, 2)],
        {},
        PacketCounts(),
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Sender().send(bytes(65536)), "65536, over the limit of 65535"),
        (lambda: Sender(100, 28, depth=32).send(bytes(5000)), "over the limit of 4096"),
        (lambda: Sender().send("text"), "must be bytes"),
        (lambda: Sender(100, 28, depth=33), "over the limit of 4096"),
        (lambda: Sender(depth=0), "depth must be"),
        (lambda: Receiver(key=b""), "empty"),
        (lambda: Receiver(key="text"), "must be bytes"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(CodingError, match=message):
        call()
