"""The kinds of value that options take.

The parsers are imported late, since NumPy comes with them, and --help can do without it.
"""

import math
from collections.abc import Iterable
from typing import Any

import click

_MOST_DIGITS = 20  # of a position in a file


class _Number(click.ParamType):  # type: ignore[type-arg]  # it is not generic in Click 8.2
    """A finite number, perhaps written with a unit. With no limits, whoever takes it checks it."""

    name = "number"
    _range_type: type[click.IntRange | click.FloatRange] = click.FloatRange

    def __init__(self, least: Any = None, most: Any = None, *, min_open: bool = False) -> None:
        self._range = self._range_type(least, most, min_open=min_open)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number, in the option's own unit."""
        try:
            number = self._read(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)
        if isinstance(number, float) and not math.isfinite(number):  # Click's range lets NaN pass
            self.fail(f"{value} is not a finite number.", param, ctx)
        return self._range.convert(number, param, ctx)

    def _read(self, text: str) -> Any:
        return text


class Seed(_Number):
    """A whole number of 64 bits."""

    _range_type = click.IntRange

    def __init__(self) -> None:
        super().__init__(0, 2**64 - 1)


class Chance(_Number):
    """A number, or a percentage."""

    def _read(self, text: str) -> float:
        from fecd.coding.notation import parse_chance

        return parse_chance(text)


class Seconds(_Number):
    """A time such as `3s` or `500ms`. A bare number is in seconds."""

    unit = "s"

    def _read(self, text: str) -> float:
        from fecd.coding.notation import parse_time

        return parse_time(text, self.unit)


class Milliseconds(Seconds):
    """A time of which a bare number is in milliseconds."""

    unit = "ms"


class Size(_Number):
    """A number of bytes, such as `512` or `4KiB`."""

    _range_type = click.IntRange

    def _read(self, text: str) -> int:
        from fecd.coding.notation import parse_size

        return parse_size(text)


class Rate(_Number):
    """A number that may end in k, M or G."""

    of_bits = False

    def _read(self, text: str) -> float:
        from fecd.coding.notation import parse_rate

        return parse_rate(text, of_bits=self.of_bits)


class BitRate(Rate):
    """Bits a second, such as `5M` or `5Mbit/s`."""

    of_bits = True


class Count(Rate):
    """A whole number that may end in k, M or G."""

    _range_type = click.IntRange

    def _read(self, text: str) -> int:
        if text.strip().isdecimal():  # which a float might round
            return int(text)
        number = super()._read(text)
        if not number.is_integer():
            raise ValueError(f"{text!r} is not a whole number")
        return int(number)


class Positions(click.ParamType):  # type: ignore[type-arg]
    """Positions from 0, with commas between them."""

    name = "positions"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The list of them."""
        if not isinstance(value, str):
            return value
        parts = [part.strip() for part in value.split(",")] if value.strip() else []
        if not all(part.isdecimal() and len(part) <= _MOST_DIGITS for part in parts):
            self.fail(f"{value!r:.60} is not a list of positions from 0, such as 3,17.", param, ctx)
        return list(map(int, parts))


def one_of(choices: Iterable[str]) -> click.Choice[str]:
    """A choice, in any case."""
    return click.Choice(list(choices), case_sensitive=False)
