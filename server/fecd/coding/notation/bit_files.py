"""Files of bits, in the formats of other tools."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div, pack, unpack
from fecd.coding.checks import CodingError, quoted

Ratios = NDArray[Any]  # of float32 or int8

_BYTES_FOR_EIGHT_BITS = {"packed": 1, "unpacked": 8, "f32": 32, "i8": 8}
BIT_FORMATS = tuple(_BYTES_FOR_EIGHT_BITS)
HEAD_BYTES = 4096  # of a file, by which its format is judged

_I8_STEPS = 8  # for a ratio of 1, so that an i8 holds ratios up to 16
_LARGEST_RATIO = 1e20  # one in four of the floats that random bytes make is larger
_SEPARATORS = list(b" ,\r\n")
_ENOUGH_OF_EACH = 10  # noise on a constant byte gives so many alike once in 10^8
_ENOUGH_FLOATS = 256
_ALIKE = 5  # the most by which the mean or the deviation of an i8 file's sizes depends on the place
# Of a soft value. A third of the floats in random bytes are within them.
_USUAL_SIZES = (1e-12, 1e12)


class Stretch(NamedTuple):
    """Some of a file's bits, packed. If the file is soft, each also has a ratio."""

    data: bytes
    ratios: Ratios | None


@dataclass(frozen=True)
class BitFormat:
    """How a file holds bits.

    `packed` has eight in each byte, the highest first. `unpacked` has one in each, as GNU Radio
    writes them. `f32` and `i8` have a soft value for each. Positive means 0, or with `invert`, 1.
    """

    name: str = "packed"
    invert: bool = False

    def __post_init__(self) -> None:
        if self.name not in BIT_FORMATS:
            raise CodingError(
                f"the format {quoted(self.name)} is not one of {', '.join(BIT_FORMATS)}"
            )
        if self.invert and not self.is_soft:
            raise CodingError(f"invert is for the soft formats, f32 and i8, and not {self.name}")

    @property
    def is_soft(self) -> bool:
        """Whether it holds a soft value for each bit."""
        return self.name in ("f32", "i8")

    @property
    def growth(self) -> int:
        """The bytes that it takes for eight bits."""
        return _BYTES_FOR_EIGHT_BITS[self.name]

    @property
    def ratio_type(self) -> type[np.generic]:
        """The type of the ratios that `read` gives."""
        return np.int8 if self.name == "i8" else np.float32

    def read(self, data: bytes) -> tuple[Bits, Ratios | None]:
        """The bits in these bytes, and any ratios. Raises CodingError for what it cannot hold."""
        if self.name == "packed":
            return unpack(data), None
        if self.name == "unpacked":
            bits = np.frombuffer(data, np.uint8)
            if bits.max(initial=0) > 1:
                raise CodingError(
                    f"an unpacked file holds only the bytes 0 and 1, but this one has {bits.max()}; "
                    "check --input-format"
                )
            return bits, None
        if self.name == "f32":
            ratios = -_floats(data) if self.invert else _floats(data)
        else:
            ratios = np.frombuffer(data, np.int8)
            ratios = -ratios.clip(min=-127) if self.invert else ratios
        return (ratios < 0).view(np.uint8), ratios

    def write(self, data: bytes, ratios: Ratios | None = None, erasures: bytes = b"") -> bytes:
        """Packed bits as this format holds them. With no `ratios`, each is 1 or -1, or 0 if erased."""
        if self.name == "packed":
            return data
        if self.name == "unpacked":
            return unpack(data).tobytes()
        if ratios is None:
            ratios = 1 - 2 * unpack(data).astype(np.float32)
            if erasures:
                ratios[unpack(erasures).view(bool)] = 0
        ratios = -ratios if self.invert else ratios
        if self.name == "f32":
            return ratios.astype("<f4", copy=False).tobytes()
        return to_int8(ratios).tobytes()

    def check_head(self, head: bytes) -> None:
        """Raises CodingError if a file that starts so is plainly not in this soft format."""
        if not self.is_soft:
            return
        if (other := apparent_format(head)) not in (None, self.name):
            raise CodingError(f"{describe_format(other)}, so it is not {self.name}")
        if self.name == "f32" and _are_zeros_and_ones(_floats(head[: len(head) // 4 * 4])):
            raise CodingError(
                "the input's floats are all 0 or 1, but a soft value's sign is its bit; "
                "write one bit in each byte, and give --input-format unpacked"
            )


def to_int8(ratios: Ratios) -> NDArray[np.int8]:
    """Each ratio in eighths, up to 127. A small one is rounded away from 0, so that it keeps its bit."""
    steps = np.rint(np.abs(ratios) * _I8_STEPS).clip(1, 127) * np.sign(ratios)
    return np.asarray(steps).astype(np.int8)


def named_formats(names: Iterable[str | None], *, invert: bool) -> list[BitFormat | None]:
    """The formats of several files, with None for no name. `invert` is for those that are soft."""
    plain = [BitFormat(name) if name else None for name in names]
    if invert and not any(each and each.is_soft for each in plain):
        raise CodingError("--invert needs a file whose format is f32 or i8")
    return [each and replace(each, invert=invert and each.is_soft) for each in plain]


def _are_zeros_and_ones(values: Ratios) -> bool:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct.tolist() == [0, 1] and int(counts.min()) >= _ENOUGH_OF_EACH


def _floats(data: bytes) -> Ratios:
    if len(data) % 4:
        raise CodingError("the input ends within a float32; check --input-format")
    values: Ratios = np.frombuffer(data, "<f4")
    with np.errstate(invalid="ignore"):
        is_sane = np.abs(values) <= _LARGEST_RATIO
    if not is_sane.all():
        found = values[is_sane.argmin()]
        shown = "NaN" if np.isnan(found) else f"{found:g}"
        raise CodingError(
            f"read as f32, the input holds {shown}, which is no soft value; check --input-format"
        )
    return values


def two_byte_values(head: bytes) -> tuple[int, ...]:
    """The two values that the bytes have, separators aside, as if each were a bit; or none."""
    counts = np.bincount(np.frombuffer(head, np.uint8), minlength=256)
    counts[_SEPARATORS] = 0
    values = np.flatnonzero(counts)
    are_two = len(values) == 2 and counts[values].min() >= _ENOUGH_OF_EACH
    return tuple(values.tolist()) if are_two else ()


def apparent_format(head: bytes) -> str | None:
    """The format that a file with this start plainly has, if that is `unpacked` or `f32`."""
    if two_byte_values(head) == (0, 1):
        return "unpacked"
    if _could_be_i8(head):
        return None
    values = np.frombuffer(head, "<f4", len(head) // 4)
    with np.errstate(invalid="ignore"):
        values = values[values != 0]
        sizes = np.abs(values)
        are_usual = ((sizes > _USUAL_SIZES[0]) & (sizes < _USUAL_SIZES[1])).all()
    has_both_signs = are_usual and (values < 0).any() and (values > 0).any()  # unlike text
    return "f32" if len(values) >= _ENOUGH_FLOATS and has_both_signs else None


def _could_be_i8(head: bytes) -> bool:
    """Soft i8 values near 64 and -64 pass for floats. But unlike a float's, all four bytes are alike."""
    sizes = np.abs(np.frombuffer(head, np.int8, len(head) // 4 * 4).reshape(-1, 4).astype(float))
    return bool(
        len(sizes) and np.ptp(sizes.std(axis=0)) < _ALIKE and np.ptp(sizes.mean(axis=0)) < _ALIKE
    )


def describe_format(name: str | None) -> str:
    """Says that the input looks like this `apparent_format`, and names the flag."""
    what = "only the bytes 0 and 1" if name == "unpacked" else "float32 values"
    return f"the input holds {what}, as for --input-format {name}"


class BitPacker:
    """Turns a file's bytes, cut anywhere, into whole bytes of packed bits.

    `padding` counts the zeros that `finish` added to fill the last byte.
    """

    def __init__(self, file_format: BitFormat) -> None:
        self._format = file_format
        self._head = b""
        self._held = b""
        self.padding = 0

    def feed(self, data: bytes) -> Stretch:
        """The whole bytes that are now complete."""
        if len(self._head) < HEAD_BYTES:
            self._head += data[: HEAD_BYTES - len(self._head)]
            self._format.check_head(self._head)
        data = self._held + data
        whole = len(data) - len(data) % self._format.growth
        self._held = data[whole:]
        bits, ratios = self._format.read(data[:whole])
        return Stretch(pack(bits), ratios)

    def finish(self) -> Stretch:
        """The last byte, if it was not full. The ratios of its padding are 0."""
        bits, ratios = self._format.read(self._held)
        self._held = b""
        if len(bits):
            self.padding = 8 - len(bits)
        return Stretch(pack(bits), None if ratios is None else np.pad(ratios, (0, -len(bits) % 8)))


class BitReader:
    """Reads a file as hard bits."""

    def __init__(self, file: BinaryIO, file_format: BitFormat) -> None:
        self._file = file
        self._format = file_format
        self._held: Bits = np.empty(0, np.uint8)
        self._has_begun = False

    def peek(self, count: int) -> Bits:
        """The next `count` bits, or as many as are left, without taking them."""
        if len(self._held) < count:
            data = self._read(ceil_div(count - len(self._held), 8) * self._format.growth)
            if not self._has_begun:
                self._format.check_head(data[:HEAD_BYTES])
                self._has_begun = True
            self._held = np.concatenate([self._held, self._format.read(data)[0]])
        return self._held[:count]

    def read(self, count: int) -> Bits:
        """Takes the next `count` bits, or as many as are left."""
        bits = self.peek(count)
        self._held = self._held[count:]
        return bits

    def _read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and (more := self._file.read(size - len(data))):
            data += more
        return bytes(data)
