"""Times, sizes and rates, as people write them: `500ms`, `4KiB`, `5M`.

Flags, settings, schedules and specs all read them here. A bare number keeps its own unit.
"""

import re
from decimal import Decimal

from fecd.coding.checks import CodingError, quoted

_SECONDS = {
    "us": Decimal("0.000001"),
    "ms": Decimal("0.001"),
    "s": Decimal(1),
    "m": Decimal(60),
    "min": Decimal(60),
    "h": Decimal(3600),
}
_BYTES = {
    "b": 1,
    "kb": 10**3,
    "mb": 10**6,
    "gb": 10**9,
    "kib": 1 << 10,
    "mib": 1 << 20,
    "gib": 1 << 30,
}
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_BITS_A_SECOND = re.compile(r"(?i:bit|bit/s)$|bps$")  # Bps would be bytes
_QUANTITY = re.compile(r"\s*((?:\d{1,20}\.?\d{0,20}|\.\d{1,20})) ?([a-zµ/]+)\s*", re.I | re.A)

# For a scanner: what may follow a number, in lower case.
UNIT_PATTERN = r"(?:[uµm]?s|min|h|[kmg]i?b|b|[kmg]?(?:bit(?:/s)?|bps)|[kmg])"


def parse_time(text: str, unit: str = "s") -> float:
    """A time, in `unit`.

    >>> parse_time("500ms"), parse_time("1.5s", "ms"), parse_time("20", "ms")
    (0.5, 1500.0, 20.0)
    """
    advice = "a time, such as 500ms, 3s, 2min or 1h"
    number, written = _split(text, advice)
    written = written.lower().replace("µ", "u") or unit
    if written not in _SECONDS:
        raise CodingError(f"{quoted(text)} is not {advice}")
    return float(number if written == unit else number * _SECONDS[written] / _SECONDS[unit])


def parse_size(text: str) -> int:
    """A size in bytes. `4k` is refused, since it could be 4000 or 4096.

    >>> parse_size("4KiB"), parse_size("1.5 MB"), parse_size("64")
    (4096, 1500000, 64)
    """
    advice = "a size, such as 512, 4kB for 4000 bytes, or 4KiB for 4096"
    number, written = _split(text, advice)
    size = number * _BYTES.get(written.lower() or "b", 0) if number.is_finite() else number
    if written.lower() not in ("", *_BYTES) or not size.is_finite() or size.adjusted() > 20:
        raise CodingError(f"{quoted(text)} is not {advice}")
    if size != size.to_integral_value():
        raise CodingError(f"{quoted(text)} is not a whole number of bytes")
    return int(size)


def parse_rate(text: str, *, of_bits: bool = False) -> float:
    """A number in each second, or in all, with k, M or G. A rate `of_bits` may also name them.

    >>> parse_rate("2.5k"), parse_rate("5Mbit/s", of_bits=True)
    (2500.0, 5000000.0)
    """
    advice = "a rate in bits a second, such as 9600, 5M or 5Mbit/s"
    if not of_bits:
        advice = "a number, such as 500, 20k or 5M"
    number, written = _split(text, advice)
    prefix = (_BITS_A_SECOND.sub("", written) if of_bits else written).lower()
    if prefix not in _PREFIXES:
        raise CodingError(f"{quoted(text)} is not {advice}")
    return float(number * _PREFIXES[prefix] if prefix else number)


def parse_for(name: str, text: str) -> float | None:
    """The text, in the unit that a parameter's name gives. None if the name gives none.

    >>> parse_for("jitter_ms", "1s"), parse_for("after_bytes", "1KiB"), parse_for("p", "1s")
    (1000.0, 1024, None)
    """
    words = name.split("_")
    if words[-1] == "ms":
        return parse_time(text, "ms")
    if "bytes" in words:
        return parse_size(text)
    return parse_rate(text, of_bits=True) if name == "bits_per_second" else None


def _split(text: str, advice: str) -> tuple[Decimal, str]:
    """The number, and the unit as it was written."""
    match = _QUANTITY.fullmatch(text)
    if match:
        return Decimal(match[1]), match[2]
    try:
        is_huge = abs(float(text)) == float("inf")
        return Decimal(float(text) if is_huge else text.strip()), ""
    except (ValueError, ArithmeticError):
        raise CodingError(f"{quoted(text)} is not {advice}") from None
