"""Turns a built-in name or a spec such as `hamming(4).shorten(3).extend()` into a code."""

from collections.abc import Callable

from fecd.coding.checks import CodingError, quoted
from fecd.coding.codes import FAMILIES, LinearCode, built_in
from fecd.coding.notation.spec_grammar import parse_calls


def _offset(code: LinearCode, bits: str) -> LinearCode:
    return code.with_offset(bits)


_OPERATIONS: dict[str, Callable[..., LinearCode]] = {
    "extend": LinearCode.extend,
    "shorten": LinearCode.shorten,
    "puncture": LinearCode.puncture,
    "dual": LinearCode.dual,
    "systematic": LinearCode.systematic,
    "offset": _offset,
}


def parse_code(name_or_spec: str) -> LinearCode:
    """
    >>> code = parse_code("hamming(4).shorten(3).extend()")
    >>> code.n, code.k, code.d
    (13, 8, 4)
    """
    if not isinstance(name_or_spec, str):
        raise CodingError(f"a code is given by a name or a spec, not {quoted(name_or_spec)}")
    first, *operations = parse_calls(name_or_spec, ".")
    code = first.invoke(FAMILIES, "code family") if first.has_brackets else built_in(first.name)
    for operation in operations:
        code = operation.invoke(_OPERATIONS, "operation", code)
    return code


def spec_of(code: LinearCode) -> str:
    """A spec that gives this very code on any server."""
    rows = ",".join(f'"{row}"' for row in code.generator)
    return f"generator({rows})" + (f'.offset("{code.offset}")' if code.offset_row else "")
