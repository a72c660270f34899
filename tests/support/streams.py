"""Streams made and read without starting a process, for tests that need hundreds."""

import hashlib
import io
from unittest import mock

import fecd.stream
from fecd.coding import Codec, parse_code
from fecd.stream.format import Header1, deflate_code
from fecd.stream.reading import InputBuffer
from fecd.stream.reading.header_search import find_header
from fecd.stream.writing import WriteOptions, plan_header


def version_1_record(stream_id, is_end, offset, content, frame_size):
    return (
        stream_id
        + bytes([is_end])
        + offset.to_bytes(8)
        + len(content).to_bytes(4)
        + content.ljust(frame_size, b"\0")
    )


def write_version_1(
    data, code="golay-24-12", interleave=None, frame_size=None, stream_id=b"testtest"
):
    """The header, and the stream as a list of headers and slots, as release 1.0 wrote it."""
    code = parse_code(code) if isinstance(code, str) else code
    usual = (code, interleave, frame_size) == (parse_code("golay-24-12"), None, None)
    plan = plan_header(WriteOptions(code, "", 1376 if usual else interleave, frame_size))
    header = Header1(
        stream_id, code, plan.interleave, plan.frame_size, plan.copies, deflate_code(code)[0]
    )
    contents = [
        (False, at, data[at : at + plan.frame_size]) for at in range(0, len(data), plan.frame_size)
    ]
    pieces = []
    for number, fields in enumerate([*contents, (True, len(data), hashlib.sha256(data).digest())]):
        if number == 4 or number % (128 * header.size // header.slot_size) == 0:
            pieces.append(header.to_bytes())
        pieces.append(version_1_slot(header, *fields))
    return header, pieces


def version_1_slot(header, is_end, offset, content):
    record = version_1_record(header.stream_id, is_end, offset, content, header.frame_size)
    return hashlib.sha256(header.stream_id).digest() + Codec(header.code).encode(
        record, interleave=header.interleave
    )


def write_stream(*writes, **options):
    """A version 2 stream, flushed between writes.

    Its id follows from them, so that a test repeats exactly.
    """
    stream_id = hashlib.sha256(
        repr((len(writes), writes[0][:999], sorted(options.items()))).encode()
    ).digest()[:8]
    file = io.BytesIO()
    with (
        mock.patch("secrets.token_bytes", return_value=stream_id),
        fecd.stream.open(file, "wb", **options) as out,
    ):
        for number, data in enumerate(writes):
            if number:
                out.flush()
            out.write(data)
    write_stream.facts = out.facts
    return file.getvalue()


def pieces_of(stream):
    """The header, and an undamaged stream cut into its headers and slots."""
    header = header_of(stream)
    pieces, at = [], 0
    while at < len(stream):
        shape = header.shapes.get(stream[at : at + header.marker_size])
        pieces.append(stream[at : at + (header.marker_size + shape.size if shape else header.size)])
        at += len(pieces[-1])
    return header, pieces


def header_of(stream):
    return find_header(InputBuffer(io.BytesIO(stream)))


def read_stream(stream, **options):
    """What `fecd decode --keep-going` writes, and the reader."""
    reader = fecd.stream.open(io.BytesIO(stream), keep_going=True, tell=lambda _: None, **options)
    return reader.read(), reader


def wiped(stream, start, size):
    return stream[:start] + bytes(len(stream[start : start + size])) + stream[start + size :]


def without(data, gaps):
    """What is left of `data` when the gaps are lost."""
    data = bytearray(data)
    for gap in gaps:
        data[gap.start : gap.end] = b"" if gap.end is None else bytes(gap.end - gap.start)
    return bytes(data)
