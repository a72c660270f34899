"""The sliding window: its bytes, what it rebuilds, and how soon."""

import hashlib
import json
import operator
import random
import zlib
from functools import reduce

import pytest

from fecd.coding import CodingError, available_kernels
from fecd.packets import PacketCounts, Receiver, Sender
from tests.support import gf256
from tests.support.packets import by_hand, numbered, protect, recover
from tests.support.processes import ROOT


def coefficients(row, count):
    return [byte or 1 for byte in hashlib.shake_128(b"fecd window" + bytes([row])).digest(count)]


def parity_by_hand(session, row, first, packets):
    shards = [len(p).to_bytes(2) + p.ljust(max(map(len, packets)), b"\0") for p in packets]
    factors = coefficients(row, len(packets))
    shard = bytes(
        reduce(operator.xor, map(gf256.multiply, factors, column))
        for column in zip(*shards, strict=True)
    )
    return by_hand(session, len(packets), 255, 1, row, first, shard, 0x20)


@pytest.mark.parametrize("kernel", available_kernels())
def test_datagrams_follow_the_documented_format(kernel):
    source = Sender(overhead=0.5, window=3, kernel=kernel)
    packets = [b"", b"hello" * 30, b"\0", b"four", b"tail"]
    own = [
        by_hand(source.session, 3, 255, 1, 0, n, packet, 0x20) for n, packet in enumerate(packets)
    ]
    parity = [
        parity_by_hand(source.session, row, first, packets[first:end])
        for row, (first, end) in enumerate([(0, 2), (1, 4), (2, 5)], 1)
    ]
    assert protect(packets, source) == [
        *own[:2],
        parity[0],
        *own[2:4],
        parity[1],
        own[4],
        parity[2],
    ]
    assert recover([own[0], own[4], *parity], kernel=kernel, ordered=True)[0] == packets


@pytest.mark.parametrize(
    "sample",
    json.loads((ROOT / "tests/golden/datagrams-v2.json").read_text()),
    ids=lambda s: s["name"],
)
def test_stored_datagrams_still_open_with_their_first_lost(sample):
    key = sample["key"] and sample["key"].encode()
    datagrams = map(bytes.fromhex, sample["datagrams"][1:])
    packets, counts = recover(datagrams, code=sample["code"], key=key, ordered=True)
    assert ([packet.hex() for packet in packets], counts.recovered) == (sample["packets"], 1)


def settled_by(equations):
    """The unknowns that Gauss-Jordan elimination leaves alone in a row."""
    rows = {}

    def minus(row, factor, other):
        sums = {n: row.get(n, 0) ^ gf256.multiply(factor, other.get(n, 0)) for n in {*row, *other}}
        return {n: value for n, value in sums.items() if value}

    for row in equations:
        for pivot, other in rows.items():
            row = minus(row, row.get(pivot, 0), other)
        if row:
            pivot = min(row)
            row = minus({}, gf256.INVERSES[row[pivot]], row)
            rows = {p: minus(other, other.get(pivot, 0), row) for p, other in rows.items()} | {
                pivot: row
            }
    return {pivot for pivot, row in rows.items() if len(row) == 1}


@pytest.mark.parametrize("seed", range(60))
def test_it_rebuilds_all_that_the_equations_settle_in_any_order(seed):
    rng = random.Random(seed)
    packets = numbered(80, rng)
    datagrams = protect(
        packets, overhead=rng.choice([0.2, 0.5, 1.5]), window=rng.choice([1, 4, 16])
    )
    loss, jitter = rng.choice([0.1, 0.3, 0.5]), rng.choice([0, 0, 6, 100])
    arrived = [
        (i + jitter * rng.random(), d) for i, d in enumerate(datagrams) if rng.random() > loss
    ]
    heads = [(d[10], int.from_bytes(d[11:15]), d[7] + 1) for _, d in arrived]
    came = {number for row, number, _ in heads if not row}
    equations = [
        {n: factor for n, factor in enumerate(coefficients(row, size), first) if n not in came}
        for row, first, size in heads
        if row
    ]
    received, counts = recover([d for _, d in sorted(arrived)], ordered=True)
    assert received == [packets[n] for n in sorted(came | settled_by(equations))]
    assert (counts.delivered, counts.damaged, counts.late) == (len(received), 0, 0)


@pytest.mark.parametrize(
    ("loss", "overhead", "window", "ideal_wait"),
    [(0.1, 0.4, 32, 2.0), (0.05, 0.25, 64, 2.8), (0.05, 0.15, 64, 7.2)],
)
def test_it_is_as_good_as_an_ideal_code(loss, overhead, window, ideal_wait):
    rng, source, sink = random.Random(1), Sender(overhead=overhead, window=window), Receiver()
    sent = waited = 0
    for number, packet in enumerate(numbered(60_000)):
        for datagram in source.send(packet):
            sent += 1
            if rng.random() > loss:
                waited += sum(number - int.from_bytes(each) for each in sink.receive(datagram))
    assert sent == 60_000 + round(60_000 * overhead)
    assert sink.counts.delivered >= 60_000 * (1 - 0.0002)
    assert waited / sink.counts.recovered == pytest.approx(ideal_wait, rel=0.15)


def test_a_flush_costs_one_datagram_and_a_small_overhead_still_covers_every_packet():
    source = Sender(overhead=0.01, window=4)
    assert (len(source.send(b"a")), source.pending, len(source.flush()), source.flush()) == (
        1,
        1,
        1,
        [],
    )
    assert [len(source.send(b"b")) for _ in range(8)] == [1, 1, 1, 2] * 2


def test_parity_that_is_not_of_these_packets_rebuilds_nothing():
    first, _, parity = protect([b"first", b"second"], overhead=0.5)
    for fields in (parity[:15] + b"\xff\xff" + parity[17:-4], parity[:18]):
        forged = fields + zlib.crc32(fields).to_bytes(4)
        assert recover([first, forged]) == (
            [b"first"],
            PacketCounts(delivered=1, lost=1, damaged=1),
        )


def test_a_version_from_the_future_is_logged_once(caplog):
    assert recover([by_hand(b"sessio", 1, 0, 1, 0, n, b"x", 0x30) for n in range(3)]) == (
        [],
        PacketCounts(damaged=3),
    )
    assert caplog.text.count("format version 3") == 1


def test_numbers_that_run_out_start_a_new_session(monkeypatch):
    monkeypatch.setattr("fecd.packets.sender._LAST_NUMBER", 25)
    datagrams = protect(numbered(100), overhead=0.25)
    assert len({datagram[1:7] for datagram in datagrams}) == 4
    assert recover([d for i, d in enumerate(datagrams) if i % 5], ordered=True)[0] == numbered(100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Sender(overhead=0), "from 1% to 400%"),
        (lambda: Sender(overhead=float("nan")), "from 1% to 400%"),
        (lambda: Sender(overhead="25%"), "from 1% to 400%"),
        (lambda: Sender(overhead=0.25, window=257), "over the limit of 256"),
        (lambda: Sender(10, 4, overhead=0.25), "no group"),
        (lambda: Sender(window=8), "goes with overhead"),
        (lambda: Sender(overhead=0.25).reshape(3, 1), "set_overhead"),
        (lambda: Sender().set_overhead(0.5), "reshape"),
    ],
)
def test_bad_options_are_named(call, message):
    with pytest.raises(CodingError, match=message):
        call()
