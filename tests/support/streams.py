"""Streams made and read without starting a process, for tests that need hundreds."""

from fecd.cli.files import Sink, Source
from fecd.cli.recovery import Recovery
from fecd.coding import Codec, parse_code
from fecd.coding.stream import lay_out, make_records, plan_header


def write_stream(data, code="golay-24-12", interleave=None, frame_size=None, stream_id=b"testtest"):
    """The header, and the stream as a list of headers and slots."""
    header = plan_header(parse_code(code) if isinstance(code, str) else code, interleave, frame_size, stream_id)
    codec, records = Codec(header.code), make_records(stream_id, header.frame_size, [data])
    return header, list(lay_out(header, (codec.encode(record, interleave=header.interleave) for record in records)))


def read_stream(client, stream, folder):
    """What `fecd decode --keep-going` writes, and its account."""
    (folder / "in").write_bytes(stream)
    with Sink(str(folder / "out"), force=True) as sink:
        recovery = Recovery(client, Source(str(folder / "in")), sink, lambda _: None, keep_going=True, announce=False)
        recovery.read_stream({})
        sink.commit()
    return (folder / "out").read_bytes(), recovery
