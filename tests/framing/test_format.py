"""The bytes of a message."""

import json
import random

import pytest

from fecd.coding import CodingError, LimitError
from fecd.framing import Deframer, Framer, Message
from tests.support import plain_messages as reference
from tests.support.processes import ROOT

GOLDEN = json.loads((ROOT / "tests/golden/messages-v1.json").read_text())


@pytest.mark.parametrize(
    ("code", "depth"),
    [
        ("golay-24-12", 1),
        ("golay-23-12", 5),
        ("hamming-7-4", 8),
        ("rds-cyclic-a-26-16", 2),
        ("reed_solomon(255, 249)", 1),
        ("reed_solomon(40, 30)", 3),
    ],
)
def test_messages_are_what_the_manual_says(code, depth):
    rng = random.Random(1)
    framer = Framer(code, depth)
    for number, size in enumerate([0, 1, 20, 23, 242, 243, 255]):
        payload = rng.randbytes(size)
        wire = framer.send(payload, 200)
        assert wire == reference.message(code, depth, payload, 200, number)
        assert len(wire) == framer.wire_size(size)


@pytest.mark.parametrize("case", GOLDEN, ids=lambda case: f"{case['code']}-{case['interleave']}")
def test_released_messages_are_still_written_and_read(case):
    payloads = list(map(bytes.fromhex, case["payloads"]))
    framer = Framer(case["code"], case["interleave"])
    assert [framer.send(each, case["address"]).hex() for each in payloads] == case["wires"]

    deframer = Deframer(case["code"], case["interleave"])
    found = deframer.receive(bytes.fromhex("".join(case["wires"]))) + deframer.flush()
    assert found == [Message(each, case["address"]) for each in payloads]


def test_the_sizes_for_a_reading():
    assert [Framer(code).wire_size(20) for code in ("golay-24-12", "reed_solomon(255, 249)")] == [
        61,
        40,
    ]


def test_what_cannot_be_sent_is_refused_and_takes_no_number():
    framer = Framer("golay-24-12")
    with pytest.raises(LimitError, match="255"):
        framer.send(bytes(256))
    with pytest.raises(CodingError, match="address"):
        framer.send(b"", 256)
    with pytest.raises(LimitError, match="longest message"):
        Framer("repetition(63)")
    assert framer.send(b"") == reference.message("golay-24-12", 1, b"", 0, 0)
