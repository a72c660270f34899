"""Turns a built-in name or a spec such as `hamming(4).shorten(3).extend()` into a code."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from fecd.coding.checks import CodingError, quoted
from fecd.coding.codes import FAMILIES, BlockCode, ReedSolomon, built_in, convolutional, product
from fecd.coding.notation.spec_grammar import Radix, parse_calls


def _basis(code: BlockCode, rows: list[int]) -> BlockCode:
    if not isinstance(code, ReedSolomon):
        raise CodingError("only a Reed-Solomon code has symbols to write in another basis")
    return code.with_basis(rows)


def _offset(code: BlockCode, bits: str) -> BlockCode:
    return code.with_offset(bits)


def _product(rows: str, columns: str) -> BlockCode:
    return product(parse_code(rows), parse_code(columns))


@wraps(convolutional)
def _convolutional(k: int, polynomials: list[int], *more: Any, **options: Any) -> BlockCode:
    """Books and MATLAB write 171 for 0o171. Taken as decimal, that would be another code."""
    bare = [str(each) for each in polynomials if not isinstance(each, Radix) and each > 7]
    if bare and not set("".join(bare)) & set("89"):
        raise CodingError(
            f"the polynomial {bare[0]} could be octal or decimal; "
            f"write 0o{bare[0]} if it is octal, or else {int(bare[0]):#o}"
        )
    return convolutional(k, polynomials, *more, **options)


SPEC_FAMILIES: dict[str, Callable[..., BlockCode]] = {
    **FAMILIES,
    "product": _product,
    "convolutional": _convolutional,
}


def _operations(kind: type[BlockCode]) -> dict[str, Callable[..., BlockCode]]:
    names = "extend", "shorten", "puncture", "dual", "systematic", "standard_form", "permute"
    methods = {name: getattr(kind, name) for name in names}
    return {**methods, "offset": _offset, "basis": _basis}


def parse_code(name_or_spec: str) -> BlockCode:
    """
    >>> code = parse_code("hamming(4).shorten(3).extend()")
    >>> code.n, code.k, code.d
    (13, 8, 4)
    """
    if not isinstance(name_or_spec, str):
        raise CodingError(f"a code is given by a name or a spec, not {quoted(name_or_spec)}")
    first, *operations = parse_calls(name_or_spec, ".")
    code = (
        first.invoke(SPEC_FAMILIES, "code family") if first.has_brackets else built_in(first.name)
    )
    for operation in operations:
        code = operation.invoke(_operations(type(code)), "operation", code)
    return code
