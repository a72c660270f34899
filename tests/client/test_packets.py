"""Protect and Recover, on both clients."""

import queue
import random

import pytest

from fecd.client import (
    AuthenticationError,
    Client,
    Flush,
    InvalidInputError,
    LimitError,
    OverloadedError,
    PacketCounts,
)
from fecd.packets import Receiver, Sender
from fecd.server import embedded
from tests.support.processes import scrape

PACKETS = [b"", *(random.Random(size).randbytes(size) for size in range(4, 1003))]


@pytest.mark.parametrize("wrapping", [{}, {"code": "golay-24-12", "key": b"secret"}])
@pytest.mark.sampled(2)
def test_the_service_and_the_library_understand_each_other_and_the_counts_are_true(
    connect, server, wrapping
):
    fec, before = connect(server), scrape(server.metrics)
    datagrams = list(fec.protect(PACKETS, data=10, parity=4, **wrapping))
    receiver = Receiver(**wrapping)
    assert [packet for datagram in datagrams for packet in receiver.receive(datagram)] == PACKETS
    # The first group loses too much, and each other its first packet.
    arrived = [datagram for index, datagram in enumerate(datagrams) if index > 4 and index % 14]
    packets = fec.recover([*arrived, arrived[-1], b"junk"], **wrapping)
    assert sorted(packets) == sorted(PACKETS[5:])
    assert packets.counts == PacketCounts(
        delivered=995, recovered=99, lost=5, duplicates=1, damaged=1
    )
    after = scrape(server.metrics)
    for series, labels, count in [
        ("fecd_packets_protected_total", {}, 1000),
        ("fecd_packets_total", {"outcome": "clean"}, 896),
        ("fecd_packets_total", {"outcome": "recovered"}, 99),
        ("fecd_packets_total", {"outcome": "lost"}, 5),
        ("fecd_datagrams_discarded_total", {}, 2),
        ("fecd_frames_encoded_total", {}, 1400 * bool(wrapping)),
        ("fecd_frames_decoded_total", {}, (len(arrived) + 2) * bool(wrapping)),
    ]:
        assert after(series, **labels) - before(series, **labels) == count


def test_a_flush_gives_parity_while_the_stream_stays_open(connect, server):
    waiting = queue.Queue()
    stream = connect(server).protect(iter(waiting.get, None), data=5, parity=2)
    waiting.put(b"alone")
    next(stream)
    waiting.put(Flush())
    assert Receiver().receive(next(stream)) == [b"alone"]
    waiting.put(None)
    assert len(list(stream)) == 1


def test_a_refused_packet_raises_in_its_turn_and_the_stream_goes_on(connect, server):
    stream = connect(server).protect([b"a", bytes(70_000), b"b"], data=2, parity=0)
    next(stream)
    with pytest.raises(LimitError, match="70000, over the limit"):
        next(stream)
    assert Receiver().receive(*stream) == [b"b"]


def test_parity_larger_than_a_message_comes_in_several(fec):
    datagrams = list(fec.protect([bytes([1]) * 65000], data=1, parity=255, code="repetition-3-1"))
    assert (len(datagrams), list(fec.recover(datagrams[-1:], code="repetition-3-1"))) == (
        256,
        [bytes([1]) * 65000],
    )


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"data": 250, "parity": 7}, LimitError),
        ({"key": b""}, InvalidInputError),
        ({"group": 1}, InvalidInputError),
    ],
)
def test_bad_options_are_refused(fec, options, error):
    with pytest.raises(error):
        list(fec.protect([b""], **options))


def test_tokens_and_the_limit_on_bytes_apply():
    sender = Sender(100, 1)
    held = [sender.send(bytes(60_000))[0] for _ in range(60)]
    with embedded(tokens="use:t", max_bytes_in_flight=2 << 20) as address:
        with Client(address) as fec, pytest.raises(AuthenticationError):
            list(fec.protect([b""]))
        with Client(address, token="t") as fec, pytest.raises(OverloadedError):
            list(fec.recover(held))


@pytest.mark.parametrize("wrapping", [{}, {"code": "golay-24-12", "key": b"secret"}])
def test_a_sliding_window_comes_back_in_order(connect, server, wrapping):
    fec = connect(server)
    datagrams = list(fec.protect(PACKETS, overhead=0.25, window=16, **wrapping))
    assert len(datagrams) == 1250
    # The first 40 are beyond repair, and after them one in nine is lost.
    packets = fec.recover(
        [d for index, d in enumerate(datagrams[40:]) if index % 9 != 8], ordered=True, **wrapping
    )
    given = list(packets)
    assert given == sorted(given, key=len) and given[-900:] == PACKETS[-900:]
    assert (packets.counts.delivered, packets.counts.lost) == (len(given), 1000 - len(given))


@pytest.mark.parametrize(
    "options", [{"overhead": 0.25, "data": 10}, {"window": 8}, {"overhead": 9}]
)
def test_a_window_that_cannot_be_is_refused(fec, options):
    with pytest.raises(InvalidInputError, match="overhead"):
        list(fec.protect([b"x"], **options))
