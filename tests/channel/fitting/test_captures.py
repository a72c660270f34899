"""Captures as real systems make them."""

import pytest

from fecd.channel import fit_losses
from fecd.packets import Sender
from fecd.values import CodingError
from tests.support.records import ethernet, ip_packet, pcap, pcapng, rtp


def steady(numbers, began=0, first_number=0, first_timestamp=0, **where):
    """A packet each 10 ms, with a clock of 90 kHz."""
    return [
        (
            began + 10_000 * n,
            ethernet(rtp(first_number + n, first_timestamp + 900 * n, b"%d" % began), **where),
        )
        for n in numbers
    ]


def joined_by_the_system(datagrams):
    """Up to seven of one size travel as one."""
    batches = [[datagrams[0]]]
    for datagram in datagrams[1:]:
        if len(datagram) == len(batches[-1][0]) and len(batches[-1]) < 7:
            batches[-1].append(datagram)
        else:
            batches.append([datagram])
    return [(1000 * n, ethernet(b"".join(batch))) for n, batch in enumerate(batches)]


@pytest.mark.parametrize("kind", ["fecd", "keyed", "RTP"])
def test_joined_datagrams_are_split_or_refused_if_cut_short(kind, read):
    sender = Sender(key=b"secret" if kind == "keyed" else None)
    datagrams = [each for _ in range(300) for each in sender.send(bytes(100))]
    if kind == "RTP":
        datagrams = [rtp(n, 900 * n, bytes(100), source=bytes(4)) for n in range(300)]
    del datagrams[3]
    frames = joined_by_the_system(datagrams)
    assert read(pcap(frames)).lost.tolist() == [n == 3 for n in range(300)]
    with pytest.raises(CodingError, match=r"tcpdump -s 0|no stream"):
        read(pcap([(time, frame[:96]) for time, frame in frames]))


@pytest.mark.parametrize("outage", [50, 5000, 40_000, 65_500, 140_000])
def test_a_long_outage_is_all_counted(outage, read):
    record = read(pcap(steady([*range(300), *range(300 + outage, 600 + outage)])))
    assert record.lost.tolist() == [False] * 300 + [True] * outage + [False] * 300
    assert (record.duplicates, record.reordered, record.notes) == (0, 0, ())


@pytest.mark.parametrize(
    ("first_number", "first_timestamp"),
    [
        (0, 0),
        (290, 10**9),
        (320, 10**9),
        (2000, 10**9),
        (9000, 450_000),
        (65_500, 10**9),
        (50_000, 0),
    ],
)
def test_a_sender_that_starts_again_has_lost_nothing(first_number, first_timestamp, read):
    record = read(
        pcap(steady(range(300)) + steady(range(300), 5_000_000, first_number, first_timestamp))
    )
    assert (len(record.lost), record.lost.sum(), record.duplicates) == (600, 0, 0)
    assert "started again: 1" in record.notes[0]


def test_late_and_repeated_packets_are_no_restart(read):
    frames = steady(range(400))
    order = [1, 0, *range(2, 50), *range(51, 300), 50, 20, *range(300, 400)]
    record = read(pcap([(10_000 * n, frames[place][1]) for n, place in enumerate(order)]))
    assert (record.lost.sum(), record.duplicates, record.reordered, record.notes) == (0, 1, 2, ())


def test_two_groups_with_one_source_id_and_port_are_two_streams(read):
    frames = steady(range(60), to=(239, 0, 0, 1)) + steady([0, 2, 3, 4], 0, 900, to=(239, 0, 0, 2))
    capture = pcap(sorted(frames))
    assert read(capture).lost.tolist() == [False] * 60
    assert "239.0.0.2:5004" in read(capture).notes[0]
    assert read(capture, "239.0.0.2").lost.tolist() == [0, 1, 0, 0, 0]


def test_timestamps_that_go_backwards_give_no_delays(read):
    shown_at = [4 * (n // 4) + [3, 0, 1, 2][n % 4] for n in range(100)]
    record = read(pcap([(40_000 * n, ethernet(rtp(n, 3600 * shown_at[n]))) for n in range(100)]))
    assert fit_losses(record).model == "loss(0)" and "B-frames" in record.notes[0]


def test_each_packet_is_read_by_its_own_interface(read):
    frames = [(10_000 * n + 2000 * (n % 2), ip_packet(rtp(n, 900 * n)), 1) for n in range(100)]
    record = read(pcapng([(0, ethernet(b"other")), *frames], interfaces=[(1, 6), (101, 9)]))
    assert not record.lost.any() and record.delays.max() == pytest.approx(0.002, rel=0.1)


def test_vlans_and_ipv6_with_options_are_read(read):
    def frame(n):
        udp = ip_packet(rtp(n, 900 * n))[20:]
        ip = bytes([0x60, 0, 0, 0, 0, 8 + len(udp), 0, 64]) + bytes(31) + b"\1"
        return bytes(12) + b"\x81\0\0\7\x86\xdd" + ip + bytes([17]) + bytes(7) + udp

    record = read(pcap([(10_000 * n, frame(n)) for n in (0, 1, 3, 4)]))
    assert (record.form, record.lost.sum()) == ("a capture of RTP to [::1]:5004", 1)
