"""Failures that must not look like success, and records and fragments that no writer would make."""

import contextlib
import hashlib
import io
import operator
import random
import zlib

import pytest

import fecd.stream
from fecd.coding import Codec, CodingError, UncorrectableError
from fecd.stream.format.fragments import write_fragments
from tests.support.streams import pieces_of, read_stream, write_stream, write_version_1

DATA = random.Random(1).randbytes(3000)


class Breaking(io.BytesIO):
    def read1(self, size=-1):
        if self.tell() > 0:
            raise ConnectionResetError
        return super().read1(len(self.getvalue()) // 2)

    def write(self, data):
        raise ConnectionResetError


def test_a_reader_whose_check_raised_is_not_ok_and_keeps_raising():
    reader = fecd.stream.open(Breaking(write_stream(DATA * 20)))
    for action in (reader.check, reader.read, reader.check):
        with pytest.raises(ConnectionResetError):
            action()
        assert not reader.ok


def test_a_writer_whose_write_failed_does_not_flush_as_if_all_were_well():
    writer = fecd.stream.open(Breaking(), "wb")
    with pytest.raises(ConnectionResetError):
        writer.write(DATA * 20)
    with pytest.raises(ValueError, match="failed"):
        writer.flush()


@pytest.mark.parametrize("marker_is_whole", [True, False])
def test_the_decode_mode_holds_for_a_frame_whose_marker_is_damaged(marker_is_whole):
    header, pieces = pieces_of(
        write_stream(DATA, code="cyclic(26, 0x5B9)", interleave=1, frame_size=256)
    )
    damaged = []
    for piece in map(bytearray, pieces):
        if bytes(piece[: header.marker_size]) in header.shapes:
            piece[header.marker_size] ^= 0b01111100  # five bits in a row, where the radius is 1
            if not marker_is_whole:
                piece[: header.marker_size] = bytes(header.marker_size)
        damaged.append(piece)
    assert read_stream(b"".join(damaged), decode_mode="burst")[0] == DATA
    assert not read_stream(b"".join(damaged))[1].ok


def check_is_right_or_says_so(stream):
    """Returns whether the stream was read whole."""
    with contextlib.suppress(CodingError):
        reader = fecd.stream.open(io.BytesIO(stream), tell=lambda _: None)
        assert reader.read() == DATA
        return True
    return False


def mutate(rng, fields, reach):
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(reach)
        fields[place] = rng.choice([0, 1, 2, 255, fields[place] ^ 1, rng.randrange(256)])


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_with_a_forged_header_gives_the_data_or_an_error(version):
    if version == 1:
        header, pieces = write_version_1(DATA, "hamming-7-4", 1, 200)
    else:
        header, pieces = pieces_of(
            write_stream(DATA, code="hamming-7-4", interleave=1, frame_size=200, overhead=3)
        )
    codec, size = Codec(header.code), header.marker_size
    pad = hashlib.shake_128(header.stream_id).digest(header.full.record)

    def mask(record):
        return bytes(map(operator.xor, record, pad)) if version == 2 else bytes(record)

    slots = [place for place, piece in enumerate(pieces) if piece[:size] in header.shapes]
    outcomes = set()
    for seed in range(150):
        rng, forged = random.Random(seed), list(pieces)
        for place in rng.sample(slots, 3):
            record = mask(codec.decode(pieces[place][size:]).payload)
            mutate(rng, record := bytearray(record), min(len(record), 22))
            forged[place] = pieces[place][:size] + codec.encode(mask(record))
        if seed % 2:
            del forged[rng.choice(slots)]
        outcomes.add(check_is_right_or_says_so(b"".join(forged)))
    assert False in outcomes


@pytest.mark.parametrize("version", [1, 2])
def test_a_card_with_forged_fields_gives_the_data_or_an_error(version):
    if version == 1:
        header, pieces = write_version_1(DATA, "hamming-7-4", 1, 200)
    else:
        header, pieces = pieces_of(
            write_stream(DATA, code="hamming-7-4", interleave=1, frame_size=200)
        )
    frames = b"".join(piece for piece in pieces if piece[: header.marker_size] in header.shapes)
    outcomes = set()
    for seed in range(100):
        rng, definition = random.Random(seed), bytearray(header._definition)
        mutate(rng, definition, len(definition))
        if seed % 10 == 0:
            definition[-4:] = zlib.compress(rng.randbytes(9), 9, -15)
        outcomes.add(
            check_is_right_or_says_so(write_fragments(version, bytes(definition), 5, 500) + frames)
        )
    assert outcomes == {True, False}


def check(stream):
    reader = fecd.stream.open(io.BytesIO(stream))
    with pytest.raises(UncorrectableError) as caught:
        reader.read()
    reader.check()
    return str(caught.value), reader.facts


def test_frames_that_are_wiped_with_their_markers_are_counted_and_not_called_a_cut():
    stream = write_stream(DATA)
    header_size = read_stream(stream)[1]._report.header.size
    wiped = len(stream) - 2 * header_size
    message, facts = check(stream[:header_size] + bytes(wiped) + stream[-header_size:])
    assert f"no frame decodes in {wiped} bytes" in message and "cut" not in message
    assert (facts["frames"], facts["undecoded_bytes"]) == (0, wiped)

    message, facts = check(stream[: header_size + 100])
    assert ("cut off" in message, facts["undecoded_bytes"]) == (True, 100)
    assert read_stream(stream)[1].facts["undecoded_bytes"] == 0


def test_a_stream_with_every_bit_inverted_is_named_as_one():
    with pytest.raises(CodingError, match="--invert"):
        fecd.stream.open(io.BytesIO(bytes(byte ^ 255 for byte in write_stream(DATA)))).read()
