"""A code in any of the formats of `fecd codes export`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from fecd.coding import BlockCode, CodingError, LimitError, parse_code
from fecd.coding.checks import check_range, quoted
from fecd.coding.codes import built_in_name, refuse_convolutional
from fecd.coding.frames import check_bit_order
from fecd.coding.notation import MATRIX_FORMATS, write_code
from fecd.hardware.design import MAX_PATTERNS, Design
from fecd.hardware.drawing import MAX_DRAWN_BITS, MAX_DRAWN_GATES, write_drawing
from fecd.hardware.equations import write_equations
from fecd.hardware.firmware import C_FORMATS, DEFAULT_MAX_PAYLOAD, Firmware, FirmwareOptions
from fecd.hardware.netlist import Netlist
from fecd.hardware.testbench import write_testbench
from fecd.hardware.vectors import make_vectors, write_vectors
from fecd.hardware.verilog import write_verilog

FORMATS = (*C_FORMATS, "verilog", "equations", "svg", "vectors", "testbench", *MATRIX_FORMATS)
_MAX_NAME = 64


@dataclass(frozen=True)
class Export:
    """A code written out in one format.

    Attributes:
        text: What was written. For C, it is the header and the source as one.
        name: What starts the name of each module or function.
        notes: Gate counts and depths, or flash and RAM, and anything that was left out.
        files: For C, each file's text by its path.
    """

    text: str
    name: str
    notes: list[str]
    files: dict[str, str] = field(default_factory=dict)


def export_code(
    code: str | BlockCode,
    format: str = "verilog",
    *,
    name: str = "",
    bit_order: str = "msb",
    seed: int = 0,
    vectors_file: str = "",
    max_payload: int | None = None,
    interleave: int | None = None,
    optimize: str | None = None,
    file_stem: str = "",
    known_as: str = "",
) -> Export:
    """A code as circuits, as a matrix or as C.

    `seed` is for the vectors, and `vectors_file` is where the testbench looks for them. The rest are
    for C: `max_payload` (64) and `interleave` (1) shape the messages, and `optimize` is "size" or
    "speed". `file_stem` names the two files, and `known_as` names the code in their first comment.

    >>> export_code("hamming-7-4").notes[0]
    'encoder: 5 XOR; depth 2'
    """
    if format not in FORMATS:
        raise CodingError(f"the format {quoted(format)} is not one of {', '.join(FORMATS)}")
    check_bit_order(bit_order)
    check_range("the seed", seed, 0, 2**64 - 1)
    if isinstance(code, str):
        known_as = known_as or code
        code = parse_code(code)
    lsb = bit_order == "lsb"
    name = _identifier(name or built_in_name(code) or f"code_{code.n}_{code.k}")

    if format != "json":
        refuse_convolutional(code, f"the {format} format")
    if format in C_FORMATS:
        if lsb:
            raise CodingError(
                "in C, bit 0 is always the high bit of byte 0, so it takes no bit order"
            )
        options = FirmwareOptions(
            name=name,
            known_as=known_as or built_in_name(code) or "",
            max_payload=DEFAULT_MAX_PAYLOAD if max_payload is None else max_payload,
            interleave=1 if interleave is None else interleave,
            optimize=optimize or "size",
        )
        return _as_firmware(code, format, options, file_stem or name)
    if any(option is not None for option in (max_payload, interleave, optimize)):
        raise CodingError(f"max_payload, interleave and optimize are for {' and '.join(C_FORMATS)}")
    if format in MATRIX_FORMATS:
        notes = ["a matrix has bit 0 at its left in either order"] if lsb else []
        return Export(write_code(code, format, name), name, notes)

    circuits = _Circuits(Design(code), name, code.fingerprint, lsb)
    if format == "svg":
        return circuits.as_drawing()
    if format == "equations":
        return circuits.as_equations()
    if format == "verilog":
        return circuits.as_verilog()
    if format == "vectors":
        return circuits.as_vectors(seed)
    return circuits.as_testbench(seed, vectors_file or f"{name}_vectors.hex")


def _as_firmware(code: BlockCode, format: str, options: FirmwareOptions, file_stem: str) -> Export:
    firmware = Firmware(code, options)
    files = firmware.c_files(file_stem) if format == "c" else firmware.arduino_files()
    return Export(firmware.one_file(), options.name, firmware.notes(), files)


@dataclass(frozen=True)
class _Circuits:
    """A code's circuits, with a method for each format."""

    design: Design
    name: str
    fingerprint: str
    lsb: bool

    def as_equations(self) -> Export:
        text = write_equations(self.design, self._heading(has_vectors=False))
        return self._export(text, _summaries(self.design.netlists()))

    def as_verilog(self) -> Export:
        netlists = self.design.netlists()
        text = write_verilog(netlists, self.name, self._heading(), self.lsb)
        return self._export(text, _summaries(netlists))

    def as_vectors(self, seed: int) -> Export:
        fields = make_vectors(self.design, seed)
        text = write_vectors(fields, self._heading(), self.lsb)
        return self._export(text, [f"{len(fields[0])} vectors, seed {seed}"])

    def as_testbench(self, seed: int, vectors_file: str) -> Export:
        count = len(make_vectors(self.design, seed)[0])
        heading = self._heading()
        text = write_testbench(self.design, count, self.name, heading, vectors_file, self.lsb)
        return self._export(text, [])

    def as_drawing(self) -> Export:
        design = self.design
        limit = (
            f"a drawing takes words of up to {MAX_DRAWN_BITS} bits, "
            f"and circuits of up to {MAX_DRAWN_GATES} gates"
        )
        netlists = []
        if design.n <= MAX_DRAWN_BITS:
            netlists = list(filter(None, [design.encoder, design.syndrome, design.decoder]))
        drawn = [netlist for netlist in netlists if len(netlist.gates()) <= MAX_DRAWN_GATES]
        if not drawn:
            raise LimitError(f"{limit}; try equations or verilog")
        too_large = [netlist for netlist in netlists if netlist not in drawn]
        left_out = [f"the {netlist.role} is left out: {limit}" for netlist in too_large]
        notes = [*_summaries(drawn), *self._no_decoder(), *left_out]
        return Export(write_drawing(drawn, self.name), self.name, notes)

    def _export(self, text: str, notes: list[str]) -> Export:
        return Export(text, self.name, [*notes, *self._no_decoder()])

    def _heading(self, *, has_vectors: bool = True) -> list[str]:
        lines = [
            f"{self.name}: n = {self.design.n} and k = {self.design.k} bits, written by fecd",
            f"fingerprint {self.fingerprint}",
        ]
        if has_vectors:
            lines.append(f"Bit 0 of a word is its vector's {'lowest' if self.lsb else 'highest'}.")
        return lines + self._no_decoder()

    def _no_decoder(self) -> list[str]:
        """A note, if the decoder is too large to write."""
        if self.design.has_decoder:
            return []
        patterns = self.design.pattern_count
        many = f"{patterns:,}" if patterns < 10**12 else "over 10^12"
        return [f"no decoder: the code corrects {many} patterns, past the limit of {MAX_PATTERNS}"]


def _summaries(netlists: Iterable[Netlist]) -> list[str]:
    return [netlist.summary() for netlist in netlists]


def _identifier(text: str) -> str:
    """A name that is safe in C, Verilog, MATLAB, XML, a comment, a spreadsheet and a file's name."""
    word = re.sub(r"[^A-Za-z0-9_]+", "_", text).strip("_")[:_MAX_NAME]
    # Some tools take a comment that starts with their name for an order.
    is_plain = re.match(
        "(?!verilator|synopsys|synthesis|pragma|cadence|ambit)[a-z]", word, re.IGNORECASE
    )
    return word if is_plain else f"code_{word}".rstrip("_")
