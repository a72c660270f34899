import hashlib
import math
import random
import struct
import zlib

import numpy as np
import pytest

from fecd.channel import Link
from fecd.coding import CodingError, UncorrectableError, parse_code
from fecd.stream import cards, make_records
from fecd.stream.header import read_header
from fecd.stream.records import Assembler, Gap
from fecd.stream.slots import Splitter
from tests.support import brute
from tests.support.processes import ROOT
from tests.support.streams import read_stream, write_stream

GOLDEN = ROOT / "tests/golden"
DATA = random.Random(1).randbytes(40_000)
HEADER, PIECES = write_stream(DATA)  # a header, frames 0 to 3, a header, frames 4 to 9, and the end
STREAM, SLOT = b"".join(PIECES), HEADER.slot_size


@pytest.fixture
def read(fec):
    return lambda stream: read_stream(fec, stream)


def without(data, gaps):
    """What is left of `data` when the gaps are lost."""
    data = bytearray(data)
    for gap in gaps:
        data[gap.start : gap.end] = b"" if gap.end is None else bytes(gap.end - gap.start)
    return bytes(data)


@pytest.mark.parametrize("name", ["stream-v1-default.fec", "stream-v1-custom.fec"])
def test_version_1_files_open(read, name):
    data, account = read((GOLDEN / name).read_bytes())
    assert (data, account.ok, account.totals.detected) == ((GOLDEN / "stream-v1.txt").read_bytes(), True, 0)


def test_a_stream_is_what_the_format_page_says():
    code, data, stream_id = parse_code("hamming-7-4"), DATA[:300], b"12345678"
    header, pieces = write_stream(data, code, 3, 64, stream_id)
    assert zlib.decompress(header.deflated_rows, -15) == bytes([0x86, 0x4A, 0x2C, 0x1E, 0])
    definition = stream_id + struct.pack(">HHHII", 7, 4, 3, 64, header.copies) + header.deflated_rows
    mask = hashlib.shake_128(b"FECD").digest(67)
    body = b"FECD\1\0\0\0\1" + bytes(a ^ b for a, b in zip(definition.ljust(67, b"\0"), mask, strict=True))
    card = [*brute.unpacked(body + zlib.crc32(body).to_bytes(4)), *[0] * 7]

    def slot(kind, offset, content):
        record = stream_id + bytes([kind]) + offset.to_bytes(8) + len(content).to_bytes(4) + content.ljust(64, b"\0")
        return hashlib.sha256(stream_id).digest() + brute.checked_frame(code, record, 3)

    slots = [slot(0, at, data[at : at + 64]) for at in range(0, 300, 64)] + [
        slot(1, 300, hashlib.sha256(data).digest())
    ]
    size = len(slots[0]) * math.ceil(647 * header.copies / 8 / len(slots[0]))
    head = brute.packed(card * 2 * header.copies)[:size]
    assert pieces == [head, *slots[:4], head, *slots[4:]]


@pytest.mark.parametrize("data", [DATA[:9000], bytes(9000)], ids=["random", "zeros"])
def test_any_wiped_run_of_512_bytes_is_repaired(read, data):
    stream = b"".join(write_stream(data)[1])
    edges = [slot + shift for slot in range(0, len(stream), SLOT) for shift in (-511, -256, 0, 16, 4000)]
    for start in [at for at in [*edges, len(stream) - 512] if at >= 0]:
        hit = stream[start : start + 512]
        for wiped in (bytes(512), bytes(byte ^ 255 for byte in hit)):
            found, account = read(stream[:start] + wiped + stream[start + 512 :])
            assert (found == data, account.ok, account.totals.uncorrectable) == (True, True, 0), start


@pytest.mark.parametrize(
    "name", ["hamming-7-4", "golay-24-12", "repetition-5-1", "reed-muller-128-8", "repetition(16)"]
)
def test_header_markers_and_end_survive_the_most_errors_that_the_code_does(read, name):
    code, rng = parse_code(name), np.random.default_rng(3)
    header, pieces = write_stream(DATA[:700], code, interleave=1, frame_size=99)
    noisy = b""
    for piece in pieces:
        # Blocks are counted from the frame's start, and the same density covers the marker before it.
        lead = -256 % code.n
        blocks = np.tile(np.arange(code.n) < code.t, ((lead + 8 * len(piece)) // code.n + 1, 1))
        noisy += brute.packed(brute.unpacked(piece) ^ rng.permuted(blocks, axis=1).ravel()[lead:][: 8 * len(piece)])
    data, account = read(noisy)
    assert (data, account.ok) == (DATA[:700], True)
    assert read_header(iter([noisy[: header.size]]))[0].code == code


def test_the_header_survives_the_longest_burst_that_deep_interleaving_does():
    header, pieces = write_stream(b"", interleave=60_000, frame_size=32)
    burst = header.burst_bits // 8
    for start in (0, 2000, 4000):
        damaged = pieces[0][:start] + random.Random(1).randbytes(burst) + pieces[0][start + burst :]
        assert read_header(iter([damaged[: header.copies * 647 // 8]]))[0].interleave == 60_000


@pytest.mark.parametrize(("n", "k"), [(1024, 1010), (200, 100), (300, 3)])
def test_a_stream_carries_any_matrix(read, n, k):
    code = brute.random_code(np.random.default_rng(1), n, k, offset=True)
    data, account = read(b"".join(write_stream(DATA[:100], code)[1]))
    assert (data, account.ok) == (DATA[:100], True)


@pytest.mark.parametrize("change", [-3000, -1, 1, 3000, 30_000])
@pytest.mark.parametrize(("piece", "lost"), [(0, []), (2, [Gap(4096, 8192)]), (5, []), (10, [Gap(32768, 36864)])])
def test_dropped_or_inserted_bytes_lose_only_the_frame_that_they_hit(read, piece, lost, change):
    at = piece * SLOT + 2500
    data, account = read(STREAM[:at] + random.Random(2).randbytes(max(change, 0)) + STREAM[at + max(-change, 0) :])
    assert (account.gaps, account.ok, account.noticed["slips"]) == (lost, not lost, 1)
    assert data == without(DATA, lost)


def test_a_later_header_opens_a_stream_whose_start_is_gone(read):
    assert read(bytes(SLOT) + STREAM[SLOT:])[0] == DATA
    data, account = read(STREAM[SLOT + 100 :])
    assert (data, account.gaps) == (bytes(4096) + DATA[4096:], [Gap(0, 4096)])


def test_missing_repeated_and_reordered_frames_are_noticed(read):
    def arranged(*order):
        data, account = read(b"".join(PIECES[i] for i in [0, *order, *range(5, len(PIECES))]))
        assert data == without(DATA, account.gaps)
        return account.gaps, account.noticed["frames_repeated"], account.noticed["frames_reordered"]

    assert arranged(1, 2, 4) == ([Gap(8192, 12288)], 0, 0)
    assert arranged(1, 2, 2, 3, 4, 1) == ([], 2, 0)
    assert arranged(1, 3, 4, 2) == ([], 0, 1)


@pytest.mark.parametrize(("short", "kept"), [(1, 40_000), (SLOT, 40_000), (SLOT + 1, 36_864), (11 * SLOT + 5, 0)])
def test_a_cut_off_end_is_noticed(read, short, kept):
    data, account = read(STREAM[:-short])
    assert (data, account.gaps) == (DATA[:kept], [Gap(kept, None)])


def test_a_second_stream_is_not_dropped_in_silence_but_padding_is_harmless(read):
    assert not read(STREAM + b"".join(write_stream(b"", "hamming-7-4", 1, 32, b"another!")[1]))[1].ok
    assert read(STREAM + b"\x1a" * 127)[1].ok


def test_data_that_slips_past_every_crc_fails_the_digest():
    records, assembler = list(make_records(b"testtest", 32, [b"right"])), Assembler(b"testtest")
    assert assembler.add(records[0].replace(b"right", b"wrong")) == [b"wrong"]
    assert assembler.add(records[1]) == [Gap(0, 5)]


def test_splitting_does_not_depend_on_how_the_input_arrives():
    damaged = STREAM[:9] + STREAM[10:20_000] + bytes(5000) + STREAM[20_000:33_100] + bytes(99) + STREAM[33_199:]
    whole = list(Splitter(HEADER).split([damaged]))
    for size in (7, 1000, SLOT):
        header, chunks = read_header(damaged[at : at + size] for at in range(0, len(damaged), size))
        assert list(Splitter(header).split(chunks)) == whole


def test_a_newer_version_and_half_a_header_are_named(monkeypatch):
    with pytest.raises(UncorrectableError, match="header is cut off"):
        read_header(iter([write_stream(b"", "bch-255-239")[1][0][:500]]))
    with monkeypatch.context() as patch:
        patch.setattr(cards, "VERSION", 2)
        newer = HEADER.to_bytes()
    with pytest.raises(CodingError, match="format version 2"):
        read_header(iter([newer]))


def test_damaged_cut_and_spliced_streams_never_give_wrong_bytes(read):
    rng, verdicts = random.Random(4), []
    for turn in range(250):
        data = rng.randbytes(rng.randrange(3000))
        shape = (
            rng.choice(["hamming-7-4", "golay-24-12", "parity-9-8"]),
            rng.choice([1, 8, None]),
            rng.choice([64, 500]),
        )
        stream = b"".join(write_stream(data, *shape)[1])
        twin = b"".join(write_stream(rng.randbytes(len(data)), *shape, stream_id=b"the twin")[1])
        for _ in range(rng.randrange(1, 4)):
            start = rng.randrange(len(stream) + 1)
            end = start + int(2 ** rng.uniform(0, 12))
            part, elsewhere = stream[start:end], rng.randrange(len(stream) + 1)
            noisy = Link("bsc(0.01)", turn).send([part])[0].data
            choices = [b"", noisy, bytes(len(part)), part * 2, twin[start:end], stream[elsewhere:][: end - start]]
            stream = stream[:start] + rng.choice(choices) + stream[end:] * (rng.random() > 0.05)
        try:
            if read_header(iter([stream]))[0].stream_id == b"the twin":
                found, account = read(stream)
                assert not account.ok, turn
                continue
            found, account = read(stream)
        except CodingError:
            continue
        assert found == without(data, account.gaps), turn
        assert found == data or not account.ok, turn
        verdicts.append(account.ok)
    assert min(verdicts.count(True), verdicts.count(False)) > 40
