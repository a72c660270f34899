"""Text to values and back: specs, words and matrix files."""

from fecd.coding.notation.code_specs import parse_code
from fecd.coding.notation.matrix_file import read_matrix
from fecd.coding.notation.spec_grammar import parse_calls
from fecd.coding.notation.text_files import decode_text, read_text
from fecd.coding.notation.words import bytes_to_text, read_bits, split_words, text_to_bytes

__all__ = [
    "bytes_to_text",
    "decode_text",
    "parse_calls",
    "parse_code",
    "read_bits",
    "read_matrix",
    "read_text",
    "split_words",
    "text_to_bytes",
]
