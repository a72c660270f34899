"""Whole streams follow one another, and nothing else gets by with a good verdict."""

import hashlib
import io
import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest

import fecd.stream
from fecd.channel import Link
from fecd.coding import CodingError
from tests.support import brute
from tests.support.processes import ROOT
from tests.support.streams import (
    header_of,
    pieces_of,
    read_stream,
    wiped,
    without,
    write_stream,
    write_version_1,
)

A, B = random.Random(1).randbytes(10_000), random.Random(2).randbytes(3000)
VERSIONS = list(itertools.product((1, 2), repeat=2))


def written(version, data, code="golay-24-12", interleave=None, frame_size=None):
    if version == 2:
        return write_stream(data, code=code, interleave=interleave, frame_size=frame_size)
    return b"".join(
        write_version_1(data, code, interleave, frame_size, hashlib.sha256(data).digest()[:8])[1]
    )


@pytest.mark.parametrize("version", [1, 2])
def test_noise_in_a_spoilt_frames_marker_changes_no_count(version):
    stream = written(version, A)
    header = header_of(stream)
    starts = [at for at in range(len(stream)) if stream.startswith(header.common_marker, at)]
    assert len(starts) > 3
    for start in starts:
        spoilt = wiped(stream, start + 100, 2000)
        expected = read_stream(spoilt)[1].facts
        assert expected["frames_damaged"] == 1
        for byte in (0, 17, header.marker_size - 1):
            noisy = bytearray(spoilt)
            noisy[start + byte] ^= 0b101
            assert read_stream(bytes(noisy))[1].facts == expected, (start, byte)


@pytest.mark.parametrize("code", ["golay-24-12", "hamming-7-4"])
@pytest.mark.parametrize("versions", VERSIONS, ids=str)
def test_streams_end_to_end_decode_in_turn(versions, code):
    a, b, tiny = (
        written(versions[0], A),
        written(versions[1], B, code),
        written(versions[1], b"", code, 1, 32),
    )
    for parts, expected in [
        ((a, b, a), A + B + A),
        ((a, a), A + A),
        ((b, b, tiny, a, tiny), B + B + A),
    ]:
        for stream in (
            b"".join(parts),
            brute.noisy(b"".join(parts), 1e-5, np.random.default_rng(1)),
        ):
            data, reader = read_stream(stream)
            assert (data == expected, reader.ok, reader.facts["streams"]) == (
                True,
                True,
                len(parts),
            )


@pytest.mark.parametrize("code", ["golay-24-12", "hamming-7-4"])
@pytest.mark.parametrize("versions", VERSIONS, ids=str)
def test_a_stream_with_no_header_is_never_passed_over(versions, code):
    pieces = pieces_of(written(versions[0], A))[1]
    frames = b"".join(bytes(len(piece)) if piece == pieces[0] else piece for piece in pieces)
    b = written(versions[1], B, code)
    for stream in (frames + b, b + frames, b + frames + b, b"".join(pieces) + frames):
        assert not read_stream(stream)[1].ok


@pytest.mark.parametrize("versions", VERSIONS, ids=str)
def test_a_stream_spliced_into_another_is_a_failure(versions):
    pieces = pieces_of(written(versions[0], A))[1]
    data, reader = read_stream(b"".join([*pieces[:2], written(versions[1], B), *pieces[2:]]))
    assert (data, reader.ok, reader.gaps) == (A, False, [])


def test_a_stream_whose_tail_is_damaged_does_not_swallow_the_next():
    a, b = written(2, A), written(2, b"hello", frame_size=64)
    for spoilt in (
        a[:-1],
        a[:-9000],
        wiped(a, len(a) - 3000, 2000),
        wiped(a, len(a) - 20_000, 20_000),
    ):
        data, reader = read_stream(spoilt + b)
        assert (data, reader.ok) == (A + b"hello", True)


@pytest.mark.parametrize("version", [1, 2])
def test_junk_before_and_padding_after_are_harmless_but_more_after_is_not(version):
    stream, junk = written(version, A), random.Random(3).randbytes(30_000)
    for before in (junk, bytes(5000), (ROOT / "README.md").read_bytes() * 2):
        data, reader = read_stream(before + stream + b"\x1a" * 127)
        assert (data, reader.ok, reader.facts["trailing_bytes"]) == (A, True, 127)
    assert not read_stream(stream + junk[:300])[1].ok


@pytest.mark.parametrize("version", [1, 2])
def test_reading_does_not_depend_on_how_the_input_arrives(version):
    stream = written(version, A * 4)
    damaged = (
        stream[:9]
        + stream[10:20_000]
        + bytes(5000)
        + stream[20_000:33_100]
        + bytes(99)
        + stream[33_199:]
    )
    data, reader = read_stream(damaged)
    for size in (7, 1000, 8288):
        file = io.BytesIO(damaged)
        slow = fecd.stream.open(SimpleNamespace(read=file.read, in_waiting=size), keep_going=True)
        assert (slow.read() == data, slow.facts) == (True, reader.facts)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.sampled(1)
def test_damaged_cut_and_spliced_streams_never_give_wrong_bytes(version):
    rng, verdicts = random.Random(4), []
    for turn in range(150):
        data = rng.randbytes(rng.randrange(3000))
        shape = (
            rng.choice(["hamming-7-4", "golay-24-12", "parity-9-8"]),
            rng.choice([1, 8, None]),
            rng.choice([64, 500]),
        )
        stream, twin = (
            written(version, data, *shape),
            written(version, rng.randbytes(len(data)), *shape),
        )
        own = header_of(stream).stream_id
        for _ in range(rng.randrange(1, 4)):
            start = rng.randrange(len(stream) + 1)
            end = start + int(2 ** rng.uniform(0, 12))
            part, elsewhere = stream[start:end], rng.randrange(len(stream) + 1)
            noisy = Link("bsc(0.01)", turn).send([part])[0].data
            choices = [
                b"",
                noisy,
                bytes(len(part)),
                part * 2,
                twin[start:end],
                stream[elsewhere:][: end - start],
            ]
            stream = stream[:start] + rng.choice(choices) + stream[end:] * (rng.random() > 0.05)
        try:
            found, reader = read_stream(stream)
        except CodingError:
            continue
        assert found == data or not reader.ok, turn
        if header_of(stream).stream_id == own and reader.facts["streams"] == 1:
            assert found == without(data, reader.gaps), turn
        verdicts.append(reader.ok)
    assert min(verdicts.count(True), verdicts.count(False)) > 20


@pytest.fixture(scope="module")
def megabyte():
    data = random.Random(5).randbytes(1_000_000)
    return data, write_stream(data, overhead=0.1)


@pytest.mark.parametrize(("at", "copied"), [(500_000, 300_000), (9000, 300_000), (300_001, 5000)])
def test_a_copy_of_the_tail_that_landed_in_the_middle_of_a_file_costs_nothing(megabyte, at, copied):
    data, stream = megabyte
    found, reader = read_stream(stream[:at] + stream[-copied:] + stream[at:])
    assert (found == data, reader.ok, reader.facts["streams"]) == (True, True, 1)


@pytest.mark.parametrize("is_pipe", [False, True])
@pytest.mark.parametrize(
    ("at", "rest"), [(500_000, 500_000), (500_000, 800_000), (900_000, 900_000), (10**7, 10**7)]
)
def test_each_byte_stays_at_its_offset_wherever_the_tail_landed(megabyte, at, rest, is_pipe):
    data, stream = megabyte
    file = io.BytesIO(stream[:at] + stream[-300_000:] + stream[rest:])
    reader = fecd.stream.open(SimpleNamespace(read=file.read) if is_pipe else file, keep_going=True)
    found = reader.read()
    assert (len(found), found == without(data, reader.gaps)) == (len(data), True)
    assert reader.ok == (at == rest == 500_000 and not is_pipe)


def test_a_second_copy_that_mends_the_first_is_not_dropped_in_silence(megabyte):
    _, stream = megabyte
    assert not read_stream(wiped(stream, 100_000, 400_000) + stream[100:])[1].ok


@pytest.mark.parametrize("at", [300_000, 500_000, 1_000_001])
def test_a_file_whose_halves_are_swapped_is_one_stream_with_each_byte_in_place(megabyte, at):
    data, stream = megabyte
    reader = fecd.stream.open(io.BytesIO(stream[at:] + stream[:at]), keep_going=True)
    found = reader.read()
    assert (len(found), reader.facts["streams"], reader.ok) == (len(data), 1, False)
    assert found == without(data, reader.gaps)
    assert sum(gap.end - gap.start for gap in reader.gaps) < 20_000
