"""The kinds of value that options take.

The parsers are imported late, since NumPy comes with them, and --help can do without it.
"""

import math
from collections.abc import Iterable
from typing import Any

import click


class FiniteRange(click.FloatRange):
    """Click's own lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number, if it is finite and in range."""
        number = super().convert(value, param, ctx)
        return (
            number
            if math.isfinite(number)
            else self.fail(f"{value} is not a finite number.", param, ctx)
        )


class Chance(click.types.FloatParamType):
    """A number, or a percentage. Whoever takes it checks its range."""

    name = "chance"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        """The chance as a number."""
        from fecd.coding.notation import parse_chance

        try:
            return parse_chance(str(value))
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)


class Share(Chance):
    """A chance that must be from 0 to 1."""

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        share = super().convert(value, param, ctx)
        return share if 0 <= share <= 1 else self.fail(f"{value} is not from 0 to 1.", param, ctx)


class Seed(click.IntRange):
    """A whole number of 64 bits."""

    def __init__(self) -> None:
        super().__init__(0, 2**64 - 1)

    def _describe_range(self) -> str:
        return "0 to 2^64-1"


class _WithUnits:
    """A number that may be written with a unit. A range, mixed in after this, then checks it."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number, in the option's own unit."""
        if isinstance(value, str):
            try:
                value = self._read(value)
            except ValueError as error:
                raise click.BadParameter(f"{error}.", ctx, param) from None
        return self._range.convert(value, param, ctx) if self._has_range else value

    @property
    def _has_range(self) -> bool:
        """With no least value, whoever takes the number checks it."""
        return vars(self)["min"] is not None

    @property
    def _range(self) -> Any:
        return super()

    def _read(self, text: str) -> float:
        raise NotImplementedError

    def _describe_range(self) -> str:
        return str(self._range._describe_range()) if self._has_range else ""


class Seconds(_WithUnits, FiniteRange):
    """A time such as `3s` or `500ms`. A bare number is in seconds."""

    unit = "s"

    def _read(self, text: str) -> float:
        from fecd.coding.notation import parse_time

        return parse_time(text, self.unit)


class Milliseconds(Seconds):
    """A time of which a bare number is in milliseconds."""

    unit = "ms"


class Size(_WithUnits, click.IntRange):
    """A number of bytes, such as `512` or `4KiB`."""

    def _read(self, text: str) -> int:
        from fecd.coding.notation import parse_size

        return parse_size(text)


class Rate(_WithUnits, FiniteRange):
    """A number that may end in k, M or G."""

    of_bits = False

    def _read(self, text: str) -> float:
        from fecd.coding.notation import parse_rate

        return parse_rate(text, of_bits=self.of_bits)


class BitRate(Rate):
    """Bits a second, such as `5M` or `5Mbit/s`."""

    of_bits = True


class Count(_WithUnits, click.IntRange):
    """A whole number that may end in k, M or G."""

    def _read(self, text: str) -> int:
        if text.strip().isdecimal():  # which a float might round
            return int(text)
        from fecd.coding.notation import parse_rate

        number = parse_rate(text)
        if not number.is_integer():
            raise ValueError(f"{text!r} is not a whole number")
        return int(number)


def one_of(choices: Iterable[str]) -> click.Choice[str]:
    """A choice, in any case."""
    return click.Choice(list(choices), case_sensitive=False)
