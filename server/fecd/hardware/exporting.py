"""A code in any of the formats of `fecd codes export`."""

import re
from dataclasses import dataclass, field

from fecd.coding import BlockCode, CodingError, LimitError, parse_code
from fecd.coding.checks import check_range, quoted
from fecd.coding.codes import built_in_name
from fecd.coding.frames import check_bit_order
from fecd.coding.notation import MATRIX_FORMATS, write_code
from fecd.hardware.design import MAX_PATTERNS, Design
from fecd.hardware.drawing import MAX_DRAWN_BITS, MAX_DRAWN_GATES, write_drawing
from fecd.hardware.equations import write_equations
from fecd.hardware.firmware import C_FORMATS, DEFAULT_MAX_PAYLOAD, Firmware, FirmwareOptions
from fecd.hardware.testbench import write_testbench
from fecd.hardware.vectors import make_vectors, write_vectors
from fecd.hardware.verilog import write_verilog

FORMATS = (*C_FORMATS, "verilog", "equations", "svg", "vectors", "testbench", *MATRIX_FORMATS)
_MAX_NAME = 64


@dataclass(frozen=True)
class Export:
    """`name` starts each module's.

    `notes` give gate counts and depths, or flash and RAM, and say what was left out. For C, `files`
    has each file's text by its path, and `text` has the header and the source as one.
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
    code = code if isinstance(code, BlockCode) else parse_code(code)
    lsb = bit_order == "lsb"
    name = _identifier(name or built_in_name(code) or f"code_{code.n}_{code.k}")
    if format in C_FORMATS:
        if lsb:
            raise CodingError(
                "in C, bit 0 is always the high bit of byte 0, so it takes no bit order"
            )
        options = FirmwareOptions(
            name,
            known_as or built_in_name(code) or "",
            DEFAULT_MAX_PAYLOAD if max_payload is None else max_payload,
            1 if interleave is None else interleave,
            optimize or "size",
        )
        firmware = Firmware(code, options)
        files = firmware.c_files(file_stem or name) if format == "c" else firmware.arduino_files()
        return Export(firmware.one_file(), name, firmware.notes(), files)
    if (max_payload, interleave, optimize) != (None, None, None):
        raise CodingError(f"max_payload, interleave and optimize are for {' and '.join(C_FORMATS)}")
    if format in MATRIX_FORMATS:
        return Export(
            write_code(code, format, name),
            name,
            ["a matrix has bit 0 at its left in either order"] * lsb,
        )
    design = Design(code)
    heading = [
        f"{name}: n = {design.n} and k = {design.k} bits, written by fecd",
        f"fingerprint {code.fingerprint}",
    ]
    notes = []
    if not design.has_decoder:
        many = f"{design.pattern_count:,}" if design.pattern_count < 10**12 else "over 10^12"
        notes.append(
            f"no decoder: the code corrects {many} patterns, past the limit of {MAX_PATTERNS}"
        )
    if format == "svg":
        return _drawn(design, name, notes)
    if format != "equations":
        heading.append(f"Bit 0 of a word is its vector's {'lowest' if lsb else 'highest'}.")
    heading += notes
    if format in ("equations", "verilog"):
        netlists = design.netlists()
        text = (
            write_verilog(netlists, name, heading, lsb)
            if format == "verilog"
            else write_equations(design, heading)
        )
        return Export(text, name, [*(netlist.summary() for netlist in netlists), *notes])
    fields = make_vectors(design, seed)
    path = vectors_file or f"{name}_vectors.hex"
    if format == "vectors":
        return Export(
            write_vectors(fields, heading, lsb),
            name,
            [f"{len(fields[0])} vectors, seed {seed}", *notes],
        )
    return Export(write_testbench(design, len(fields[0]), name, heading, path, lsb), name, notes)


def _drawn(design: Design, name: str, notes: list[str]) -> Export:
    limit = f"a drawing takes words of up to {MAX_DRAWN_BITS} bits, and circuits of up to {MAX_DRAWN_GATES} gates"
    netlists = (
        [design.encoder, design.syndrome, design.decoder] if design.n <= MAX_DRAWN_BITS else []
    )
    small = [netlist for netlist in netlists if netlist and len(netlist.gates()) <= MAX_DRAWN_GATES]
    if not small:
        raise LimitError(f"{limit}; try equations or verilog")
    notes += [
        f"the {netlist.role} is left out: {limit}"
        for netlist in netlists
        if netlist and netlist not in small
    ]
    return Export(
        write_drawing(small, name), name, [*(netlist.summary() for netlist in small), *notes]
    )


def _identifier(text: str) -> str:
    """Safe in C, Verilog, MATLAB, XML, a comment, a spreadsheet and a file's name."""
    word = re.sub(r"[^A-Za-z0-9_]+", "_", text).strip("_")[:_MAX_NAME]
    # Some tools take a comment that starts with their name for an order.
    is_plain = re.match(
        "(?!verilator|synopsys|synthesis|pragma|cadence|ambit)[a-z]", word, re.IGNORECASE
    )
    return word if is_plain else f"code_{word}".rstrip("_")
