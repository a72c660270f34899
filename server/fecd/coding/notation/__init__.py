"""Text to values and back: specs, words, matrix files and files of bits."""

from fecd.coding.notation.bit_files import (
    BIT_FORMATS,
    HEAD_BYTES,
    BitFormat,
    BitPacker,
    BitReader,
    Ratios,
    apparent_format,
    describe_format,
    named_formats,
    to_int8,
    two_byte_values,
)
from fecd.coding.notation.code_files import MATRIX_FORMATS, read_code, read_definitions, write_code
from fecd.coding.notation.code_specs import parse_code
from fecd.coding.notation.matrix_file import read_matrix
from fecd.coding.notation.other_readings import other_readings
from fecd.coding.notation.spec_grammar import parse_calls, parse_chance, parse_polynomial
from fecd.coding.notation.text_files import MAX_TEXT_BYTES, decode_text, read_text, text_lines
from fecd.coding.notation.typed_words import TypedWords, read_words, without_comment
from fecd.coding.notation.units import parse_rate, parse_size, parse_time
from fecd.coding.notation.unknown_words import (
    MAX_DUMP_BYTES,
    WrittenWord,
    read_unknown_words,
    words_in_file,
)
from fecd.coding.notation.words import Packing, bytes_to_text, split_words, text_to_bytes

__all__ = [
    "BIT_FORMATS",
    "HEAD_BYTES",
    "MATRIX_FORMATS",
    "MAX_DUMP_BYTES",
    "MAX_TEXT_BYTES",
    "BitFormat",
    "BitPacker",
    "BitReader",
    "Packing",
    "Ratios",
    "TypedWords",
    "WrittenWord",
    "apparent_format",
    "bytes_to_text",
    "decode_text",
    "describe_format",
    "named_formats",
    "other_readings",
    "parse_calls",
    "parse_chance",
    "parse_code",
    "parse_polynomial",
    "parse_rate",
    "parse_size",
    "parse_time",
    "read_code",
    "read_definitions",
    "read_matrix",
    "read_text",
    "read_unknown_words",
    "read_words",
    "split_words",
    "text_lines",
    "text_to_bytes",
    "to_int8",
    "two_byte_values",
    "without_comment",
    "words_in_file",
    "write_code",
]
