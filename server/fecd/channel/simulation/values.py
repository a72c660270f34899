"""A sweep's values of x and its codes, as people type them."""

from collections.abc import Callable
from decimal import Decimal

from fecd.coding import CodingError
from fecd.coding.checks import quoted
from fecd.coding.notation import parse_chance

_MAX_VALUES = 1000
_FORMS = "a list such as 0.01,0.02, START:STOP:STEP or log:START:STOP:COUNT"


class _BadRangeError(CodingError):
    """A range that was understood, and is of no use."""


def read_values(text: str, warn: Callable[[str], object] = lambda _: None) -> list[float]:
    """A list, a range or a logarithmic range. `warn` is told of a range that is likely a slip."""
    try:
        if ":" not in text:
            return [parse_chance(value) for value in text.replace(",", " ").split()]
        parts = [part.strip() for part in text.lower().split(":")]
        return _log_range(text, *parts[1:]) if parts[0] == "log" else _range(text, warn, *parts)
    except _BadRangeError:
        raise
    except (ValueError, TypeError, ArithmeticError):
        raise CodingError(f"{quoted(text)} is not {_FORMS}.") from None


def _range(
    text: str, warn: Callable[[str], object], first: str, last: str, stride: str = "1"
) -> list[float]:
    start, stop, step = (Decimal(repr(parse_chance(part))) for part in (first, last, stride))
    count = _checked(text, int((stop - start) // step) + 1 if (stop - start) / step >= 0 else 0)
    if count == 1 and start != stop:
        warn(
            f"{text} is x = {first} alone, as its step is longer than its range. "
            f"The order is START:STOP:STEP; did you mean {first}:{stride}:{last}?",
        )
    return [float(start + index * step) for index in range(count)]


def _log_range(text: str, first: str, last: str, points: str) -> list[float]:
    start = parse_chance(first)
    stop = parse_chance(last)
    count = _checked(text, int(points))
    if not (start > 0 and stop > 0):
        raise _BadRangeError(f"{text} is log-spaced, so both its ends must be above 0.")
    return [
        float(f"{start * (stop / start) ** (index / max(count - 1, 1)):.6g}")
        for index in range(count)
    ]


def _checked(text: str, count: int) -> int:
    if not 1 <= count <= _MAX_VALUES:
        order = "; the order is START:STOP:STEP" if count < 1 else ""
        raise _BadRangeError(
            f"{text} has {count} values, and must have from 1 to {_MAX_VALUES}{order}."
        )
    return count


def split_codes(text: str) -> list[str]:
    """Names or specs, with commas between them. Those inside brackets belong to a spec."""
    codes = [""]
    depth = 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            codes.append("")
        else:
            codes[-1] += character
    return list(dict.fromkeys(filter(None, map(str.strip, codes))))
