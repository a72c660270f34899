"""Pauses, echoes and turns on a line, on a simulated clock."""

import random

import pytest

from fecd.channel import Link
from fecd.coding import CodingError
from fecd.coding.algebra import cut
from fecd.framing import BodyCoder, CarrierSense, Deframer, EchoFilter, Framer, Message

GOLAY = "golay-24-12"
CODES = [GOLAY, "reed_solomon(255, 249)"]


@pytest.mark.parametrize("code", CODES)
def test_a_message_survives_a_pause_at_any_place(code):
    wire = Framer(code).send(b"reading", 7)
    for place in range(1, len(wire)):
        deframer = Deframer(code)
        found = deframer.receive(wire[:place]) + deframer.flush(keep_unfinished=True)
        found += deframer.receive(wire[place:]) + deframer.flush()
        assert [each.payload for each in found] == [b"reading"]
        assert deframer.counts.uncorrectable == 0


def test_a_pause_frees_the_messages_behind_a_cut_one_and_keeps_the_next():
    framer = Framer(GOLAY)
    long, short, last = (framer.send(each) for each in (bytes(200), b"short", b"last"))
    deframer = Deframer(GOLAY)
    assert deframer.receive(long[:30] + short + last[:15]) == []
    assert deframer.flush(keep_unfinished=True) == [Message(b"short")]
    assert deframer.receive(last[15:]) == [Message(b"last")]
    counts = deframer.counts
    assert (counts.delivered, counts.uncorrectable, counts.bytes_skipped) == (2, 1, 30)


def test_a_pause_ends_a_message_that_lost_a_byte_or_is_beyond_repair():
    wire = Framer(GOLAY).send(b"reading")
    deframer = Deframer(GOLAY)
    deframer.receive(wire[:20] + wire[21:])
    assert deframer.flush(keep_unfinished=True) == [Message(b"reading", slips=1)]
    deframer.receive(wire[:9] + bytes(len(wire) - 9))
    assert deframer.flush(keep_unfinished=True) == []
    assert deframer.counts.uncorrectable == 1
    with pytest.raises(CodingError, match="own messages"):
        Deframer("ax100()").flush(keep_unfinished=True)


def filtered(echoes, line, piece=5):
    """What passes of these bytes, once every echo is overdue."""
    passed = b"".join(echoes.receive(each, now=0) for each in cut([line], piece))
    return passed + echoes.receive(b"", now=2)


def ruined(wire):
    return Link("bsc(0.15)", seed=1).send([wire])[0].data


ECHOES = {
    "whole": lambda wire: wire,
    "flipped": lambda wire: wire[:10] + bytes([wire[10] ^ 5]) + wire[11:],
    "a byte short": lambda wire: wire[:20] + wire[21:],
    "a byte long": lambda wire: wire[:20] + b"x" + wire[20:],
    "beyond repair": ruined,
}


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("damage", ECHOES)
@pytest.mark.parametrize("answer", [b"open the valve", b"open the valvE"])
@pytest.mark.parametrize("piece", [1, 1000])
def test_an_echo_is_removed_in_any_state_and_the_same_bytes_after_it_are_not(
    code, damage, answer, piece
):
    ours, theirs = Framer(code).send(b"open the valve", 7), Framer(code).send(answer, 7)
    echoes = EchoFilter(BodyCoder(code, 1))
    echoes.expect(ours, deadline=1)
    assert filtered(echoes, b"hiss" + ECHOES[damage](ours) + theirs, piece) == b"hiss" + theirs
    assert (echoes.removed, echoes.missing) == (1, 0)


CUTS = {
    "its end": lambda wire: (wire[:size] for size in range(4, len(wire))),
    "its start": lambda wire: (wire[size:] for size in range(5, len(wire) - 8)),
    "its middle": lambda wire: (wire[:10] + wire[size:] for size in range(13, len(wire) - 8)),
}


@pytest.mark.parametrize("code", [*CODES, "reed_solomon(255, 239)"])
@pytest.mark.parametrize("lost", CUTS)
@pytest.mark.parametrize("answer", [b"open the valve", b"done", None])
def test_a_cut_echo_is_removed_and_takes_nothing_of_the_answer(code, lost, answer):
    ours = Framer(code).send(b"open the valve", 7)
    theirs = b"" if answer is None else Framer(code).send(answer, 7)
    coder = BodyCoder(code, 1)
    for index, echo in enumerate(CUTS[lost](ours)):
        echoes = EchoFilter(coder)
        echoes.expect(ours, deadline=1)
        assert filtered(echoes, echo + theirs, (1, 1000)[index % 2]) == theirs, len(echo)
        assert (echoes.removed, echoes.missing) == (1, 0)


def test_a_devices_damaged_message_is_not_taken_for_a_cut_echo():
    ours, theirs = Framer(GOLAY).send(bytes(20), 7), Framer(GOLAY).send(b"x" * 20, 7)
    for line, passed in (
        (theirs[:30] + ours, theirs[:30]),
        (ours[:-4] + theirs[:30], theirs[:30]),
        (ours[:4] + b"junk" + ours[4:], ours[:4]),  # all of it is the one echo
    ):
        echoes = EchoFilter(BodyCoder(GOLAY, 1))
        echoes.expect(ours, deadline=1)
        assert filtered(echoes, line) == passed


def test_a_message_that_starts_as_an_echo_is_given_up_on_keeps_its_start():
    ours, theirs = Framer(GOLAY).send(b"on"), Framer(GOLAY).send(b"ok")
    echoes = EchoFilter(BodyCoder(GOLAY, 1))
    echoes.expect(ours, deadline=1)
    assert echoes.receive(theirs[:7], now=1) + echoes.receive(theirs[7:], now=1.01) == theirs


def test_a_message_much_like_ours_passes_before_the_echo_or_in_its_place():
    ours, theirs = Framer(GOLAY).send(bytes(64)), Framer(GOLAY).send(bytes(63) + b"x")
    for line, missing in ((theirs + ours, 0), (theirs, 1)):
        echoes = EchoFilter(BodyCoder(GOLAY, 1))
        echoes.expect(ours, deadline=1)
        assert (filtered(echoes, line), echoes.missing) == (theirs, missing)
        assert echoes.receive(ours, now=3) == ours


@pytest.mark.parametrize("code", CODES)
def test_no_echo_of_a_burst_gets_through_a_noisy_line(code):
    rng = random.Random(1)
    framer = Framer(code)
    wires = [framer.send(rng.randbytes(rng.randrange(30))) for _ in range(200)]
    echoes = EchoFilter(BodyCoder(code, 1))
    for wire in wires:
        echoes.expect(wire, deadline=1)
    link = Link("bsc(0.01) + slip(0.002) + chatter(0.2, 16)", seed=1)
    line = b"".join(each.data for each in link.send(wires))
    deframer = Deframer(code)
    assert deframer.receive(filtered(echoes, line, 64)) + deframer.flush() == []
    assert echoes.removed + echoes.missing == 200
    assert echoes.missing <= 4


def test_a_line_is_busy_until_a_gap_after_a_message_however_it_is_cut():
    wire = Framer(GOLAY).send(b"reading")
    carrier = CarrierSense(BodyCoder(GOLAY, 1), gap=0.02)
    assert not carrier.is_busy(0)
    steps = [
        (wire[:2], 0.0, True),
        (wire[2:15], 0.01, True),
        (b"", 1.0, True),  # between a radio's pieces
        (wire[15:], 1.1, True),
        (b"", 1.13, False),
        (wire[:20] + wire[21:], 2.0, True),
        (b"", 2.03, False),
        (wire[:15], 3.0, True),
        (b"", 4.9, True),
        (b"", 5.0, False),  # the rest never came
    ]
    for data, now, is_busy in steps:
        carrier.hear(data, now)
        assert carrier.is_busy(now) == is_busy, now


@pytest.mark.parametrize("sizes", [[10], [255], [255, 10, 10]], ids=str)
def test_the_gap_follows_a_message_however_long_the_line_was_busy(sizes):
    byte_seconds = 1 / 120
    carrier = CarrierSense(BodyCoder(GOLAY, 1), gap=4 * byte_seconds)
    line = b"".join(Framer(GOLAY).send(bytes(size)) for size in sizes)
    for index, byte in enumerate(line):
        carrier.hear(bytes([byte]), index * byte_seconds)
        assert carrier.is_busy((index + 0.9) * byte_seconds), index
    assert carrier.is_busy((index + 3.9) * byte_seconds)
    assert not carrier.is_busy((index + 4.1) * byte_seconds)


def test_hiss_does_not_keep_a_line_busy_but_a_message_in_it_does():
    carrier = CarrierSense(BodyCoder(GOLAY, 1), gap=0.02)
    for step in range(300):
        carrier.hear(b"hiss", step / 100)
    assert not carrier.is_busy(3)
    carrier.hear(Framer(GOLAY).send(b"reading")[:15], 3)
    assert carrier.is_busy(3)
