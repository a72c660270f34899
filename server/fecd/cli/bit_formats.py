"""--input-format, --output-format and --invert, and a command's input in any of those formats."""

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

from fecd.cli.files import READ_BYTES, Source
from fecd.cli.spellings import F
from fecd.cli.value_types import one_of
from fecd.coding.notation import (
    BIT_FORMATS,
    HEAD_BYTES,
    BitFormat,
    BitPacker,
    apparent_format,
    describe_format,
    named_formats,
)

_log = logging.getLogger("fecd")

invert_option = click.option(
    "--invert", is_flag=True, help="In f32 and i8 files, positive means 1 and not 0."
)


input_format_option = click.option(
    "--input-format",
    type=one_of(BIT_FORMATS),
    help="Eight bits in each byte, as by default; one in each; or a soft value for each.",
)
output_format_option = click.option(
    "--output-format",
    type=one_of(BIT_FORMATS),
    default="packed",
    help="Eight bits in each byte; one in each; or a soft value for each.",
)


def format_options(command: F) -> F:
    """Adds --input-format, --output-format and --invert."""
    return input_format_option(output_format_option(invert_option(command)))


def soft_values(source: Source, file_format: BitFormat) -> Iterator[NDArray[Any]]:
    """An input's values, one for each bit, as they arrive."""
    head = b""
    for data in source.chunks(unit=file_format.growth // 8):
        if len(head) < HEAD_BYTES:
            head += data[: HEAD_BYTES - len(head)]
            file_format.check_head(head)
        bits, ratios = file_format.read(data)
        yield 1 - 2 * bits.view(np.int8) if ratios is None else ratios


class Formats(NamedTuple):
    """The formats of a command's files. `reading` is None if no flag names it."""

    reading: BitFormat | None
    writing: BitFormat

    @classmethod
    def of(cls, input_format: str | None, output_format: str, invert: bool) -> "Formats":
        """The formats that the flags name. --invert applies to whichever are soft."""
        reading, writing = named_formats([input_format, output_format], invert=invert)
        return cls(reading, writing or BitFormat())


class BitSource(Source):
    """A command's input, read as packed hard bits. With no format, it warns if one seems needed."""

    def __init__(self, path: str, file_format: BitFormat | None, *, may_be_floats: bool) -> None:
        super().__init__(path)
        is_packed = file_format in (None, BitFormat())
        self._packer = BitPacker(file_format) if file_format and not is_packed else None
        self._head = None if file_format else b""  # while its format is still in doubt
        self._may_be_floats = may_be_floats
        self._has_ended = False

    @property
    def padding(self) -> int:
        """The zeros that filled the last byte, once that has been read."""
        return self._packer.padding if self._packer else 0

    def read(self, size: int = READ_BYTES) -> bytes:
        """Some whole bytes, as soon as there are any. Empty at the end."""
        if not self._packer:
            data = super().read(size)
            self._warn_of_another_format(data)
            return data
        while not self._has_ended:
            data = super().read(size)
            self._has_ended = not data
            stretch = self._packer.feed(data) if data else self._packer.finish()
            if stretch.data:
                return stretch.data
        return b""

    def _warn_of_another_format(self, data: bytes) -> None:
        if self._head is None:
            return
        self._head += data[:HEAD_BYTES]
        if data and len(self._head) < HEAD_BYTES:
            return
        other = apparent_format(self._head)
        self._head = None
        if other and not (other == "f32" and self._may_be_floats):
            _log.warning(f"{describe_format(other)}; it was read as --input-format packed")
