"""MacKay's alist format for sparse matrices. It stores the matrix twice, and the halves must agree."""

import re
from collections.abc import Iterable, Sequence

from fecd.coding.checks import CodingError, limits, quoted

Line = tuple[int, str]

_SIZES = re.compile(r"\s*([1-9]\d{0,8})[\s,;]+([1-9]\d{0,8})[\s,;]*", re.ASCII)
_MAX_CHARACTERS = 8 * limits.MAX_MATRIX_ROWS


def _without_title(lines: list[Line]) -> list[Line]:
    return lines[1:] if lines and re.search("[a-z]", lines[0][1]) else lines


def is_alist(lines: list[Line]) -> bool:
    """Whether two lines of two counts come first, and what follows or their size rules out a matrix."""
    head = [line for _, line in _without_title(lines[:4])[:3]]
    if len(head) < 3:
        return False
    sizes = _SIZES.fullmatch(head[0])
    if not sizes or not _SIZES.fullmatch(head[1]):
        return False
    return bool("".join(sizes.groups()).strip("01")) or len(head[2].split()) > 2


def parse_alist(lines: list[Line]) -> list[str]:
    """The matrix's rows, as 0 and 1. Raises CodingError, which names the line at fault."""
    lines = _without_title(lines)
    columns, rows = _numbers(lines[0])
    limits.check_limit(f"line {lines[0][0]}: the number of columns", columns, limits.MAX_LENGTH)
    limits.check_limit(f"line {lines[0][0]}: the number of rows", rows, limits.MAX_MATRIX_ROWS)
    if len(lines) < 4:
        raise CodingError(f"line {lines[-1][0]}: the alist ends before its weights do")
    rest = lines[:3:-1]
    by_column = _read_half(lines[2], rest, "column", columns, rows)
    by_row = _read_half(lines[3], rest, "row", rows, columns)
    if rest:
        raise CodingError(f"line {rest[-1][0]}: the alist goes on after its last row")
    expected: list[set[int]] = [set() for _ in range(rows)]
    for column, (_, members) in enumerate(by_column, 1):
        for row in members:
            expected[row - 1].add(column)
    for row, ((number, members), wanted) in enumerate(zip(by_row, expected, strict=True), 1):
        if members != wanted:
            raise CodingError(
                f"line {number}: the halves disagree on row {row}, column {min(members ^ wanted)}"
            )
    return [
        format(sum(1 << (columns - column) for column in members), f"0{columns}b")
        for members in expected
    ]


def write_alist(rows: Sequence[str]) -> list[str]:
    """The lines of the alist for a matrix with these rows."""
    by_column = [_ones(column) for column in zip(*rows, strict=True)]
    by_row = [_ones(row) for row in rows]
    halves = by_column, by_row
    widths = [max(map(len, half)) for half in halves]
    lines = [[len(by_column), len(by_row)], widths]
    for half in halves:
        lines.append([len(members) for members in half])
    for half, width in zip(halves, widths, strict=True):
        lines += [members + [0] * (width - len(members)) for members in half]
    return [" ".join(map(str, line)) for line in lines]


def _ones(bits: Iterable[str]) -> list[int]:
    return [index for index, bit in enumerate(bits, 1) if bit == "1"]


def _read_half(
    weight_line: Line, rest: list[Line], what: str, count: int, bound: int
) -> list[tuple[int, set[int]]]:
    """Takes `count` index lists off the end of `rest`, each with its line number."""
    weights = _numbers(weight_line)
    if len(weights) != count:
        raise CodingError(
            f"line {weight_line[0]}: expected {count} {what} weights, found {len(weights)}"
        )
    lists: list[tuple[int, set[int]]] = []
    number = weight_line[0]
    for index, weight in enumerate(weights, 1):
        # Without padding, an empty list is a blank line, which is already gone.
        if weight == 0 and (not rest or any(_numbers(rest[-1]))):
            lists.append((number, set()))
            continue
        if not rest:
            raise CodingError(f"line {number}: the alist ends before {what} {index}")
        number = rest[-1][0]
        members = [member for member in _numbers(rest.pop()) if member]
        if len(members) != weight or len(set(members)) != weight or max(members, default=0) > bound:
            raise CodingError(
                f"line {number}: {what} {index} should list "
                f"{weight} different indices from 1 to {bound}"
            )
        lists.append((number, set(members)))
    return lists


def _numbers(line: Line) -> list[int]:
    number, text = line
    limits.check_limit(f"line {number}: the length in characters", len(text), _MAX_CHARACTERS)
    cells = text.replace(",", " ").replace(";", " ").split()
    for cell in cells:
        if not (cell.isascii() and cell.isdigit() and len(cell) < 10):
            raise CodingError(f"line {number}: {quoted(cell)} is not a count or an index")
    return list(map(int, cells))
