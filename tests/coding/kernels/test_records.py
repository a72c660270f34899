"""A stream's data records in each kernel, beside the bytes that docs/formats.md gives them."""

import array
import random

import pytest

from fecd.coding import available_kernels
from fecd.coding.kernels import select_kernel

SIZE = 40
MASK = random.Random(1).randbytes(17 + SIZE + 7)
NUMBERS = [0x0102030405, 7, 8, 6]
OFFSET = 0x060708090A0B0C
DATA = random.Random(2).randbytes(SIZE * len(NUMBERS))


@pytest.fixture(params=available_kernels())
def path(request):
    return select_kernel(request.param)


def record(place, ending=b"\x80"):
    head = bytes(5) + NUMBERS[place].to_bytes(5) + (OFFSET + place * SIZE).to_bytes(7)
    return (head + DATA[place * SIZE :][:SIZE] + ending).ljust(len(MASK), b"\0")


def masked(record):
    return bytes(byte ^ over for byte, over in zip(record, MASK, strict=True))


@pytest.mark.parametrize("ending", [b"\x80", b"abc\x81"])
def test_records_are_kept_plain_and_given_masked(path, ending):
    rows = bytearray(b"\xff" * len(NUMBERS) * (len(MASK) + 3))
    records = [record(place, ending) for place in range(len(NUMBERS))]
    given = path.write_records(rows, array.array("Q", NUMBERS), OFFSET, DATA, ending, MASK)
    assert given == b"".join(map(masked, records))
    assert rows == b"".join(each + bytes(3) for each in records)


def read(path, records, offset=OFFSET):
    """The data, and the shards that a ring of 11 rows then holds, by their numbers."""
    rows = bytearray(11 * len(MASK))
    index = array.array("q", [-1] * 2 * 11)
    data = path.read_records(records, MASK, offset, SIZE, rows, index)
    held = [
        (number, size) for number, size in zip(index[::2], index[1::2], strict=True) if size > 0
    ]
    return data, {number: rows[number % 11 * len(MASK) :][:size] for number, size in held}


def test_reading_stops_at_a_change_in_any_byte_but_the_number_and_the_data(path):
    sound = b"".join(masked(record(place)) for place in range(len(NUMBERS)))
    shards = [(number, record(place)[10:].rstrip(b"\0")) for place, number in enumerate(NUMBERS)]
    assert read(path, sound) == (DATA, dict(shards))
    assert read(path, sound, OFFSET + 1) == (b"", {})
    for at in [*range(5), *range(10, 17), *range(17 + SIZE, len(MASK))]:
        changed = bytearray(sound)
        changed[2 * len(MASK) + at] ^= 1
        assert read(path, changed) == (DATA[: 2 * SIZE], dict(shards[:2])), at
