import hashlib
import itertools
import random
import struct
import zlib

import numpy as np
import pytest

from fecd.coding import CodingError, parse_code
from fecd.packets import ErasureCode
from fecd.stream import Gap
from fecd.stream.format.fragments import write_fragments
from tests.support import brute
from tests.support.file_damage import DAMAGE
from tests.support.processes import ROOT
from tests.support.streams import (
    pieces_of,
    read_stream,
    wiped,
    without,
    write_stream,
    write_version_1,
)

GOLDEN = ROOT / "tests/golden"
DATA = random.Random(1).randbytes(200_000)
LINES = [b"line %14d\n" % number for number in range(200)]


@pytest.mark.parametrize("name", ["default", "overhead", "lines"])
def test_version_2_files_open_also_with_a_frame_gone(name):
    stream, original = (
        (GOLDEN / f"stream-v2-{name}.fec").read_bytes(),
        (GOLDEN / "stream-v1.txt").read_bytes() * 20,
    )
    pieces = pieces_of(stream)[1]
    for given, rebuilt in [(stream, 0), (pieces[0] + b"".join(pieces[2:]), 1)]:
        data, reader = read_stream(given)
        assert (data, reader.ok, reader.facts["frames_rebuilt"], reader.facts["detected"]) == (
            original,
            True,
            rebuilt,
            0,
        )


def test_a_stream_is_what_the_format_page_says():
    code, data = parse_code("hamming-7-4"), DATA[:300]
    header, pieces = pieces_of(write_stream(data, code=code, interleave=3, frame_size=64))
    own = header.stream_id
    assert zlib.decompress(header.deflated_code, -15) == bytes([0x86, 0x4A, 0x2C, 0x1E, 0])
    definition = (
        own + struct.pack(">HHHBBBBII", 7, 4, 3, 0, 234, 7, 17, 64, 5) + header.deflated_code
    )

    def masked(text, seed):
        return bytes(
            a ^ b for a, b in zip(text, hashlib.shake_128(seed).digest(len(text)), strict=True)
        )

    body = b"FECD\2\0\0\0\1" + masked(definition.ljust(67, b"\0"), b"FECD")
    head = brute.packed([*brute.unpacked(body + zlib.crc32(body).to_bytes(4)), *[0] * 7] * 6)[:405]
    sizes = [87, 77, 68, 60, 53, 47, 42, 37, 33, 29, 25, 21]

    def slot(record):
        number = max(number for number, size in enumerate(sizes) if size >= len(record))
        fields = own[:4] + bytes([number])
        marker = hashlib.sha256(b"FECD").digest()[:16] + fields + zlib.crc32(fields).to_bytes(4)[1:]
        return marker + brute.checked_frame(
            code, masked(record.ljust(sizes[number], b"\0"), own), 3
        )

    shards = [at.to_bytes(7) + data[at : at + 64] + b"\x80" for at in range(0, 300, 64)]
    shards.append((300).to_bytes(7) + hashlib.sha256(data).digest() + b"\x81")
    slots = [slot(bytes(5) + number.to_bytes(5) + shard) for number, shard in enumerate(shards)]
    parity = ErasureCode(6, 2, kernel="numpy").encode([shard.ljust(72, b"\0") for shard in shards])
    slots += [
        slot(bytes(4) + bytes([row]) + bytes(5) + b"\0\6\1\0\0" + parity[row - 1]) for row in (1, 2)
    ]
    assert pieces == [head, *slots, head]


@pytest.mark.parametrize(
    "writes",
    [[b"hello\n"], [DATA[:9000]], [bytes(9000)], LINES[:3]],
    ids=["hello", "random", "zeros", "lines"],
)
def test_by_default_a_wiped_run_of_512_bytes_is_repaired_without_parity(writes):
    pieces = pieces_of(stream := write_stream(*writes))[1]
    edges = {
        at + shift
        for at in itertools.accumulate(map(len, pieces), initial=0)
        for shift in (-511, -256, -9, 0, 19, 21, 99)
    }
    for start in sorted(at for at in edges if 0 <= at < len(stream)):
        hit = stream[start : start + 512]
        for spoilt in (bytes(len(hit)), bytes(byte ^ 255 for byte in hit)):
            data, reader = read_stream(stream[:start] + spoilt + stream[start + 512 :])
            assert (data == b"".join(writes), reader.ok, reader.facts["frames_damaged"]) == (
                True,
                True,
                0,
            ), start
            assert reader.facts["frames_rebuilt"] == reader.facts["slips"] == 0, start


def test_by_default_every_marker_and_header_may_be_hit_at_once():
    pieces = pieces_of(write_stream(DATA))[1]
    data, reader = read_stream(b"".join(wiped(piece, 0, 512) for piece in pieces))
    assert (data == DATA, reader.ok, reader.facts["frames_rebuilt"]) == (True, True, 0)


@pytest.mark.parametrize(
    "name", ["golay-24-12", "repetition-5-1", "reed-muller-128-8", "repetition(16)"]
)
def test_header_and_markers_survive_the_most_errors_that_the_code_does(name):
    code, rng, noisy = parse_code(name), np.random.default_rng(3), b""
    pieces = pieces_of(write_stream(DATA[:4200], code=name, interleave=1, frame_size=999))[1]
    for piece in pieces:
        lead = -192 % code.n
        blocks = np.tile(np.arange(code.n) < code.t, ((lead + 8 * len(piece)) // code.n + 1, 1))
        noisy += brute.packed(
            brute.unpacked(piece) ^ rng.permuted(blocks, axis=1).ravel()[lead:][: 8 * len(piece)]
        )
    data, reader = read_stream(noisy)
    assert (data, reader.ok, reader.facts["frames_rebuilt"]) == (DATA[:4200], True, 0)


def test_a_short_message_survives_noise_more_often_than_in_version_1():
    rng, survived = np.random.default_rng(1), []
    for stream in (b"".join(write_version_1(b"hello\n")[1]), write_stream(b"hello\n")):
        survived.append(sum(read_stream(brute.noisy(stream, 0.012, rng))[1].ok for _ in range(60)))
    assert 0 < survived[0] < survived[1]


def test_short_messages_are_short():
    assert len(write_stream(b"hello\n")) < 5000
    assert len(first := write_stream(b"hello\n", frame_size=64)) < 1000
    for count in (4, 10, 13, 33, 200):
        stream = write_stream(b"hello\n", *LINES[:count], b"", frame_size=64)
        assert (len(stream) - len(first)) / count < 150
        assert read_stream(stream)[0] == b"hello\n" + b"".join(LINES[:count])


def test_a_lost_line_is_rebuilt_and_a_reader_can_join():
    pieces = pieces_of(stream := write_stream(*LINES, frame_size=64))[1]
    data, reader = read_stream(b"".join(pieces[:5] + pieces[6:]))
    assert (data, reader.facts["frames_rebuilt"]) == (b"".join(LINES), 1)
    late = stream[len(b"".join(pieces[:11])) - 7 :]
    data, reader = read_stream(late, join=True)
    assert (data, reader.ok, reader.facts["joined_at"]) == (b"".join(LINES[10:]), True, 200)
    data, reader = read_stream(late)
    assert (data, reader.gaps) == (bytes(200) + b"".join(LINES[10:]), [Gap(0, 200)])


@pytest.mark.parametrize(
    "options", [{}, {"overhead": 0.3}, {"code": "hamming-7-4", "frame_size": 300}], ids=str
)
def test_the_run_that_encode_promises_is_rebuilt_anywhere(options):
    stream = write_stream(DATA, **options)
    run = write_stream.facts["rebuildable_run_bytes"]
    assert run > 4096
    for start in [*range(0, len(stream) - run, len(stream) // 12), len(stream) - run]:
        for damaged in (wiped(stream, start, run), stream[:start] + stream[start + run :]):
            data, reader = read_stream(damaged)
            assert (data == DATA, reader.ok) == (True, True), start


def test_counts_are_true():
    pieces = pieces_of(write_stream(DATA[:20_000]))[1]
    head, a, b, c, d, e, *tail = pieces
    reader = read_stream(
        b"".join([head, brute.flipped(a, 999), wiped(b, 100, 4000), d, c, c, e, *tail])
    )[1]
    names = "frames frames_damaged frames_rebuilt frames_repeated frames_reordered slips streams ok"
    assert [reader.facts[name] for name in names.split()] == [8, 1, 1, 1, 1, 0, 1, True]


def test_past_the_parity_only_the_lost_frames_are_gaps():
    pieces = pieces_of(write_stream(DATA[:20_000]))[1]
    data, reader = read_stream(b"".join(pieces[:1] + pieces[2:3] + pieces[5:]))
    assert (reader.gaps, data) == (
        [Gap(0, 4096), Gap(8192, 16384)],
        without(DATA[:20_000], reader.gaps),
    )


@pytest.mark.parametrize("overhead", [0.01, 0.05, 0.12, 0.5, 1.5, 4])
def test_a_budget_is_kept_and_used(overhead):
    data = DATA * (150 if overhead < 0.1 else 10)
    stream = write_stream(data, overhead=overhead)
    assert 0.85 * overhead < len(stream) / len(data) - 1 <= overhead
    assert read_stream(wiped(stream, 1_000_000, 4096))[0] == data


def test_a_budget_too_small_for_the_code_is_refused():
    with pytest.raises(
        CodingError, match=r"12.0% leaves no room for parity: golay-24-12 .* adds 10"
    ):
        write_stream(b"", code="golay-24-12", overhead=0.12)


def test_a_loss_at_the_start_of_a_span_waits_for_that_span(monkeypatch):
    monkeypatch.setattr("fecd.stream.writing.plan._SPAN_FRAMES", 40)
    header, pieces = pieces_of(write_stream(DATA[:16000], frame_size=64, interleave=1))
    frames = [place for place, piece in enumerate(pieces) if piece != pieces[0]]
    assert 5 * 64 * header.span < 16000
    for place in frames:
        found, reader = read_stream(b"".join(pieces[:place] + pieces[place + 1 :]))
        assert (found == DATA[:16000], reader.ok) == (True, True)


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.slow
def test_the_run_that_is_promised_is_rebuilt_wherever_it_lies_among_the_spans(monkeypatch, cut):
    monkeypatch.setattr("fecd.stream.writing.plan._SPAN_FRAMES", 400)
    data = np.random.default_rng(2).bytes(256 * 1700)
    stream = write_stream(data, code="bch-255-239", frame_size=256, overhead=0.7)
    run, header = write_stream.facts["rebuildable_run_bytes"], pieces_of(stream)[0]
    assert header.depth > 1 and len(data) > 4 * 256 * header.span and run > 50 * header.slot_size
    for start in range(0, len(stream) - run, run // 3):
        found, reader = read_stream(
            stream[:start] + bytes(0 if cut else run) + stream[start + run :]
        )
        assert (found == data, reader.facts["frames_rebuilt"] <= run // header.slot_size + 2) == (
            True,
            True,
        ), start


@pytest.fixture(scope="module")
def large():
    """Over two spans, so that parity stands in the middle too."""
    data = np.random.default_rng(1).bytes(40_000_000)
    return data, write_stream(data, overhead=0.12)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.slow
def test_twelve_percent_survives_real_damage(large, damage):
    data, stream = large
    assert len(stream) <= 1.12 * len(data)
    found, reader = read_stream(DAMAGE[damage](stream))
    assert (found == data, reader.ok) == (True, True)


def test_a_newer_version_is_named():
    with pytest.raises(CodingError, match="format version 3"):
        read_stream(write_fragments(3, b"unknown", 5, 405))


def test_a_stream_inside_a_stream_is_only_data():
    inner = write_stream(DATA[:9000], frame_size=500)
    outer = write_stream(inner * 20, overhead=0.5)
    data, reader = read_stream(wiped(outer, 0, 700)[:30_000] + outer[30_001:])
    assert (data == inner * 20, reader.ok) == (True, True)


@pytest.mark.parametrize("n_k", [(1024, 1010), (300, 3)])
def test_a_stream_carries_any_matrix(n_k):
    code = brute.random_code(np.random.default_rng(1), *n_k, offset=True)
    assert read_stream(write_stream(DATA[:100], code=code))[0] == DATA[:100]
