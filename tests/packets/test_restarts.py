"""Either end, or the source, starts again at every point of a session, under loss.

Nothing is wrong, nothing comes twice, and the counts are true.
"""

import random

import pytest

from fecd.packets import Hold, RtpReceiver, RtpSender, Sender, TimedReceiver
from tests.support.packets import by_hand, numbered, protect, recover
from tests.support.rtp import packet, parity

EACH = 0.005  # seconds from one packet to the next
SCHEMES = [
    {"data": 4, "parity": 3},
    {"data": 3, "parity": 2, "depth": 2},
    {"overhead": 1.0, "window": 8},
]


def session(count, first=0, first_timestamp=0, seed=0, source=b"ssrc"):
    rng = random.Random(seed)
    packets = [packet(first + n, rng.randbytes(20), source) for n in range(count)]
    stamps = [((first_timestamp + 450 * n) % 2**32).to_bytes(4) for n in range(count)]
    return [each[:4] + stamp + each[8:] for each, stamp in zip(packets, stamps, strict=True)]


def on_the_wire(packets, sender, began, flush=True):
    """The time, the port and the datagram."""
    wire = []
    for n, media in enumerate(packets):
        wire += [(began + n * EACH, *each) for each in [(0, media), *sender.send(media)]]
    return wire + ([(wire[-1][0] + 0.1, *each) for each in sender.flush()] if flush else [])


def play(wire, sink):
    given = []
    for now, port, datagram in wire:
        while sink.due <= now:
            given += sink.wake(sink.due)
        given += (sink.receive_parity if port else sink.receive)([datagram], now)
    return given + sink.close()


def lossy(wire, seed, loss=0.1):
    rng = random.Random(seed)
    return [each for each in wire if rng.random() >= loss]


@pytest.mark.sampled(6)
@pytest.mark.parametrize("protect_restarts", [False, True])
@pytest.mark.parametrize(("pause", "timestamp"), [(2, 0), (2, 10**9), (0, 10**9)])
@pytest.mark.parametrize("back", [1, 3, 17, 60, "to zero", -40])
def test_an_rtp_source_restarts(back, pause, timestamp, protect_restarts):
    for count in range(70, 102):
        old = session(count)
        new = session(150, 0 if back == "to zero" else count - back, timestamp, seed=1)
        sender = RtpSender("4x4")
        wire = on_the_wire(old, sender, 0, flush=bool(pause))
        wire += on_the_wire(
            new, RtpSender("4x4") if protect_restarts else sender, count * EACH + pause
        )
        arrived, sink = lossy(wire, count), RtpReceiver()
        given = play(arrived, sink)

        assert (
            set(given) <= {*old, *new} and len(set(given)) == len(given) == sink.counts.delivered
        ), count
        came = {datagram for _, port, datagram in arrived if not port}
        assert len(came - set(given)) <= 1, count  # the first after a restart, if it stands alone
        assert sink.counts.lost <= len(old) + len(new) - len(given), count
        assert sink.counts.recovered > 5


def test_other_bytes_under_an_old_number_are_no_duplicates():
    old, new = session(900), session(900, seed=1)
    sink = RtpReceiver()
    given = play(on_the_wire(old, RtpSender(), 0) + on_the_wire(new, RtpSender(), 6.5), sink)
    assert (given, sink.counts.duplicates, sink.counts.lost) == (old + new, 0, 0)


@pytest.mark.parametrize("timestamp", [0, 10**9])
@pytest.mark.parametrize("was_delivered", [True, False])
def test_a_straggler_of_the_old_stream_is_neither_a_loss_nor_a_repeat(was_delivered, timestamp):
    old, new = session(1100), session(50, 0, timestamp, seed=1)
    before = old if was_delivered else old[:-1]
    media = [*before, *new[:6], old[-1], *new[6:]]
    sink = RtpReceiver()
    given = play([(n * EACH, 0, each) for n, each in enumerate(media)], sink)
    counts = sink.counts
    assert given == before + new
    assert (counts.lost, counts.duplicates, counts.late) == (0, was_delivered, not was_delivered)


def test_the_rtp_repairer_restarts():
    packets = session(60)
    wire = on_the_wire(packets, RtpSender("3x3"), 0)
    for point in range(len(wire)):
        first, second = RtpReceiver(), RtpReceiver()
        given = play(lossy(wire[:point], point), first) + play(lossy(wire[point:], point), second)
        assert set(given) <= set(packets) and len(set(given)) == len(given), point
        assert first.counts.lost + second.counts.lost <= len(packets) - len(given)


def test_a_second_source_leaves_the_main_one_its_parity_and_is_logged(caplog):
    main, other = session(100), session(10, 5000, source=b"else")
    mixed = [each for n in range(10) for each in [*main[10 * n : 10 * n + 10], other[n]]]
    sender, alone = RtpSender(), RtpSender()
    assert [d for each in mixed for d in sender.send(each)] == [
        d for each in main for d in alone.send(each)
    ]
    assert ["forwarded with no parity" in message for message in caplog.messages] == [True]


def test_a_source_that_takes_over_gets_parity_from_its_first_packet():
    new, sender, alone = session(40, 7, source=b"next"), RtpSender(), RtpSender()
    on_the_wire(session(12), sender, 0)
    sent, expected = ([d[12:] for each in new for _, d in s.send(each)] for s in (sender, alone))
    assert sent == expected != []


@pytest.mark.parametrize("payload", [b"\x47\0\0\1" + bytes(range(36)), bytes(40), bytes(range(40))])
def test_gstreamers_parity_for_the_only_packet_with_an_extension_gives_no_wrong_packet(payload):
    bare = [packet(n, payload if n == 1 else bytes([n]) * 40) for n in range(4)]
    line = bytearray(parity(bare, 1, True))
    line[0] |= 0x10  # it keeps the flag, and leaves the extension itself out
    sink = RtpReceiver()
    given = play([*((0, 0, bare[n]) for n in (0, 2, 3)), (0, 4, bytes(line))], sink)
    assert given == bare or (given, sink.counts.lost) == ([bare[0], *bare[2:]], 1)


def delivered_by(receiver, datagrams):
    for datagram in datagrams:
        receiver.receive_batch([datagram], 0)
    receiver.give_up_all()
    return [each for packets in receiver.take_packets().values() for each in packets]


@pytest.mark.parametrize("hold", [0, 0.1])
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_the_receiving_end_restarts(scheme, hold):
    packets = numbered(24)
    datagrams = protect(packets, Sender(**scheme))
    for point in range(len(datagrams)):
        first, second = TimedReceiver(Hold(hold)), TimedReceiver(Hold(hold))
        given = delivered_by(first, lossy(datagrams[:point], point))
        given += delivered_by(second, lossy(datagrams[point:], point + 1))
        assert set(given) <= set(packets) and len(set(given)) == len(given), point
        assert first.counts.lost + second.counts.lost <= len(packets) - len(given)
        assert len(given) >= 18


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_the_sending_end_restarts(scheme):
    packets = numbered(24)
    for point in range(len(packets)):
        sender = Sender(**scheme)
        before = [datagram for each in packets[:point] for datagram in sender.send(each)]
        given, counts = recover(lossy(before + protect(packets[point:], **scheme), point))
        assert set(given) <= set(packets) and len(set(given)) == len(given) == counts.delivered
        assert counts.lost <= len(packets) - len(given) <= 6


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("ahead", [2000, 2**20, 2**30])
def test_one_datagram_far_ahead_costs_nothing(ahead, ordered):
    datagrams = [by_hand(b"sessio", 1, 0, 1, 0, n, b"%d" % n) for n in (0, 1, ahead, 2, 3)]
    given, counts = recover(datagrams, ordered=ordered)
    assert (given, counts.lost, counts.damaged) == ([b"0", b"1", b"2", b"3"], 0, 1)


@pytest.mark.parametrize("stray", [40, 500, 1000])
def test_an_ordered_receiver_skips_nothing_for_one_stray(stray):
    numbers = [0, stray, *range(1, 30)]
    datagrams = [by_hand(b"sessio", 1, 0, 1, 0, n, b"%d" % n) for n in numbers]
    given, counts = recover(datagrams, ordered=True)
    assert (given, counts.lost, counts.damaged) == ([b"%d" % n for n in range(30)], 0, 1)


@pytest.mark.parametrize(
    "numbers", [[0, 100], [0, 100, *range(1, 100)], [0, 50, *range(1, 50), 51]]
)
def test_a_true_packet_that_is_far_ahead_and_alone_is_still_delivered(numbers):
    datagrams = [by_hand(b"sessio", 1, 0, 1, 0, n, b"%d" % n) for n in numbers]
    given, counts = recover(datagrams, ordered=True)
    assert (given, counts.damaged) == ([b"%d" % n for n in sorted(numbers)], 0)


def test_two_datagrams_far_ahead_are_an_outage():
    given, counts = recover(
        [by_hand(b"sessio", 1, 0, 1, 0, n, b"%d" % n) for n in (0, 50_000, 50_001)]
    )
    assert (given, counts.lost, counts.damaged) == ([b"0", b"50000", b"50001"], 49_999, 0)


def test_late_counts_only_datagrams_that_came():
    first, second, third, line = protect(numbered(3), data=3, parity=1)
    sink = TimedReceiver(Hold(0.1))
    sink.receive_batch([first, third], 0)
    sink.release(1)
    sink.receive_batch([line], 1)
    assert (sink.counts.lost, sink.counts.late) == (1, 0)
    sink.receive_batch([second], 1)
    assert (sink.counts.late, sink.counts.duplicates, sink.counts.delivered) == (1, 0, 2)
