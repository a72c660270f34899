"""Plans a stream, and writes it."""

from fecd.stream.writing.encoder import StreamEncoder
from fecd.stream.writing.plan import DEFAULT_CODE, WriteOptions, plan_header
from fecd.stream.writing.raw import RawEncoder
from fecd.stream.writing.writer import Writer

__all__ = ["DEFAULT_CODE", "RawEncoder", "StreamEncoder", "WriteOptions", "Writer", "plan_header"]
