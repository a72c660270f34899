"""Datagrams whose CRC holds, but which no sender would write."""

import random
import zlib

import pytest

from fecd.coding import available_kernels
from fecd.packets import Receiver, Sender

HEADER_BYTES = 15


def resealed(fields):
    return bytes(fields) + zlib.crc32(fields).to_bytes(4)


def renumbered(datagram, number):
    return resealed(datagram[:11] + number.to_bytes(4) + datagram[15:-4])


def test_two_groups_that_claim_one_packet_do_not_raise():
    receiver = Receiver()
    for text in (
        "10010101010101010100010000000000008d51fd2c",
        "10010101010101000100010000000100006351fc25",
        "1001010101010101010000000000001b6743a3",
    ):
        receiver.receive(bytes.fromhex(text))
    assert receiver.counts.delivered <= 2


def test_a_jump_that_no_link_could_make_is_damaged_and_the_session_goes_on():
    sender, receiver = Sender(), Receiver()
    [first], [second] = sender.send(b"a"), sender.send(b"b")
    given = [receiver.receive(each) for each in (first, renumbered(first, 2**32 - 2), second)]
    receiver.close()
    assert (given, receiver.counts.lost, receiver.counts.damaged) == ([[b"a"], [], [b"b"]], 0, 1)


def test_a_second_datagram_after_such_a_jump_starts_afresh():
    [first], receiver = Sender().send(b"a"), Receiver()
    given = [
        receiver.receive(renumbered(first, number)) for number in (0, 2**31, 2**31 + 1, 2**31 + 2)
    ]
    receiver.close()
    assert (given, receiver.counts.lost) == ([[b"a"], [], [b"a", b"a"], [b"a"]], 0)


def mutated(rng, datagram, header_bytes):
    fields = bytearray(datagram[:-4])
    for _ in range(rng.randint(1, 3)):
        place = rng.choice([0, *range(7, header_bytes)])
        fields[place] = rng.choice([0, 1, 2, 3, 255, fields[place] ^ 1, rng.randrange(256)])
    if rng.random() < 0.2:
        fields = fields[: rng.randint(header_bytes, len(fields))] + rng.randbytes(rng.randrange(3))
    return resealed(fields)


@pytest.mark.parametrize("kernel", [available_kernels()[0], "numpy"])
@pytest.mark.sampled(1)
def test_no_header_makes_a_receiver_raise(kernel):
    recovered = 0
    for seed in range(200):
        rng = random.Random(seed)
        groups = {
            "data": rng.randint(1, 4),
            "parity": rng.randint(1, 3),
            "depth": rng.randint(1, 2),
        }
        window = {"overhead": rng.choice([0.5, 2]), "window": rng.randint(1, 6)}
        sender = Sender(**rng.choice([groups, window]), ask_for_reports=True)
        datagrams = [
            each for _ in range(12) for each in sender.send(rng.randbytes(rng.randrange(4)))
        ]
        receiver, given = (
            Receiver(kernel=kernel, ordered=seed % 2, on_report=lambda report: None),
            0,
        )
        for datagram in rng.choices(datagrams, k=40):
            given += len(
                receiver.receive(
                    mutated(rng, datagram, HEADER_BYTES) if rng.random() < 0.4 else datagram
                )
            )
        assert all(0 <= report.arrived <= report.expected for report in receiver.reports().values())
        given += len(receiver.close())
        assert receiver.counts.delivered == given and receiver.counts.lost < 1 << 28
        recovered += receiver.counts.recovered
    assert recovered > 100
