"""Streams of several spans, whose parity is worked out on a thread, and whose readers' rings wrap."""

import errno
import hashlib
import io
import os
import random
import threading
from unittest import mock

import pytest

import fecd.stream
from fecd.stream.digest import Digest
from fecd.stream.reading.input_buffer import InputBuffer
from tests.support.streams import header_of, read_stream, wiped

OPTIONS = {"code": "secded-72-64", "frame_size": 64, "interleave": 1}
DATA = random.Random(1).randbytes(1_100_000)


@pytest.fixture(autouse=True)
def _one_stream_id(monkeypatch):
    monkeypatch.setattr("secrets.token_bytes", bytes)


def written(between_writes=lambda: None):
    file = io.BytesIO()
    with fecd.stream.open(file, "wb", **OPTIONS) as stream:
        stream.write(DATA[:400_000])
        between_writes()
        stream.write(DATA[400_000:])
    return file.getvalue()


def test_the_thread_gives_the_parity_that_the_writer_would_have(monkeypatch):
    names = set()
    with_thread = written(lambda: names.update(each.name for each in threading.enumerate()))
    assert "fecd parity_0" in names
    monkeypatch.setattr("fecd.stream.side_thread._WORTH_A_THREAD", len(DATA))
    assert written() == with_thread


def test_a_forked_child_does_not_wait_for_its_parents_thread():
    expected = written()
    parent = os.getpid()
    children = []
    is_same = False
    try:
        is_same = written(lambda: children.append(os.fork())) == expected
    finally:
        if os.getpid() != parent:
            os._exit(0 if is_same else 1)
    assert (is_same, os.waitpid(children[0], 0)[1]) == (True, 0)


def test_every_span_rebuilds_its_own_losses_after_the_ring_has_wrapped():
    stream = written()
    header = header_of(stream)
    assert len(DATA) > 4 * header.span * header.frame_size
    for start in range(20_000, len(stream), len(stream) // 9):
        stream = wiped(stream, start, 20 * header.slot_size)
    data, reader = read_stream(stream)
    assert (data, reader.ok) == (DATA, True)
    assert reader.facts["frames_rebuilt"] > 100


def test_an_error_in_reading_ahead_costs_nothing_that_had_come(tmp_path, monkeypatch):
    stream = written()
    (tmp_path / "stream").write_bytes(stream)
    first_half, _ = read_stream(stream[: len(stream) // 2])
    read_now = InputBuffer._read_now

    def failing(buffer, size):
        if buffer.end >= len(stream) // 2:
            monkeypatch.undo()  # some errors come only once
            raise OSError(errno.ESTALE, "gone")
        return read_now(buffer, min(size, len(stream) // 2 - buffer.end))

    monkeypatch.setattr(InputBuffer, "_read_now", failing)
    given = b""
    with (
        io.FileIO(tmp_path / "stream") as file,
        fecd.stream.open(file) as reader,
        pytest.raises(OSError, match="gone"),
    ):
        while data := reader.read1():
            given += data
    assert given == first_half == DATA[: len(given)]


def test_data_is_hashed_once_though_a_thread_could_not_start():
    data = bytes(1 << 20)
    digest = Digest()
    with mock.patch("threading.Thread.start", side_effect=RuntimeError("can't start new thread")):
        digest.add(data)
    digest.add(data)
    assert digest.value() == hashlib.sha256(data * 2).digest()
