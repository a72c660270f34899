"""Words as people type or paste them, and answers in the same form.

Here a word is a string of 0 and 1, position 0 first, with ? for an erased bit. `read_words` tries
the forms in this order:

1. Python's bytes, such as b'\\x12\\x34'.
2. A list of decimal numbers in brackets: symbols, or bytes for a binary code.
3. Hex numbers that each fit a Reed-Solomon symbol.
4. Bits, `0b` and `0x` numbers, or bytes in hex.
5. Bare hex symbols, where nothing above gives whole words.
"""

import ast
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fecd.coding.algebra import ceil_div
from fecd.coding.checks import CodingError, quoted
from fecd.coding.notation.words import Packing, split_words

_SEPARATORS = re.compile(r"[,;:_\[\](){}'\"]")
_BYTES_LITERAL = re.compile(r"""(?:bytearray\(|bytes\()?(b(['"])(?:\\.|(?!\2)[^\\])*\2)\)?""")
_BARE_ESCAPES = re.compile(r"""b?["']?((?:\\x[0-9a-fA-F]{2})+)["']?""")  # the shell ate the quotes
ARRAY_PRINTOUT = re.compile(r"[\w.]+\(\s*(\[[^\]]*\])\s*(?:,[^\[\]]*)?\)")  # NumPy's and galois's
_FLOAT_BITS = re.compile(r"\[[\s\[]*(?:[01]\.0*(?![0-9.])[\s,\[\]]*)+(?<=\])")
_DECIMAL = re.compile(r"0|[1-9][0-9]{0,9}|\?")
_CLOSERS = {"[": "]", "(": ")", "{": "}"}


class TypedWords(ABC):
    """One line of input. `form` is `bits`, `0b`, `0x`, `bytes` or `list`."""

    form: str

    @abstractmethod
    def _bits(self, stride: int, packing: Packing) -> str:
        """All that was typed, in the order of the positions."""

    @abstractmethod
    def _write(self, padded: list[str], packing: Packing) -> str: ...

    def words(self, width: int, packing: Packing, what: str = "word") -> list[str]:
        """The words of `width` bits. Raises CodingError unless there is a whole number of them."""
        stride = packing.stride(width)
        bits = self._bits(stride, packing)
        if len(bits) == width:
            return [bits]
        if len(bits) % stride or not bits:
            raise CodingError(self._wrong_length(width, len(bits), what))
        return [word[:width] for word in split_words(bits, stride)]

    def write(self, words: Sequence[str], packing: Packing) -> str:
        """Other words, in the form that these were typed in."""
        padded = [word.ljust(packing.stride(len(word)), "0") for word in words]
        return self._write(padded, packing)

    def remark(self, width: int) -> str:
        """A warning if the user may have meant something else, or the empty string."""
        return ""

    def _wrong_length(self, width: int, given: int, what: str) -> str:
        message = f"a {what} of this code has {width} bits, but {given} were given"
        if what == "word" and given % Packing(align=True).stride(width) == 0:
            message += "; if it is padded to whole bytes, give --align"
        return message


@dataclass(frozen=True)
class _Bits(TypedWords):
    """Always in the order of their positions, whatever the packing."""

    bits: str
    form = "bits"

    def _bits(self, stride: int, packing: Packing) -> str:
        return self.bits

    def _write(self, padded: list[str], packing: Packing) -> str:
        return " ".join(padded)


@dataclass(frozen=True)
class _BinaryNumbers(TypedWords):
    numbers: tuple[str, ...]
    form = "0b"

    def _bits(self, stride: int, packing: Packing) -> str:
        return _join_numbers([packing.in_order(digits) for digits in self.numbers], stride)

    def _write(self, padded: list[str], packing: Packing) -> str:
        return " ".join(f"0b{packing.in_order(word)}" for word in padded)


@dataclass(frozen=True)
class _HexNumbers(TypedWords):
    """A number that fits one word is that word. In a longer one, each digit is four bits."""

    numbers: tuple[str, ...]
    form = "0x"

    def _bits(self, stride: int, packing: Packing) -> str:
        parts = []
        for digits in self.numbers:
            fits_one_word = len(digits) <= ceil_div(stride, 4)
            width = stride if fits_one_word else 4 * len(digits)
            parts.append(packing.in_order(f"{int(digits, 16):0{width}b}"))
        return _join_numbers(parts, stride)

    def _write(self, padded: list[str], packing: Packing) -> str:
        numbers = []
        for word in padded:
            value = int(packing.in_order(word), 2)
            numbers.append(f"0x{value:0{ceil_div(len(word), 4)}x}")
        return " ".join(numbers)

    def remark(self, width: int) -> str:
        look_like_bytes = all(len(digits) == 2 for digits in self.numbers)
        if len(self.numbers) == 1 or width <= 8 or not look_like_bytes:
            return ""
        return (
            f"each of these {len(self.numbers)} numbers was read as a word; for bytes, drop the 0x"
        )


@dataclass(frozen=True)
class _Bytes(TypedWords):
    """As in a raw frame, whose last byte is filled with zeros."""

    data: bytes
    form = "bytes"

    def _bits(self, stride: int, packing: Packing) -> str:
        bits = "".join(packing.in_order(f"{byte:08b}") for byte in self.data)
        whole = len(bits) // stride * stride
        filler = bits[whole:]
        is_filler = whole > 0 and len(filler) < 8 and "1" not in filler
        return bits[:whole] if is_filler else bits

    def _write(self, padded: list[str], packing: Packing) -> str:
        return bytes(_values("".join(padded), 8, packing)).hex(" ")


@dataclass(frozen=True)
class _ListStyle:
    """How a list of numbers was written. `number` is a format for one of them."""

    number: str
    separator: str
    opener: str

    @classmethod
    def of(cls, typed: str, number: str) -> "_ListStyle":
        opener = typed[0] if typed[0] in _CLOSERS else ""
        return cls(number, ", " if "," in typed else " ", opener)

    def write(self, values: list[int]) -> str:
        listed = self.separator.join(map(self.number.format, values))
        return self.opener + listed + _CLOSERS.get(self.opener, "")


@dataclass(frozen=True)
class _DecimalBytes(_Bytes):
    style: _ListStyle
    form = "list"

    def _write(self, padded: list[str], packing: Packing) -> str:
        return self.style.write(_values("".join(padded), 8, packing))


@dataclass(frozen=True)
class _SymbolList(TypedWords):
    """One number for each symbol, or None for one that is erased. They have no padding."""

    symbols: tuple[int | None, ...]
    symbol_bits: int
    style: _ListStyle
    form = "list"

    def words(self, width: int, packing: Packing, what: str = "word") -> list[str]:
        return super().words(width, replace(packing, align=False), what)

    def write(self, words: Sequence[str], packing: Packing) -> str:
        return super().write(words, replace(packing, align=False))

    def _bits(self, stride: int, packing: Packing) -> str:
        size = self.symbol_bits
        return "".join(
            "?" * size if symbol is None else packing.in_order(f"{symbol:0{size}b}")
            for symbol in self.symbols
        )

    def _write(self, padded: list[str], packing: Packing) -> str:
        return self.style.write(_values("".join(padded), self.symbol_bits, packing))

    def _wrong_length(self, width: int, given: int, what: str) -> str:
        wanted = width // self.symbol_bits
        return f"a {what} of this code has {wanted} symbols, but {len(self.symbols)} were given"


def _join_numbers(numbers: list[str], stride: int) -> str:
    """Raises CodingError if one of several numbers would spill over into the next word."""
    for place, bits in enumerate(numbers, 1):
        if len(numbers) > 1 and len(bits) > stride and len(bits) % stride:
            raise CodingError(
                f"number {place} has {len(bits)} bits, which do not fit in {stride}; "
                "if each codeword is padded to whole bytes, give --align"
            )
    return "".join(numbers)


def without_comment(line: str) -> str:
    """A line of input without the remark that # starts. Python's bytes may hold a # too."""
    line = line.strip()
    literal = _BYTES_LITERAL.match(line)
    start = literal.end() if literal else 0
    return (line[:start] + line[start:].partition("#")[0]).strip()


def read_words(typed: str, width: int, symbol_bits: int = 1) -> TypedWords:
    """Works out the form of `typed`, for words of `width` bits in symbols of `symbol_bits`.

    >>> [read_words(text, 4).words(4, Packing()) for text in ("(1 0 0 1)", "0x9", "9c")]
    [['1001'], ['1001'], ['1001', '1100']]
    >>> read_words("[0, 9]", 8, symbol_bits=4).words(8, Packing())
    ['00001001']
    """
    data = python_bytes(typed.strip())
    if data is not None:
        return _Bytes(data)
    text = typed.strip().lower()
    printout = ARRAY_PRINTOUT.fullmatch(text)
    if printout:
        text = printout[1]
    text = without_points(text)
    cells = _SEPARATORS.sub(" ", text).split()
    plain = _plain_form(cells)
    if _is_decimal_list(text, cells):
        only_bits = isinstance(plain, _Bits)
        if symbol_bits == 1 and not only_bits and "?" not in cells:
            values = _read_numbers(cells, 10, 8)
            return _DecimalBytes(bytes(value or 0 for value in values), _ListStyle.of(text, "{}"))
        one_bit_each = only_bits and len(cells) % width == 0 and max(map(len, cells)) == 1
        if symbol_bits > 1 and not one_bit_each and _has_several(cells, width, symbol_bits, plain):
            return _SymbolList(
                _read_numbers(cells, 10, symbol_bits), symbol_bits, _ListStyle.of(text, "{}")
            )
    if symbol_bits > 1:
        symbols = _hex_symbols(text, cells, width, symbol_bits, plain)
        if symbols:
            return symbols
    if plain is None:
        raise CodingError(f"{quoted(typed)} is neither bits, such as 1011, nor hex, such as 0xB")
    return plain


def without_points(text: str) -> str:
    """Bits that were printed as floats, such as [1. 0. 1.], as whole numbers. Other text stays."""
    return re.sub(r"\.0*", "", text) if _FLOAT_BITS.fullmatch(text) else text


def python_bytes(typed: str) -> bytes | None:
    """The bytes, if this is how Python writes some."""
    escapes = _BARE_ESCAPES.fullmatch(typed)
    if escapes:
        return bytes.fromhex(escapes[1].replace("\\x", ""))
    literal = _BYTES_LITERAL.fullmatch(typed)
    if not literal:
        return None
    try:
        with warnings.catch_warnings(action="error"):  # Python only warns of a bad escape
            return bytes(ast.literal_eval(literal[1]))
    except (SyntaxError, ValueError):
        raise CodingError(f"{quoted(typed)} is not bytes as Python writes them") from None


def _plain_form(cells: list[str]) -> TypedWords | None:
    """The forms that mean the same for every code."""
    text = "".join(cells)
    if re.fullmatch(r"[01?]+", text):
        return _Bits(text)
    starts_with_byte_0b = len(cells) > 1 and cells[0] == "0b" and set(map(len, cells)) == {2}
    if re.fullmatch(r"(0b[01?]+)+", text) and not starts_with_byte_0b:
        return _BinaryNumbers(tuple(text.split("0b")[1:]))
    if re.fullmatch(r"(0x[0-9a-f]+)+", text):
        return _HexNumbers(tuple(text.split("0x")[1:]))
    if not cells or not all(re.fullmatch(r"([0-9a-f]{2})+", cell) for cell in cells):
        return None
    # A long run of digits alone is more likely bits with a slip in them.
    if text.isdigit() and max(map(len, cells)) > 2:
        return None
    return _Bytes(bytes.fromhex(text))


def _is_decimal_list(text: str, cells: list[str]) -> bool:
    in_brackets = text[:1] in _CLOSERS
    return in_brackets and bool(cells) and all(_DECIMAL.fullmatch(cell) for cell in cells)


def _has_several(cells: list[str], width: int, symbol_bits: int, plain: TypedWords | None) -> bool:
    """False for a single number that reads as a word in another form, such as (10110100)."""
    return len(cells) > 1 or width == symbol_bits or plain is None


def _hex_symbols(
    text: str, cells: list[str], width: int, symbol_bits: int, plain: TypedWords | None
) -> _SymbolList | None:
    digits = ceil_div(symbol_bits, 4)
    if len(cells) < 2:
        return None
    if all(re.fullmatch(rf"0x[0-9a-f]{{1,{max(digits, 2)}}}|\?+", cell) for cell in cells):
        number = f"0x{{:0{digits}x}}"
        if isinstance(plain, _Bits):
            return None
    elif all(re.fullmatch(rf"[0-9a-f]{{1,{digits + 1}}}|\?+", cell) for cell in cells):
        number = f"{{:0{digits}x}}"
        fills_words = len(cells) * symbol_bits % width == 0
        if plain and (_gives_words(plain, width) or not fills_words):
            return None
    else:
        return None
    return _SymbolList(
        _read_numbers(cells, 16, symbol_bits), symbol_bits, _ListStyle.of(text, number)
    )


def _gives_words(typed: TypedWords, width: int) -> bool:
    try:
        typed.words(width, Packing())
    except CodingError:
        return False
    return True


def _read_numbers(cells: list[str], base: int, bits: int) -> tuple[int | None, ...]:
    values = tuple(None if "?" in cell else int(cell, base) for cell in cells)
    for cell, value in zip(cells, values, strict=True):
        if value is not None and value >> bits:
            hint = "; put decimal numbers in brackets" if base == 16 and cell.isdigit() else ""
            raise CodingError(f"{quoted(cell)} does not fit in {bits} bits{hint}")
    return values


def _values(bits: str, size: int, packing: Packing) -> list[int]:
    """Each `size` bits as a number. The last is filled with zeros."""
    return [int(packing.in_order(part.ljust(size, "0")), 2) for part in split_words(bits, size)]
