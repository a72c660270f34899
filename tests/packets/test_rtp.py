"""SMPTE 2022-1, with no sockets."""

import itertools
import random

import pytest

from fecd.coding import CodingError, available_kernels
from fecd.packets import PacketCounts, RtpReceiver, RtpSender
from tests.support.rtp import matrix_parity, packet, parity, xor


def varied(count, first=0, seed=1, **options):
    rng = random.Random(seed)
    return [
        packet(
            number,
            rng.randbytes(rng.choice([0, 1, 50, 188])),
            marker=rng.random() < 0.3,
            extension=rng.randbytes(rng.choice([0, 0, 8])),
            padding=rng.choice([0, 0, 3]),
            contributors=rng.choice([0, 0, 2]),
            **options,
        )
        for number in range(first, first + count)
    ]


def on_the_wire(packets, matrix="4x4", **options):
    sender = RtpSender(matrix, **options)
    return [
        each for media in packets for each in [(0, media), *sender.send(media)]
    ] + sender.flush()


def repaired(wire, sink=None):
    sink = sink or RtpReceiver()
    given = [
        media
        for port, datagram in wire
        for media in (sink.receive_parity if port else sink.receive)([datagram], 0)
    ]
    return given + sink.close(), sink.counts


def without(wire, lost):
    return [(port, datagram) for port, datagram in wire if datagram not in lost]


@pytest.mark.parametrize("kernel", available_kernels())
def test_parity_is_the_standards_and_columns_are_spread_over_the_next_matrix(kernel):
    packets, sender = varied(24, first=65530), RtpSender("3x4", kernel=kernel)
    sent = [
        (n, port, d[:2] + bytes(6) + d[8:])
        for n, media in enumerate(packets)
        for port, d in sender.send(media)
    ]
    (rows, columns), (more_rows, last_columns) = (
        matrix_parity(packets[:12], 3),
        matrix_parity(packets[12:], 3),
    )
    assert [(n, d) for n, port, d in sent if port == 4] == list(
        zip(range(2, 24, 3), rows + more_rows, strict=True)
    )
    assert [(n, d) for n, port, d in sent if port == 2] == list(
        zip([12, 16, 20], columns, strict=True)
    )
    assert (sender.pending, [d[12:] for _, d in sender.flush()]) == (
        12,
        [d[12:] for d in last_columns],
    )


def determined(lost, lines):
    """By brute force: those that some sum of the lines has as its only unknown."""
    sums = {frozenset()}
    for line in lines:
        sums |= {each ^ (line & lost) for each in sums}
    return {min(each) for each in sums if len(each) == 1}


@pytest.mark.slow
def test_every_pattern_of_up_to_four_losses_is_repaired_as_far_as_it_can_be():
    lead, *packets = varied(17, first=65527)
    rows, columns = matrix_parity(packets, 4)
    lines = [frozenset(range(4 * row, 4 * row + 4)) for row in range(4)]
    lines += [frozenset(range(column, 16, 4)) for column in range(4)]
    beyond_repair = 0
    for lost in itertools.chain(*(itertools.combinations(range(24), count) for count in range(5))):
        media = frozenset(place for place in lost if place < 16)
        arrived = [place for place in range(8) if place + 16 not in lost]
        gone = media - determined(media, [lines[place] for place in arrived])
        wire = [(0, lead), *((0, each) for place, each in enumerate(packets) if place not in media)]
        given, counts = repaired(wire + [(2, (rows + columns)[place]) for place in arrived])
        assert given[1:] == [each for place, each in enumerate(packets) if place not in gone], lost
        assert (counts.recovered, counts.damaged) == (len(media - gone), 0)
        beyond_repair += bool(gone) and lost[-1] < 16
    assert beyond_repair == 36  # the rectangles


@pytest.mark.parametrize(
    "ports", [{2, 4}, {2}, {4}, set()], ids=["both", "columns", "rows", "none"]
)
def test_it_takes_whatever_parity_there_is_and_joins_in_mid_matrix(ports):
    packets = varied(160, first=65500)
    lost = packets[23::19]
    wire = [
        each for each in without(on_the_wire(packets), packets[:6] + lost) if each[0] in {0, *ports}
    ]
    given, counts = repaired(wire)
    assert given == [each for each in packets[6:] if ports or each not in lost]
    assert (counts.recovered, counts.lost) == ((len(lost), 0) if ports else (0, len(lost)))


def test_parity_before_its_media_and_duplicates_change_nothing():
    packets = varied(32)
    wire = sorted(without(on_the_wire(packets), [packets[9]]), key=lambda each: not each[0])
    given, counts = repaired([each for each in wire for _ in range(2)])
    assert (given, counts) == (
        packets,
        PacketCounts(delivered=32, recovered=1, duplicates=len(wire)),
    )


@pytest.mark.parametrize(
    ("first", "source"), [(0, b"next"), (20, b"next"), (40_000, b"ssrc"), (0, b"ssrc")], ids=str
)
def test_a_sender_may_restart_with_another_source_or_matrix(first, source):
    old, new = varied(32), varied(30, first, seed=2, source=source)
    before, after = on_the_wire(old), without(on_the_wire(new, "5x3"), new[5:9])
    # The old stream's last columns come late, and must not be used on the new one.
    given, counts = repaired(before[:-4] + after[:8] + before[-4:] + after[8:])
    assert (given, counts.lost, counts.damaged) == (old + new, 0, 0)


def test_a_clean_stream_is_never_held_and_a_gap_only_while_parity_can_come():
    packets, sink = varied(400), RtpReceiver()
    rectangle = [packets[place] for place in (320, 321, 324, 325)]
    waits = {}
    for port, datagram in without(on_the_wire(packets), rectangle):
        now = int.from_bytes(datagram[4:8]) / 3000 * 0.005
        given = sink.wake(now) + (sink.receive_parity if port else sink.receive)([datagram], now)
        waits |= {each: now - packets.index(each) * 0.005 for each in given}
    assert [place for place in range(320) if waits[packets[place]] > 1e-9] == []
    assert 0.16 < max(waits.values()) < 0.22  # two matrices of 16 packets, and a little
    assert (len(waits), sink.counts.lost, sink.hold_seconds) == (396, 4, pytest.approx(0.36))


def test_the_last_packet_is_rebuilt_with_nothing_after_it():
    packets, sink = varied(4), RtpReceiver()
    assert (
        sink.receive(packets[:3], 0) + sink.receive_parity([parity(packets, 1, True)], 0)
        == packets[:3]
    )
    assert sink.wake(sink.due) == packets[3:]


def test_parity_that_leaves_out_extensions_as_gstreamers_does_gives_the_payload():
    payloads = [bytes([number]) * 40 for number in range(8)]
    bare = [packet(number, payload) for number, payload in enumerate(payloads)]
    packets = [
        packet(number, payload, extension=b"ext!") for number, payload in enumerate(payloads)
    ]
    wire = [(0, each) for each in packets if each != packets[1]]
    given, _ = repaired([*wire, (4, parity(bare[:4], 1, True)), (4, parity(bare[4:], 1, True))])
    assert given == [packets[0], bare[1], *packets[2:]]


GOOD = parity([packet(number) for number in range(4)], 1, True)


@pytest.mark.parametrize(
    ("port", "datagram", "cause"),
    [
        (0, b"", "not RTP"),
        (0, b"\x47" * 188, "not RTP"),
        (0, b"\x80\xc8" + bytes(26), "not RTP"),
        (0, b"\x90" + packet(1)[1:], "not RTP"),
        (0, packet(9000, source=b"else"), "lone RTP packet"),
        (2, GOOD[:20], "parity header"),
        (2, xor([GOOD, bytes(17) + b"\1"]), "not that of SMPTE"),
        (2, xor([GOOD, bytes(25) + b"\3"]), "not consecutive"),
        (2, xor([GOOD, bytes(26) + b"\4"]), "covers no packets"),
        (2, xor([GOOD, bytes(14) + b"\1"]), "contradicts"),
        (2, GOOD[:-1], "contradicts"),
    ],
)
def test_what_cannot_be_is_counted_dropped_and_logged(port, datagram, cause, caplog):
    packets = [packet(number) for number in (0, 2, 3)]
    given, counts = repaired([*((0, each) for each in packets), (port, datagram)])
    assert (given, counts) == (packets, PacketCounts(delivered=3, lost=1, damaged=1))
    assert [cause in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("seed", range(40))
def test_no_header_makes_it_raise_or_miscount(seed):
    rng = random.Random(seed)
    wire = on_the_wire(varied(60, first=65500, seed=seed), rng.choice(["1x1", "3x2", "4x4"]))

    def mutated(datagram):
        fields = bytearray(datagram)
        fields[rng.randrange(min(28, len(fields)))] = rng.choice(
            [0, 1, 2, 0x90, 255, rng.randrange(256)]
        )
        return bytes(fields)

    mixed = [
        (port, mutated(d) if rng.random() < 0.3 else d) for port, d in wire if rng.random() < 0.85
    ]
    given, counts = repaired(mixed, RtpReceiver(rng.choice([None, 0])))
    assert counts.delivered == len(given) > 10


@pytest.mark.parametrize("flood", ["gaps", "parity"])
def test_memory_is_bounded_whatever_arrives(flood):
    sink = RtpReceiver(hold=3600)
    for number in range(0, 8000, 2):
        sink.receive([packet(number if flood == "gaps" else number // 2)], 0)
        sink.receive_parity([parity([packet(number + n) for n in (1, 3)], 2, False)], 0)
    stream = sink._stream
    assert (
        max(sink.held_packets, len(stream.session.packets), stream.session.tidy() // 1000) <= 1300
    )


def test_a_line_that_lacks_a_packet_has_no_parity_and_a_late_packet_completes_it():
    packets, sender = varied(8), RtpSender("2x2")
    sent = [d[12:] for place in (0, 2, 3, 1, 1, 4, 6, 7) for _, d in sender.send(packets[place])]
    rows, columns = matrix_parity(packets[:4], 2)
    assert sent == [d[12:] for d in (rows[1], rows[0], *columns, parity(packets[6:], 1, True))]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [("5", "COLUMNSxROWS"), ("0x5", "columns must"), ("21x20", "limit of 400")],
)
def test_a_bad_matrix_is_named(matrix, message):
    with pytest.raises(CodingError, match=message):
        RtpSender(matrix)
