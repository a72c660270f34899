"""Whatever `encode` says that a stream survives, it does."""

import io
import random
import re

import pytest

import fecd.stream
from fecd.coding import UncorrectableError
from fecd.stream.format import SYNC
from tests.support.processes import run_fecd

SIZES = [300, 2600, 4100, 11_000, 40_000, 120_000, 300_000, 1_000_000, 3_000_000]
OVERHEADS = [None, 0.01, 0.02, 0.05, 0.1, 0.25, 1.0, 4.0]
SECTOR = 4096


def encoded(size, overhead, **options):
    data, sink = random.Random(size).randbytes(size), io.BytesIO()
    with fecd.stream.open(sink, "wb", overhead=overhead, **options) as writer:
        writer.write(data)
    return data, sink.getvalue(), writer.facts


def comes_back(data, stream):
    try:
        return fecd.stream.open(io.BytesIO(stream)).read() == data
    except UncorrectableError:
        return False


def wiped(stream, start, size):
    return stream[:start] + bytes(len(stream[start : start + size])) + stream[start + size :]


def slots_of(stream):
    return [match.start() for match in re.finditer(re.escape(SYNC), stream)]


def spoilt(stream, starts):
    """Spoils the frames that start there, and no header."""
    damaged = bytearray(stream)
    all_starts = slots_of(stream)
    for start in starts:
        later = [each for each in all_starts if each > start]
        room = (later[0] if later else len(stream)) - start
        damaged[start : start + room // 2] = random.Random(start).randbytes(room // 2)
    return bytes(damaged)


@pytest.mark.sampled(6)
@pytest.mark.parametrize("overhead", OVERHEADS)
@pytest.mark.parametrize("size", SIZES)
def test_each_claim_holds_and_ten_kilobytes_buy_a_sector(size, overhead):
    data, stream, facts = encoded(size, overhead)
    rng, slots = random.Random(1), slots_of(stream)
    run = facts["rebuildable_run_bytes"]
    if max(len(stream) - size, (overhead or 0) * size) >= 10_000:
        assert run >= SECTOR

    # A run does most harm where it starts or ends just inside a slot.
    edges = [*slots[:2], *rng.choices(slots, k=2), *slots[-facts["parity_frames"] - 2 :][:3]]
    starts = [
        0,
        len(stream) - run,
        *(edge - 40 for edge in edges),
        *(edge + 200 - run for edge in edges),
    ]
    for start in {max(start, 0) for start in starts}:
        assert comes_back(data, wiped(stream, start, run)), start
        assert comes_back(data, stream[:start] + stream[start + run :]), start

    certain = facts["rebuildable_frames"]
    for stride in (1, 2, 3):
        assert comes_back(data, spoilt(stream, slots[::stride][:certain]))


def test_a_small_file_survives_each_sector_within_its_budget():
    data, stream, _ = encoded(120_000, 0.1)
    assert len(stream) <= 132_000
    assert all(comes_back(data, wiped(stream, at, SECTOR)) for at in range(0, len(stream), 1500))


@pytest.mark.parametrize("options", [{"frame_size": 1000}, {"code": "reed_solomon(255, 251)"}])
def test_so_does_one_whose_frames_or_code_were_chosen(options):
    data, stream, _ = encoded(100_000, 0.1, **options)
    assert all(comes_back(data, wiped(stream, at, SECTOR)) for at in range(0, len(stream), 7000))


@pytest.mark.slow
def test_what_is_called_likely_is_and_even_spacing_is_no_worse(monkeypatch):
    monkeypatch.setattr("secrets.token_bytes", random.Random(1).randbytes)
    data, stream, facts = encoded(8_000_000, 0.05)
    slots, likely = slots_of(stream), facts["likely_rebuildable_frames"]
    assert facts["rebuildable_frames"] < likely < facts["parity_frames"]
    at_random = [random.Random(seed).sample(slots, likely) for seed in range(40)]
    assert sum(comes_back(data, spoilt(stream, each)) for each in at_random) >= 33
    evenly = [slots[40::stride][:likely] for stride in range(2, len(slots) // likely)]
    assert sum(comes_back(data, spoilt(stream, each)) for each in evenly) >= 0.8 * len(evenly)


def test_holes_at_the_spacing_of_the_groups_do_not_all_fall_in_one(monkeypatch):
    monkeypatch.setattr("secrets.token_bytes", random.Random(1).randbytes)
    data, stream, facts = encoded(3_000_000, 0.05)
    slots, holes = slots_of(stream), facts["rebuildable_frames"] + 1
    outcomes = [
        comes_back(data, spoilt(stream, slots[40::stride][:holes])) for stride in range(8, 48, 4)
    ]
    assert sum(outcomes) >= 8


def test_the_command_tells_what_is_certain_from_what_is_likely():
    said = run_fecd("encode", "--overhead", "5%", stdin=bytes(3_000_000)).err
    assert re.search(r"certain to rebuild any \d+ spoilt frames, and 9 times in 10, \d+ at", said)
