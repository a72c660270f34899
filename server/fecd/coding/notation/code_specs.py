"""Turns a built-in name or a spec such as `hamming(4).shorten(3).extend()` into a code."""

from collections.abc import Callable

from fecd.coding.checks import CodingError, quoted
from fecd.coding.codes import FAMILIES, BlockCode, ReedSolomon, built_in, product
from fecd.coding.notation.spec_grammar import parse_calls


def _basis(code: BlockCode, rows: list[int]) -> BlockCode:
    if not isinstance(code, ReedSolomon):
        raise CodingError("only a Reed-Solomon code has symbols to write in another basis")
    return code.with_basis(rows)


def _offset(code: BlockCode, bits: str) -> BlockCode:
    return code.with_offset(bits)


def _product(rows: str, columns: str) -> BlockCode:
    return product(parse_code(rows), parse_code(columns))


SPEC_FAMILIES = {**FAMILIES, "product": _product}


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
