"""Finds a stream in damaged input, repairs it, and reports what was lost."""

from fecd.stream.reading.assembler import Gap
from fecd.stream.reading.concatenation import read_streams
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.other_formats import PackingBuffer, unless_in_another_format
from fecd.stream.reading.raw import read_raw
from fecd.stream.reading.reader import Reader
from fecd.stream.reading.report import NOTICED, ReadReport

__all__ = [
    "NOTICED",
    "Gap",
    "InputBuffer",
    "PackingBuffer",
    "ReadReport",
    "Reader",
    "read_raw",
    "read_streams",
    "unless_in_another_format",
]
