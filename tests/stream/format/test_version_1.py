import hashlib
import math
import random
import struct
import zlib

import numpy as np
import pytest

from fecd.coding import UncorrectableError, parse_code
from fecd.stream import Gap
from tests.support import brute
from tests.support.processes import ROOT
from tests.support.streams import header_of, read_stream, version_1_slot, without, write_version_1

GOLDEN = ROOT / "tests/golden"
DATA = random.Random(1).randbytes(40_000)
# A header, frames 0 to 3, a header, frames 4 to 9, and the end.
HEADER, PIECES = write_version_1(DATA)
STREAM, SLOT = b"".join(PIECES), HEADER.slot_size


@pytest.mark.parametrize("name", ["stream-v1-default.fec", "stream-v1-custom.fec"])
def test_version_1_files_open(name):
    data, account = read_stream((GOLDEN / name).read_bytes())
    assert (data, account.ok, account.facts["detected"]) == (
        (GOLDEN / "stream-v1.txt").read_bytes(),
        True,
        0,
    )


def test_the_tests_writer_makes_what_the_release_did():
    released = (GOLDEN / "stream-v1-default.fec").read_bytes()
    pieces = write_version_1(
        (GOLDEN / "stream-v1.txt").read_bytes(), stream_id=header_of(released).stream_id
    )[1]
    assert b"".join(pieces) == released


def test_a_stream_is_what_the_format_page_says():
    code, data, stream_id = parse_code("hamming-7-4"), DATA[:300], b"12345678"
    header, pieces = write_version_1(data, code, 3, 64, stream_id)
    assert zlib.decompress(header.deflated_code, -15) == bytes([0x86, 0x4A, 0x2C, 0x1E, 0])
    definition = (
        stream_id + struct.pack(">HHHII", 7, 4, 3, 64, header.copies) + header.deflated_code
    )
    mask = hashlib.shake_128(b"FECD").digest(67)
    body = b"FECD\1\0\0\0\1" + bytes(
        a ^ b for a, b in zip(definition.ljust(67, b"\0"), mask, strict=True)
    )
    fragment = [*brute.unpacked(body + zlib.crc32(body).to_bytes(4)), *[0] * 7]

    def slot(kind, offset, content):
        record = (
            stream_id
            + bytes([kind])
            + offset.to_bytes(8)
            + len(content).to_bytes(4)
            + content.ljust(64, b"\0")
        )
        return hashlib.sha256(stream_id).digest() + brute.checked_frame(code, record, 3)

    slots = [slot(0, at, data[at : at + 64]) for at in range(0, 300, 64)] + [
        slot(1, 300, hashlib.sha256(data).digest())
    ]
    size = len(slots[0]) * math.ceil(647 * header.copies / 8 / len(slots[0]))
    head = brute.packed(fragment * 2 * header.copies)[:size]
    assert pieces == [head, *slots[:4], head, *slots[4:]]


@pytest.mark.parametrize("data", [DATA[:9000], bytes(9000)], ids=["random", "zeros"])
def test_any_wiped_run_of_512_bytes_is_repaired(data):
    stream = b"".join(write_version_1(data)[1])
    edges = [
        slot + shift for slot in range(0, len(stream), SLOT) for shift in (-511, -256, 0, 16, 4000)
    ]
    for start in [at for at in [*edges, len(stream) - 512] if at >= 0]:
        hit = stream[start : start + 512]
        for wiped in (bytes(512), bytes(byte ^ 255 for byte in hit)):
            found, account = read_stream(stream[:start] + wiped + stream[start + 512 :])
            assert (found == data, account.ok, account.facts["uncorrectable"]) == (True, True, 0), (
                start
            )


@pytest.mark.parametrize(
    "name", ["hamming-7-4", "golay-24-12", "repetition-5-1", "reed-muller-128-8", "repetition(16)"]
)
@pytest.mark.sampled(2)
def test_header_markers_and_end_survive_the_most_errors_that_the_code_does(name):
    code, rng = parse_code(name), np.random.default_rng(3)
    header, pieces = write_version_1(DATA[:700], code, interleave=1, frame_size=99)
    noisy = b""
    for piece in pieces:
        # Blocks are counted from the frame's start, and the same density covers the marker before
        # it.
        lead = -256 % code.n
        blocks = np.tile(np.arange(code.n) < code.t, ((lead + 8 * len(piece)) // code.n + 1, 1))
        noisy += brute.packed(
            brute.unpacked(piece) ^ rng.permuted(blocks, axis=1).ravel()[lead:][: 8 * len(piece)]
        )
    data, account = read_stream(noisy)
    assert (data, account.ok) == (DATA[:700], True)
    assert header_of(noisy[: header.size]).code == code


def test_the_header_survives_the_longest_burst_that_deep_interleaving_does():
    header, pieces = write_version_1(b"", interleave=60_000, frame_size=32)
    burst = 3 * 60_000 // 8
    for start in (0, 2000, 4000):
        damaged = pieces[0][:start] + random.Random(1).randbytes(burst) + pieces[0][start + burst :]
        assert header_of(damaged[: header.copies * 647 // 8]).interleave == 60_000


@pytest.mark.parametrize(("n", "k"), [(1024, 1016), (200, 100), (300, 3)])
@pytest.mark.sampled(1)
def test_a_stream_carries_any_matrix(n, k):
    code = brute.random_code(np.random.default_rng(1), n, k, offset=True)
    data, account = read_stream(b"".join(write_version_1(DATA[:100], code)[1]))
    assert (data, account.ok) == (DATA[:100], True)


@pytest.mark.parametrize("change", [-3000, -1, 1, 3000, 30_000])
@pytest.mark.parametrize(
    ("piece", "lost"), [(0, []), (2, [Gap(4096, 8192)]), (5, []), (10, [Gap(32768, 36864)])]
)
def test_dropped_or_inserted_bytes_lose_only_the_frame_that_they_hit(piece, lost, change):
    at = piece * SLOT + 2500
    data, account = read_stream(
        STREAM[:at] + random.Random(2).randbytes(max(change, 0)) + STREAM[at + max(-change, 0) :]
    )
    assert (account.gaps, account.ok, account.facts["slips"]) == (lost, not lost, 1)
    assert data == without(DATA, lost)


def test_a_later_header_opens_a_stream_whose_start_is_gone():
    assert read_stream(bytes(SLOT) + STREAM[SLOT:])[0] == DATA
    data, account = read_stream(STREAM[SLOT + 100 :])
    assert (data, account.gaps) == (bytes(4096) + DATA[4096:], [Gap(0, 4096)])


def test_missing_repeated_and_reordered_frames_are_noticed():
    def arranged(*order):
        data, account = read_stream(
            b"".join(PIECES[i] for i in [0, *order, *range(5, len(PIECES))])
        )
        assert data == without(DATA, account.gaps)
        return account.gaps, account.facts["frames_repeated"], account.facts["frames_reordered"]

    assert arranged(1, 2, 4) == ([Gap(8192, 12288)], 0, 0)
    assert arranged(1, 2, 2, 3, 4, 1) == ([], 2, 0)
    assert arranged(1, 3, 4, 2) == ([], 0, 1)


@pytest.mark.parametrize(
    ("short", "kept"), [(1, 40_000), (SLOT, 40_000), (SLOT + 1, 36_864), (11 * SLOT + 5, 0)]
)
def test_a_cut_off_end_is_noticed(short, kept):
    data, account = read_stream(STREAM[:-short])
    assert (data, account.gaps) == (DATA[:kept], [Gap(kept, None)])


def test_data_that_slips_past_every_crc_fails_the_digest():
    header, (head, _, end) = write_version_1(b"right")
    assert read_stream(head + version_1_slot(header, False, 0, b"wrong") + end)[1].gaps == [
        Gap(0, 5)
    ]


def test_a_junk_slot_before_two_swapped_frames_loses_nothing():
    junk = HEADER.common_marker + random.Random(1).randbytes(SLOT - 32)
    data, account = read_stream(b"".join([*PIECES[:2], junk, PIECES[3], PIECES[2], *PIECES[4:]]))
    assert (data, account.ok, account.facts["frames_reordered"]) == (DATA, True, 1)


def test_a_far_offset_does_not_make_output_without_bound():
    with pytest.raises(UncorrectableError, match="too long to fill"):
        read_stream(b"".join(PIECES[:2]) + version_1_slot(HEADER, False, 2**60, b"far"))


def test_half_a_header_is_named():
    with pytest.raises(UncorrectableError, match="header is cut off"):
        read_stream(write_version_1(b"", "bch-255-239")[1][0][:500])
