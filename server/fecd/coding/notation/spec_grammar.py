"""The syntax of code and channel specs: a chain of calls with plain arguments. Nothing is evaluated."""

import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from fecd.coding.checks import CodingError, LimitError, check_limit, quoted, suggestion
from fecd.coding.notation.other_tools import parameter_hint
from fecd.coding.notation.units import UNIT_PATTERN, parse_for

MAX_SPEC_CHARACTERS = 1_100_000  # room for the largest generator matrix
MAX_TOKENS = 5000
MAX_CALLS = 8
_MAX_NESTING = 4
# The longest polynomial in binary, and within what Python reads as decimal.
_MAX_NUMBER_CHARACTERS = 4200


class Radix(int):
    """A number written in another base. Where text is wanted, it stands for its own spelling."""

    spelling: str

    @classmethod
    def of(cls, spelling: str) -> "Radix":
        """The number that has this spelling, such as 0x1f."""
        number = cls(spelling, 0)
        number.spelling = spelling
        return number


class Quantity(str):
    """A number with its unit, such as `20ms`. The parameter that takes it says what it means."""


Value = bool | int | float | str | list[int]
T = TypeVar("T")

_TOKEN = re.compile(
    r"""\s*(?:(?P<text>"[^"]*"|'[^']*')
    |(?P<polynomial>(?:1\s*\+\s*)?+(?:x\s*\+\s*)?+x(?:\^|\*\*)\d{1,4}+(?:\s*\+\s*(?:x(?:(?:\^|\*\*)\d{1,4}+)?|1))*+(?![\w^]))
    |(?P<quantity>(?:\d{1,20}+\.?+\d{0,20}+|\.\d{1,20}+)\ ?UNIT)(?![\w-])
    |(?P<number>[-+]?(?:0x[0-9a-f]+|0b[01]+|0o[0-7]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?:\s?%)?))(?![\w-])
    |(?P<name>\w[\w-]*)
    |(?P<mark>\S))""".replace("UNIT", UNIT_PATTERN),
    re.VERBOSE | re.ASCII,
)


@dataclass(frozen=True)
class SpecCall:
    """One step of a spec, such as `shorten(3)`."""

    name: str
    has_brackets: bool = False
    arguments: list[Value] = field(default_factory=list)
    keywords: dict[str, Value] = field(default_factory=dict)

    def invoke(self, functions: Mapping[str, Callable[..., T]], kind: str, *leading: object) -> T:
        """Calls the function of this name, once the arguments fit its annotations."""
        function = functions.get(self.name.replace("-", "_"))
        if function is None:
            hint = suggestion(self.name, functions) or f"; choose from {', '.join(functions)}"
            raise CodingError(f"unknown {kind} {quoted(self.name)}{hint}")
        signature = _signature(function)
        names = list(signature.parameters)[len(leading) :]
        usage = f"{self.name}({', '.join(names)})"
        unknown = [keyword for keyword in self.keywords if keyword not in names]
        if unknown:
            raise CodingError(
                f"{usage} has no parameter {quoted(unknown[0])}{parameter_hint(unknown[0], names)}"
            )
        try:
            bound = signature.bind(*leading, *self.arguments, **self.keywords)
        except TypeError as error:
            raise CodingError(f"{usage}: {error}") from None
        for name, given in list(bound.arguments.items())[len(leading) :]:
            parameter = signature.parameters[name]
            if isinstance(given, Radix):
                bound.arguments[name] = given = (
                    given.spelling if parameter.annotation is str else int(given)
                )
            if isinstance(given, Quantity):
                bound.arguments[name] = given = _in_own_unit(given, name, usage)
            for value in given if parameter.kind is parameter.VAR_POSITIONAL else [given]:
                wanted = _mismatch(value, parameter.annotation)
                if wanted:
                    raise CodingError(f"{usage}: {name} must be {wanted}, not {quoted(value)}")
        return function(*bound.args, **bound.kwargs)


def _in_own_unit(quantity: Quantity, name: str, usage: str) -> float | str:
    try:
        number = parse_for(name, quantity)
    except CodingError as error:
        raise CodingError(f"{usage}: {error}") from None
    return quantity.lower() if number is None else number


@cache
def _signature(function: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(function)


_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
}


def _mismatch(value: Value, annotation: Any) -> str:
    """What the parameter wants, or "" if `value` will do."""
    options = (
        typing.get_args(annotation) if isinstance(annotation, types.UnionType) else (annotation,)
    )
    wanted = [
        option if option in _TYPE_NAMES else list
        for option in options
        if option is not types.NoneType
    ]
    if type(value) in wanted or (type(value) is int and float in wanted and abs(value) < 1e18):
        return ""
    return " or ".join(_TYPE_NAMES.get(option, "a list such as [0, 3]") for option in wanted)


def parse_calls(
    spec: str, separators: str, variables: Mapping[str, float] | None = None
) -> list[SpecCall]:
    """Reads `name(1, key=2)`, one or more times, joined by any of the characters in `separators`."""
    check_limit("the spec's length", len(spec), MAX_SPEC_CHARACTERS)
    return _Parser(spec, variables or {}).chain(separators)


def parse_chance(text: str) -> float:
    """A number, or a percentage, which gives just what its decimal form would.

    >>> parse_chance("0.07%")
    0.0007
    """
    try:
        return (
            float(Decimal(text.strip()[:-1]).scaleb(-2))
            if text.strip().endswith("%")
            else float(text)
        )
    except (ValueError, ArithmeticError):
        raise CodingError(f"{quoted(text)} is neither a number nor a percentage") from None


def parse_polynomial(text: str) -> int:
    """As a spec takes one: a number in any base, or as in `x^3 + x + 1`."""
    return parse_calls(f"polynomial({text})", ".")[0].invoke({"polynomial": _whole}, "value")


def _whole(value: int) -> int:
    return value


def _polynomial(text: str) -> int:
    """Bit i is the coefficient of x^i."""
    powers = [
        {"1": 0, "x": 1}.get(term) if len(term) == 1 else int(term.lstrip("x^*"))
        for term in "".join(text.split()).split("+")
    ]
    if len(set(powers)) < len(powers):
        raise CodingError(f"the polynomial {quoted(text)} has a term twice")
    return sum(1 << (power or 0) for power in powers)


class _Parser:
    def __init__(self, spec: str, variables: Mapping[str, float]) -> None:
        self._spec = spec.strip()
        self._variables = variables
        self._tokens = self._scan()
        self._kind, self._text, self._column = next(self._tokens)

    def _scan(self) -> Iterator[tuple[str, str, int]]:
        for count, match in enumerate(_TOKEN.finditer(self._spec.lower())):
            if count == MAX_TOKENS:
                raise LimitError(f"the spec has more than {MAX_TOKENS} tokens")
            kind = match.lastgroup or "mark"
            yield kind, match[kind], match.start(kind) + 1
        while True:
            yield "end", "", len(self._spec) + 1

    def _advance(self) -> str:
        text = self._text
        self._kind, self._text, self._column = next(self._tokens)
        return text

    def _accept(self, marks: str) -> bool:
        return self._kind == "mark" and self._text in marks and bool(self._advance())

    def _expected(self, what: str) -> CodingError:
        found = quoted(self._text) if self._text else "the end"
        complaint = f"expected {what} at column {self._column}, found {found}"
        return CodingError(f"in the spec {quoted(self._spec)}, {complaint}")

    def chain(self, separators: str) -> list[SpecCall]:
        calls = [self._call()]
        while self._accept(separators):
            calls.append(self._call())
            check_limit("the number of steps in the spec", len(calls), MAX_CALLS)
        if self._kind != "end":
            raise self._expected(f"{separators[0]!r} or the end")
        return calls

    def _call(self) -> SpecCall:
        if self._kind != "name":
            raise self._expected("a name")
        call = SpecCall(self._advance(), self._accept("("))
        for _ in self._items(")") if call.has_brackets else ():
            is_name = self._kind == "name"
            text = self._text
            value = self._value()
            if is_name and self._accept("="):
                if text in call.keywords:
                    raise CodingError(f"{quoted(call.name)} is given {quoted(text)} twice")
                call.keywords[text] = self._value()
            elif call.keywords:
                raise self._expected("name=value, as before it,")
            else:
                call.arguments.append(value)
        return call

    def _items(self, closer: str) -> Iterator[None]:
        """Yields wherever an item starts, and takes the commas and the closing bracket."""
        while not self._accept(closer):
            yield
            if not self._accept(",") and self._text != closer:
                raise self._expected(f"',' or {closer!r}")

    def _value(self) -> Value:
        if self._accept("["):
            return [self._list_item() for _ in self._items("]")]
        if self._kind == "polynomial":
            return _polynomial(self._advance())
        if self._kind == "quantity":
            start = self._column - 1
            return Quantity(self._spec[start : start + len(self._advance())])
        if self._kind == "text":
            text = self._advance()[1:-1]
            inner = _TOKEN.fullmatch(text.strip())
            return _polynomial(text) if inner and inner.lastgroup == "polynomial" else text
        if self._kind == "name":
            start = self._column
            name = self._advance()
            if self._kind == "mark" and self._text in "(.":
                return self._inner_spec(start)
            return {"true": True, "false": False, **self._variables}.get(name, name)
        if self._kind != "number" or len(self._text) > _MAX_NUMBER_CHARACTERS:
            raise self._expected("a value")
        text = self._advance()
        if text.endswith("%"):
            return parse_chance(text)
        if text.startswith(("0x", "0b")):
            return Radix.of(text)
        with suppress(ValueError):
            return int(text, 0)
        return int(text) if text.isdigit() else float(text)

    def _inner_spec(self, start: int) -> str:
        """A spec as an argument, as in `product(hamming(3), parity(4))`, stands for its text."""
        depth = 0
        while depth or self._text not in (",", ")"):
            if self._kind == "end":
                raise self._expected("')'")
            depth += {"(": 1, ")": -1}.get(self._advance(), 0)
            check_limit("the nesting of the spec", depth, _MAX_NESTING)
        return self._spec.lower()[start - 1 : self._column - 1]

    def _list_item(self) -> int:
        """A position, or a polynomial in another base."""
        is_number = self._kind == "number" and len(self._text) < 12
        if is_number and self._text.startswith(("0x", "0b", "0o")):
            return Radix.of(self._advance())
        if not (is_number and self._text.lstrip("-").isdigit() and len(self._text) < 10):
            raise self._expected("a position")
        return int(self._advance())
