"""Finding messages in a damaged stream, and counting them."""

import operator
import random
import tracemalloc

import pytest

from fecd.channel import Link
from fecd.framing import Deframer, Framer, Message, MessageCounts
from fecd.framing.body import SizedCoder
from tests.support import plain_messages as reference

GOLAY = "golay-24-12"
CODES = [GOLAY, "reed_solomon(255, 249)"]


def deframe(line, code=GOLAY, depth=1):
    deframer = Deframer(code, depth)
    return deframer.receive(line) + deframer.flush(), deframer.counts


def flipped(data, *bits):
    return (int.from_bytes(data) ^ sum(1 << 8 * len(data) - 1 - bit for bit in bits)).to_bytes(
        len(data)
    )


def test_a_damaged_marker_and_head_are_read_and_only_the_bodys_bits_count():
    wire = Framer(GOLAY).send(b"reading", 7)
    damaged = flipped(wire, 0, 9, 18, 27, 32, 33, 50, 56, 57, 58, 100)
    assert deframe(b"noise" + damaged) == (
        [Message(b"reading", 7, 4)],
        MessageCounts(delivered=1, bits_corrected=4, bytes_skipped=5),
    )


@pytest.mark.parametrize("code", CODES)
def test_a_byte_that_slips_anywhere_is_repaired(code):
    framer = Framer(code)
    wire, after = framer.send(b"twenty bytes of data"), framer.send(b"next")
    for place in range(len(wire)):
        for damaged in (wire[:place] + wire[place + 1 :], wire[:place] + b"\x5a" + wire[place:]):
            messages, counts = deframe(damaged + after, code)
            assert [each.payload for each in messages] == [b"twenty bytes of data", b"next"], place
            assert counts.uncorrectable == counts.lost == 0
            assert counts.slips == 1 or place < 7 or place >= len(wire) - 3


@pytest.mark.parametrize("code", CODES)
def test_a_message_that_is_cut_anywhere_does_not_swallow_the_next(code):
    framer = Framer(code)
    long, short = framer.send(bytes(200)), framer.send(b"short")
    for length in range(0, len(long) - 4, 3):
        messages, counts = deframe(long[:length] + short, code)
        assert [each.payload for each in messages] == [b"short"]
        assert counts.uncorrectable == 1 or length < 7


def test_a_payload_that_holds_a_message_is_only_a_payload():
    code = CODES[1]
    inner = Framer(code).send(b"open the valve", 1)
    outer = Framer(code).send(inner, 2)
    assert deframe(outer, code)[0] == [Message(inner, 2)]
    assert deframe(outer[7:], code)[0] == []


@pytest.mark.parametrize(
    ("code", "depth"), [(GOLAY, 1), (GOLAY, 4), (CODES[1], 1), ("bch-63-45", 1)]
)
def test_a_bad_line_gives_only_what_was_sent_however_it_is_cut(code, depth):
    rng = random.Random(1)
    framer = Framer(code, depth)
    sent = [(rng.randbytes(rng.randrange(4, 40)), rng.randrange(3)) for _ in range(300)]
    line = b"".join(framer.send(b"", address) for address in range(3))
    wires = [framer.send(*each) for each in sent]
    link = Link("bsc(0.01) + slip(0.003) + chatter(0.3, 20) + loss(0.05)", seed=1)
    line += b"".join(each.data for each in link.send(wires))
    line += b"".join(framer.send(b"", address) for address in range(3))  # so that every loss shows

    messages, counts = deframe(line, code, depth)
    found = [(each.payload, each.address) for each in messages[3:-3]]
    assert found == [each for each in sent if each in found]
    assert 100 < counts.delivered == len(messages)
    assert counts.delivered + counts.lost == len(sent) + 6
    assert 0 < counts.uncorrectable <= counts.lost

    deframer = Deframer(code, depth)
    cuts = sorted(rng.choices(range(len(line)), k=len(line) // 3))
    chunks = [line[start:end] for start, end in zip([0, *cuts], [*cuts, len(line)], strict=True)]
    assert [
        each for chunk in chunks for each in deframer.receive(chunk)
    ] + deframer.flush() == messages
    assert deframer.counts == counts


@pytest.mark.parametrize(
    ("numbers", "lost", "restarts"),
    [
        ([500, 501, 505], 3, 0),
        ([500, 0, 1], 0, 1),
        ([60_000, 0], 0, 1),
        ([500, 2], 2, 1),
        ([65_534, 65_535, 4096], 0, 0),
        ([65_534, 4097], 2, 0),
    ],
)
def test_gaps_are_losses_and_a_restart_is_not(numbers, lost, restarts):
    line = b"".join(reference.message(GOLAY, 1, b"", 9, number) for number in numbers)
    deframer = Deframer(GOLAY)
    deframer.receive(line + reference.message(GOLAY, 1, b"", 4, 77))
    assert deframer.counts_by_address == {
        4: MessageCounts(delivered=1),
        9: MessageCounts(delivered=len(numbers), lost=lost, restarts=restarts),
    }


def test_no_input_makes_it_hold_more_than_a_few_messages():
    starts = Framer(GOLAY).send(bytes(255))[:7]
    deframer = Deframer(GOLAY)
    deframer.receive(starts * 100)
    tracemalloc.start()
    for chunk in (starts * 600, random.Random(1).randbytes(200_000), bytes(200_000)):
        assert deframer.receive(chunk) == []
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300_000  # the last chunk among them


def test_a_payload_that_cancels_the_whitening_is_found_in_a_damaged_message():
    """The limit that the manual states."""
    code = CODES[1]
    inner = Framer(code).send(b"open the valve", 1)
    payload_at = slice(10, 10 + len(inner))
    whitening = Framer(code).send(bytes(len(inner)), 2)[payload_at]
    payload = bytes(map(operator.xor, inner, whitening))
    outer = Framer(code).send(payload, 2)
    assert deframe(outer, code)[0] == [Message(payload, 2)]
    assert deframe(outer[7:], code)[0] == [Message(b"open the valve", 1)]


@pytest.mark.parametrize(("code", "size"), [("reed_solomon(255, 15)", 100), ("bch(63, 16)", 80)])
def test_a_slow_code_repairs_slips_and_gives_up_on_noise_in_a_few_decodings(
    code, size, monkeypatch
):
    decodings, decode_many = [], SizedCoder.decode_many
    monkeypatch.setattr(
        SizedCoder,
        "decode_many",
        lambda coder, bodies: decodings.extend(bodies) or decode_many(coder, bodies),
    )
    rng = random.Random(1)
    payload = rng.randbytes(size)
    wire = Framer(code).send(payload)
    early, late = len(wire) // 5, len(wire) * 2 // 3
    for line, found in [
        (wire[:early] + wire[early + 1 :], [Message(payload, 0, slips=1)]),
        (wire[:late] + b"\x5a" + wire[late:], [Message(payload, 0, slips=1)]),
        (wire[:7] + rng.randbytes(len(wire)), []),
    ]:
        decodings.clear()
        assert deframe(line, code)[0] == found
        assert 0 < len(decodings) < 400
