"""Puts the C of one code together: its files, and what it will take on a chip."""

import re
import shlex
import textwrap
from dataclasses import dataclass

from fecd.coding import BlockCode, CodingError, LimitError
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import check_count_field, check_limit, limits, quoted
from fecd.coding.codes import ReedSolomon
from fecd.coding.decoders import decoding_radius
from fecd.framing import (
    FIRST_NUMBERS,
    HEAD_ERRORS,
    HEADS,
    MARKER,
    MARKER_ERRORS,
    MAX_PAYLOAD,
    START_BYTES,
    body_shape,
    fits_a_line,
)
from fecd.hardware.firmware.algebra import reed_solomon_recipe
from fecd.hardware.firmware.binary import binary_recipe
from fecd.hardware.firmware.filling import defines, fill
from fecd.values import __version__

C_FORMATS = ("c", "arduino")
GOALS = ("size", "speed")
DEFAULT_MAX_PAYLOAD = 64

_MAX_WORD_BITS = 32767  # what an int can count on any chip
_PLAIN_SPEC = re.compile(r"""[A-Za-z0-9_(), .=+"\[\]-]{1,200}""")  # it cannot end a comment
_FILE_STEM = re.compile(r"[A-Za-z0-9_+.-]+")
_SKETCH_PAYLOAD = 2
_SLOW_STEPS = 5000
_MESSAGES_CODE_BYTES = 1850
_MESSAGES_STACK_BYTES = 25
_STATE_BYTES = 35  # in a sender and a receiver, but for the buffer


@dataclass(frozen=True)
class FirmwareOptions:
    """The choices that shape the generated C.

    `name` starts every name in the C, and `known_as` is the code as the user would name it.
    """

    name: str
    known_as: str
    max_payload: int
    interleave: int
    optimize: str

    def __post_init__(self) -> None:
        check_count_field(self, "max_payload", 1, MAX_PAYLOAD)
        check_count_field(self, "interleave", 1, limits.MAX_INTERLEAVE)
        if self.optimize not in GOALS:
            raise CodingError(f"optimize is {' or '.join(GOALS)}, not {quoted(self.optimize)}")


class Firmware:
    """The C of one code. Raises LimitError for a code that does not fit a small chip."""

    def __init__(self, code: BlockCode, options: FirmwareOptions) -> None:
        check_limit("for C, the block's length in bits", code.block_bits, _MAX_WORD_BITS)
        self._code = code
        self._options = options
        quick = options.optimize == "speed"
        if isinstance(code, ReedSolomon):
            self._recipe = reed_solomon_recipe(code, quick=quick)
        else:
            self._recipe = binary_recipe(code, quick=quick)
        self._recipe.constants |= {"SYMBOL_BITS": code.symbol_bits, "MESSAGE_SYMBOLS": code.k}
        self._sizes: dict[str, int] = {
            "FEC_MESSAGE_BITS": code.message_bits,
            "FEC_MESSAGE_BYTES": ceil_div(code.message_bits, 8),
            "FEC_CODEWORD_BITS": code.block_bits,
            "FEC_CODEWORD_BYTES": ceil_div(code.block_bits, 8),
        }
        self._has_messages = fits_a_line(code, options.interleave)
        if self._has_messages:
            self._add_messages()
        elif options.interleave > 1:
            raise LimitError(
                f"with interleave {options.interleave}, this code's messages would be too long for a line"
            )

    def c_files(self, stem: str) -> dict[str, str]:
        """The source and its header, by their names."""
        if not _FILE_STEM.fullmatch(stem):
            raise CodingError(
                f"{quoted(stem)} cannot go in an #include; name the file with letters, digits, _ and -"
            )
        heading = self._heading("c")
        return {
            f"{stem}.c": f'{heading}\n#include "{stem}.h"\n\n{self._source()}',
            f"{stem}.h": f"{heading}\n{self._header()}",
        }

    def one_file(self) -> str:
        """The header and the source together."""
        return f"{self._heading('c')}\n{self._header()}\n{self._source()}"

    def arduino_files(self) -> dict[str, str]:
        """A library's files, by their paths in its folder."""
        options = self._options
        if not self._has_messages or options.max_payload < _SKETCH_PAYLOAD:
            raise LimitError(
                f"the example sketch needs messages of {_SKETCH_PAYLOAD} bytes or more; use the format c"
            )
        name = options.name
        heading = self._heading("arduino")
        gateway = f"fecd serial PORT --code {self._quoted_code()} --interleave {options.interleave}"
        placeholders = {"gateway": "//     {gateway}", "include": "#include <{header}>"}
        sketch = self._named(fill("Readings.ino", set(), placeholders))
        sketch = sketch.replace("{gateway}", gateway).replace("{header}", f"{name}.h")
        properties = {
            "name": name,
            "version": __version__,
            "author": "fecd",
            "maintainer": "fecd",
            "sentence": "Messages on a serial line, with their bit errors corrected.",
            "paragraph": f"The code's fingerprint is {self._code.fingerprint}.",
            "category": "Communication",
            "url": "",
            "architectures": "*",
            "includes": f"{name}.h",
        }
        return {
            "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
            f"src/{name}.c": f'{heading}\n#include "{name}.h"\n\n{self._source()}',
            f"src/{name}.h": f"{heading}\n{self._header()}",
            "examples/Readings/Readings.ino": sketch,
        }

    def notes(self) -> list[str]:
        """How it decodes, and the flash and RAM to expect."""
        recipe = self._recipe
        unit = "bit" if self._code.symbol_bits == 1 else "symbol"
        radius = decoding_radius(self._code)
        flash = round(recipe.code_bytes + recipe.table_bytes, -2)
        notes = [
            f"corrects {radius} {unit}{'' if radius == 1 else 's'} in a word, by {recipe.method}",
            f"flash: about {flash} bytes on an AVR at -Os, of which {recipe.table_bytes} are tables",
        ]
        stack = f"about {round(recipe.stack_bytes, -1)} of stack"
        if self._has_messages:
            state = self._sizes["FEC_BUFFER_BYTES"] + _STATE_BYTES
            wire = self._sizes["FEC_MAX_WIRE_BYTES"]
            notes.append(
                f"RAM: about {state} bytes for a sender and a receiver, "
                f"{wire} for a message while it is sent, and {stack}"
            )
        else:
            notes += [
                f"RAM: none, but for {stack}",
                "words only: this code's messages would be too long for a line",
            ]
        if recipe.steps > _SLOW_STEPS:
            notes.append(f"slow: a word with many errors may take about {recipe.steps:,} steps")
        return notes

    def _add_messages(self) -> None:
        code, options, recipe = self._code, self._options, self._recipe
        depth = options.interleave
        shapes = [body_shape(code, depth, size) for size in range(options.max_payload + 1)]
        # All but the last group have been decoded, and shrunk to their content, when that one ends.
        buffers = (
            ceil_div((shape.blocks - depth) * shape.k * code.symbol_bits, 8)
            + depth * ceil_div(shape.n * code.symbol_bits, 8)
            for shape in shapes
        )
        self._sizes |= {
            "FEC_INTERLEAVE": depth,
            "FEC_MAX_PAYLOAD": options.max_payload,
            "FEC_MAX_WIRE_BYTES": START_BYTES + max(shape.size for shape in shapes),
            "FEC_BUFFER_BYTES": max(buffers),
        }
        recipe.templates += ["messages.c", "sender.c", "receiver.c"]
        recipe.flag(messages=True, copies_bits=True, interleaved=depth > 1)
        recipe.constants |= {
            "MARKER_ERRORS": MARKER_ERRORS,
            "HEAD_ERRORS": HEAD_ERRORS,
            "FIRST_NUMBERS": FIRST_NUMBERS,
        }
        empty = int.from_bytes(HEADS[0][1:])
        rows = [empty, *(int.from_bytes(HEADS[1 << bit][1:]) ^ empty for bit in range(8))]
        recipe.add_rows("MARKER", "What every message starts with.", MARKER, 8)
        meaning = "The rest of the head for size 0, and what each bit of the size adds."
        recipe.add_rows("HEAD_ROWS", meaning, rows, 16)
        recipe.code_bytes += _MESSAGES_CODE_BYTES
        recipe.stack_bytes += _MESSAGES_STACK_BYTES
        if code.symbol_bits == 1:
            recipe.stack_bytes += (
                self._sizes["FEC_MESSAGE_BYTES"] + self._sizes["FEC_CODEWORD_BYTES"]
            )

    def _header(self) -> str:
        return self._named(fill("api.h", self._recipe.flags, {"sizes": defines(self._sizes)}))

    def _source(self) -> str:
        recipe = self._recipe
        parts = {
            "constants": defines(recipe.constants),
            "tables": "\n\n".join(table.as_c() for table in recipe.tables),
            "finder": fill(recipe.finder, recipe.flags, {}) if recipe.finder else "",
        }
        texts = [fill(template, recipe.flags, parts) for template in ["bits.c", *recipe.templates]]
        return self._named("\n\n".join(texts))

    def _named(self, text: str) -> str:
        name = self._options.name
        prefixes = {"fec": name, "FEC": name.upper()}
        return re.sub(r"\b(fec|FEC)(?=_)", lambda found: prefixes[found[0]], text) + "\n"

    def _quoted_code(self) -> str:
        known_as = self._options.known_as
        return shlex.quote(known_as) if _PLAIN_SPEC.fullmatch(known_as) else "CODE"

    def _heading(self, form: str) -> str:
        options = self._options
        advice = (
            "Build with -ffunction-sections -fdata-sections -Wl,--gc-sections, "
            "and what you do not call costs nothing."
        )
        lines = [
            f"Written by: fecd codes export {self._quoted_code()} --format {form} --name {options.name}",
            f"    --max-payload {options.max_payload} --interleave {options.interleave} --optimize {options.optimize}",
            f"Fingerprint: {self._code.fingerprint}",
            "",
            f"This {self.notes()[0]}.",
            *textwrap.wrap(advice, 96),
        ]
        return "/* " + "\n * ".join(lines).replace(" \n", "\n") + " */\n"
