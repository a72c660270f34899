import errno
import io
import random
import socket

import pytest

import fecd.stream
from fecd.coding import CodingError
from fecd.stream import UncorrectableError
from tests.support import brute
from tests.support.processes import scrape
from tests.support.streams import pieces_of, read_stream, write_stream, write_version_1

DATA = random.Random(1).randbytes(50_000)


def test_it_is_a_file_as_gzips_is(tmp_path):
    for mode, text in [("xb", b"one\ntwo\n"), ("ab", b"three")]:
        with fecd.stream.open(tmp_path / "f", mode, overhead="12%") as out:
            assert out.write(text) == len(text)
    with fecd.stream.open(tmp_path / "f") as source:
        assert (source.read(2), source.tell(), list(source)) == (
            b"on",
            2,
            [b"e\n", b"two\n", b"three"],
        )
    assert io.TextIOWrapper(fecd.stream.open(tmp_path / "f")).read() == "one\ntwo\nthree"
    with pytest.raises(ValueError, match="closed"):
        out.write(b"late")


def test_bad_options_make_no_file(tmp_path):
    for options in (
        {"overhead": 12},
        {"code": "golai"},
        {"frame_size": 1},
        {"align": True},
        {"keep_going": True},
    ):
        with pytest.raises(CodingError):
            fecd.stream.open(tmp_path / "f", "wb", **options)
    assert not list(tmp_path.iterdir())


def test_a_gap_raises_every_time_and_what_came_before_is_kept():
    pieces = pieces_of(write_stream(DATA))[1]
    source = fecd.stream.open(io.BytesIO(b"".join(pieces[:2] + pieces[5:])))
    for size in (-1, 5000):
        with pytest.raises(UncorrectableError, match="bytes 4096-16383"):
            source.read(size)
    assert source.read1() == DATA[:4096]
    with pytest.raises(UncorrectableError):
        source.read1()


def test_a_writer_that_failed_does_not_look_whole():
    file = io.BytesIO()
    with pytest.raises(KeyError), fecd.stream.open(file, "wb") as out:
        out.write(DATA)
        raise KeyError
    with pytest.raises(UncorrectableError, match="cut off"):
        fecd.stream.open(io.BytesIO(file.getvalue())).read()


def test_on_a_socket_each_flush_arrives_at_once():
    near, far = socket.socketpair()
    with near, far, fecd.stream.open(near, "wb", frame_size=64) as out:
        source = fecd.stream.open(far)
        for number in range(40):
            out.write(line := b"line %d\n" % number)
            out.flush()
            assert source.readline() == line


class FailingDisk(io.BytesIO):
    def read1(self, size):
        return self.read(size)

    def read(self, size):
        if self.tell() < 24_576 and self.tell() + size > 20_480:
            raise OSError(errno.EIO, "Input/output error")
        return super().read(size)


def test_a_read_error_is_a_gap_to_rebuild():
    source = fecd.stream.open(FailingDisk(write_stream(DATA)))
    assert (
        source.read() == DATA,
        source.facts["unreadable_bytes"],
        source.facts["frames_rebuilt"],
    ) == (True, 4096, 1)
    with pytest.raises(OSError, match="Input/output"):
        fecd.stream.open(FailingDisk(write_stream(DATA, raw=True)), raw=True).read()


@pytest.mark.parametrize(
    "options", [{}, {"overhead": 0.2}, {"raw": True, "code": "hamming-7-4"}], ids=str
)
def test_a_server_makes_the_same_bytes_and_keeps_the_counts(fec, server, options):
    file = io.BytesIO()
    with fecd.stream.open(file, "wb", client=fec, **options) as out:
        out.write(DATA)
    reading = options if "raw" in options else {}
    before = scrape(server.metrics)("fecd_bits_corrected_total")
    damaged = brute.flipped(file.getvalue(), 8 * 20_000)
    (data, reader), (same, local) = (
        read_stream(damaged, client=fec, **reading),
        read_stream(damaged, **reading),
    )
    assert (data, same, reader.facts) == (DATA, DATA, local.facts)
    assert (
        scrape(server.metrics)("fecd_bits_corrected_total") - before
        == reader.facts["bits_corrected"]
        == 1
    )


def test_what_a_server_finds_too_costly_still_opens(fec):
    told = []
    stream = b"".join(write_version_1(DATA[:99], "bch(1023,16)", frame_size=65536)[1])
    assert fecd.stream.open(io.BytesIO(stream), client=fec, tell=told.append).read() == DATA[:99]
    assert ["decoding here what the server refuses" in line for line in told] == [True]
