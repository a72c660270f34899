"""Streams made and read without starting a process, for tests that need hundreds."""

import io

from fecd.coding import Codec, parse_code
from fecd.coding.algebra import cut
from fecd.stream import Recovery, lay_out, make_records, plan_header


def write_stream(data, code="golay-24-12", interleave=None, frame_size=None, stream_id=b"testtest"):
    """The header, and the stream as a list of headers and slots."""
    header = plan_header(parse_code(code) if isinstance(code, str) else code, interleave, frame_size, stream_id)
    codec, records = Codec(header.code), make_records(stream_id, header.frame_size, [data])
    return header, list(lay_out(header, (codec.encode(record, interleave=header.interleave) for record in records)))


def read_stream(client, stream):
    """What `fecd decode --keep-going` writes, and its account."""
    output = io.BytesIO()
    recovery = Recovery(output.write, client, keep_going=True)
    recovery.read_stream(cut([stream], 1 << 18))
    return output.getvalue(), recovery
