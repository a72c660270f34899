"""The values of x, as `--values` takes them."""

from decimal import Decimal

import click

from fecd.coding.notation import parse_chance

_MAX_VALUES = 1000
_FORMS = "a list such as 0.01,0.02, START:STOP:STEP or log:START:STOP:COUNT"


def read_values(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    """The option's callback: a list, a range or a logarithmic range."""
    try:
        if not text or ":" not in text:
            return [parse_chance(value) for value in (text or "").replace(",", " ").split()]
        parts = [part.strip() for part in text.lower().split(":")]
        return _log_range(text, *parts[1:]) if parts[0] == "log" else _range(text, *parts)
    except (ValueError, TypeError, ArithmeticError):
        raise click.BadParameter(f"{text!r} is not {_FORMS}.") from None


def _range(text: str, first: str, last: str, stride: str = "1") -> list[float]:
    start, stop, step = (Decimal(repr(parse_chance(part))) for part in (first, last, stride))
    count = _checked(text, int((stop - start) // step) + 1 if (stop - start) / step >= 0 else 0)
    if count == 1 and start != stop:
        click.echo(
            f"fecd: --values {text} is x = {first} alone, as its step is longer than its range. "
            f"The order is START:STOP:STEP; did you mean {first}:{stride}:{last}?",
            err=True,
        )
    return [float(start + index * step) for index in range(count)]


def _log_range(text: str, first: str, last: str, points: str) -> list[float]:
    start = parse_chance(first)
    stop = parse_chance(last)
    count = _checked(text, int(points))
    if not (start > 0 and stop > 0):
        raise click.BadParameter(f"{text} is log-spaced, so both its ends must be above 0.")
    return [
        float(f"{start * (stop / start) ** (index / max(count - 1, 1)):.6g}")
        for index in range(count)
    ]


def _checked(text: str, count: int) -> int:
    if not 1 <= count <= _MAX_VALUES:
        order = "; the order is START:STOP:STEP" if count < 1 else ""
        raise click.BadParameter(
            f"{text} has {count} values, and must have from 1 to {_MAX_VALUES}{order}."
        )
    return count
