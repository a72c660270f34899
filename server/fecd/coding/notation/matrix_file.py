"""Reads a binary matrix from plain digits, CSV, JSON, alist, or a NumPy, MATLAB, Sage, GAP or Magma
printout.
"""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fecd.coding.checks import CodingError, limits, quoted
from fecd.coding.notation.alist import is_alist, parse_alist
from fecd.coding.notation.json_objects import only_matrix, read_object, warn_of_unused
from fecd.coding.notation.matrix_traps import check_blank_cells, check_one_row, check_title
from fecd.coding.notation.text_files import decode_text, read_text

_MAX_LINES = 200_000
_MAX_ENTRIES = limits.MAX_LENGTH * limits.MAX_MATRIX_ROWS

# A spreadsheet's error cell, such as #N/A, is no comment: taking it for one would drop its row in
# silence.
_CELL_ERROR = r"#(?:N/A|NV\b|DIV/0!|[A-Z]{3,9}[!?]|#{1,30}[,;\t][01])"
_COMMENT = re.compile(rf"(?!{_CELL_ERROR})(?<!#)#.*|%.*|//.*|```.*")
_WRAPPER = re.compile(r"\b(?:dtype|order|shape)\s{0,9}=\s{0,9}(?:\([\d, ]{0,30}\)|[\w.^]{1,30})")
_PAGE = re.compile(r"\s*columns? (\d{1,9})(?: (?:through|to|and) \d+)?:?\s*", re.IGNORECASE)
_SHAPE = re.compile(r"\b(\d{1,4}) ?[×x] ?(\d{1,4})\b")
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
_RADIX = re.compile(r"\b0(?:x[0-9a-f][0-9a-f_]*|b[01][01_]*)\b")
_MAGMA = re.compile(
    r"^ *\[(\d{1,4}), ?(\d{1,4})(?:, ?\d{1,4})?\] .*Code over\s+GF\(2\).*",
    re.MULTILINE | re.IGNORECASE,
)
_TRANSPOSED = re.compile(r"[\])]\s*(\.?['’]|\.t\b|\.transpose)|transpose\s*\(")
_SPELLINGS = {"0": "0", "1": "1", ".": "0", "false": "0", "true": "1"}
_SEPARATORS = str.maketrans(dict.fromkeys(",;|&\"'“”‘’()[]{}", " "))

Line = tuple[int, str]


def read_matrix(source: str | Path | bytes) -> list[str]:
    """The rows, as strings of 0 and 1, of the file at a path or with these contents.

    >>> read_matrix(b"G = [1 0 1; 0 1 1];")
    ['101', '011']
    """
    text = decode_text(source) if isinstance(source, bytes) else read_text(source)
    limits.check_limit("the number of lines", text.count("\n"), _MAX_LINES)
    limits.check_limit("the number of brackets", text.count("["), 2 * limits.MAX_MATRIX_ROWS)
    members = read_object(text)
    if members is not None:
        key = only_matrix(members)
        warn_of_unused(members.keys() - {key})
        text = json.dumps(members[key])
    text, magma = _without_magma_header(text)
    text = _COMMENT.sub("", text).replace("0*Z(2)", "0").replace("Z(2)^0", "1").lower()
    lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;\"'")
    ]
    if is_alist(lines):
        return parse_alist(lines)
    title: list[Line] = []
    while lines and len(title) < 10 and _is_title(lines[0][1]):
        title.append(lines.pop(0))
    if any(_RADIX.search(line) for _, line in lines):
        rows = _numbers_as_rows(lines)
    else:
        row_lines, again = itertools.tee(_bracketed_rows(lines) if "[" in text else lines)
        rows = _join_pages(row_lines)
        check_blank_cells(list(again), rows)
    if not rows:
        raise CodingError("the file holds no matrix of 0 and 1")
    for number, row in rows:
        if len(row) != len(rows[0][1]):
            raise CodingError(
                f"line {number}: this row has {len(row)} entries, "
                f"but the first has {len(rows[0][1])}"
            )
    if magma and (magma[0] != len(rows[0][1]) or len(rows) not in (magma[1], magma[0] - magma[1])):
        raise CodingError(
            f"the header says {list(magma)}, but the matrix is {len(rows)}x{len(rows[0][1])}"
        )
    for number, line in title:
        check_title(number, line, len(rows[0][1]))
        # MATLAB's Live Editor states the size, and may then print only a part.
        shape = _SHAPE.search(line)
        if shape and sorted(map(int, shape.groups())) != sorted([len(rows), len(rows[0][1])]):
            raise CodingError(
                f"line {number} says {shape[0]}, but the matrix is {len(rows)}x{len(rows[0][1])}"
            )
    return [row for _, row in rows]


def _without_magma_header(text: str) -> tuple[str, tuple[int, int] | None]:
    """Also its n and k."""
    header = _MAGMA.search(text[:2000])
    return (
        (text.replace(header[0], "", 1), (int(header[1]), int(header[2])))
        if header
        else (text, None)
    )


def _numbers_as_rows(lines: list[Line]) -> list[Line]:
    """Each number is a row, high bit first.

    Hex, and binary as Python prints it, are as wide as the largest needs.
    """
    limits.check_limit("the number of rows", len(lines), limits.MAX_MATRIX_ROWS)
    numbers: list[Line] = []
    for number, line in lines:
        cells = re.sub(r"^[\w \[\]]{1,60}=", "", line).translate(_SEPARATORS).split()
        stray = next((cell for cell in cells if not _RADIX.fullmatch(cell)), None)
        if stray:
            raise CodingError(
                f"line {number}: {quoted(stray)} is not a number in hex or binary, "
                f"as the other rows are"
            )
        if len(cells) > 1 and sum(bool(_RADIX.search(other)) for _, other in lines[:3]) > 1:
            raise CodingError(
                f"line {number}: these numbers could be one row or several; "
                f"put each row on its own line"
            )
        numbers += [(number, cell.replace("_", "")) for cell in cells]
    limits.check_limit("the number of rows", len(numbers), limits.MAX_MATRIX_ROWS)
    if any(cell.startswith("0b0") and cell != "0b0" for _, cell in numbers) and all(
        cell[1] == "b" for _, cell in numbers
    ):
        return [(number, cell[2:]) for number, cell in numbers]
    width = max(int(cell, 0).bit_length() for _, cell in numbers)
    limits.check_limit("the number of entries in a row", width, limits.MAX_LENGTH)
    return [(number, f"{int(cell, 0):0{width}b}") for number, cell in numbers]


def _is_title(line: str) -> bool:
    """Words, and not a row of the matrix with a slip of the finger in it."""
    if (
        _PAGE.fullmatch(line)
        or _RADIX.search(line[:300])
        or re.search(r"\[[\s\"'\[]*+(?:[\d.]|true|false|$)", line[:300])
    ):
        return False
    cells = line[:10_000].translate(_SEPARATORS).split()
    others = [cell for cell in cells if cell not in _SPELLINGS and not _NUMBER.fullmatch(cell[:40])]
    digits = sum(map(line.count, "01"))
    words = sum(map(str.isalpha, "".join(others)))
    return bool(others) and 2 * len(others) >= len(cells) and (words >= digits or len(others) > 1)


def _bracketed_rows(lines: list[Line]) -> Iterator[Line]:
    """Rows in brackets may wrap over lines.

    Within a single pair, a line, a `;` or a quoted word is a row.
    """
    if not lines:
        return
    text = "\n".join(line for _, line in lines)
    start = text.find("[")
    end = text.rfind("]")
    if start < 0:
        yield from lines
        return
    if text.count("[") != text.count("]") or end < start:
        raise CodingError(f"line {lines[-1][0]}: the brackets do not match; is the file cut short?")
    found = _TRANSPOSED.search(text[end:]) or _TRANSPOSED.search(text[:start])
    if found:
        raise CodingError(
            f"line {lines[-1][0]}: {quoted(found[0])} transposes the matrix; "
            f"save the result instead"
        )
    groups = list(re.finditer(r"\[([^\[\]]*+)\]", text))
    index = 0
    position = 0
    for group in [*groups, None]:
        stop = group.start(1) if group else len(text)
        between = text[position:stop] if position else text[:start].rpartition("\n")[0]
        index += text.count("\n", position, stop)
        # Between rows, a word or an equals sign starts another matrix.
        is_between_rows = position and group
        out_of_place = r"\d|\.\.\.|[a-z=]" if is_between_rows else r"\d|\.\.\."
        if re.search(out_of_place, _WRAPPER.sub("", between)):
            shown = quoted(between.strip())
            raise CodingError(f"line {lines[index][0]}: found {shown} outside the rows' brackets")
        if group is None:
            return
        position = group.end(1)
        if len(groups) > 1 or text.count("[") > 1:
            yield lines[index][0], group[1]
        else:
            separator = "[;,]" if re.search("[\"'][01][01 ]+[\"']", group[1]) else ";"
            for offset, line in enumerate(group[1].split("\n")):
                yield from (
                    (lines[index + offset][0], row)
                    for row in re.split(separator, line, maxsplit=5000)
                )
        index += group[1].count("\n")


def _join_pages(lines: Iterable[Line]) -> list[Line]:
    """Parses the rows, and joins the pages that MATLAB heads with "Columns 1 through 13"."""
    pages: list[list[Line]] = [[]]
    entries = 0
    for number, line in lines:
        heading = _PAGE.fullmatch(line)
        if heading:
            if int(heading[1]) != 1 + sum(len(page[0][1]) for page in pages if page):
                raise CodingError(
                    f"line {number}: these columns do not follow on from those before"
                )
            pages.append([])
            continue
        row = _parse_row(number, line)
        if row:
            pages[-1].append((number, row))
            entries += len(row)
            limits.check_limit("the number of rows", len(pages[-1]), limits.MAX_MATRIX_ROWS)
            limits.check_limit("the number of entries", entries, _MAX_ENTRIES)
    pages = [page for page in pages if page]
    for page in pages:
        if len(page) != len(pages[0]):
            raise CodingError(
                f"line {page[0][0]}: these columns have {len(page)} rows, not {len(pages[0])}"
            )
    return [(parts[0][0], "".join(row for _, row in parts)) for parts in zip(*pages, strict=True)]


def _parse_row(number: int, line: str) -> str:
    limits.check_limit(
        f"line {number}: the length of a row in characters", len(line), 64 * limits.MAX_LENGTH
    )
    for separator in ";,\t":
        if separator in line.strip():
            fields = line.rstrip(" \t\n,;").split(separator)
            if separator != "\t" and not all(field.strip() for field in fields[1:]):
                raise CodingError(f"line {number}: a cell is empty")
            if separator != ",":
                line = (
                    re.sub(r"(?<=\d),(?=0)", ".", line)
                    if separator == ";" and len(fields) > 1
                    else line
                )
                break
    check_one_row(number, line)
    cells = line.translate(_SEPARATORS).split()
    spelt = {
        cell: _SPELLINGS.get(cell) or _parse_cell(number, cell) for cell in dict.fromkeys(cells)
    }
    row = "".join([spelt[cell] for cell in cells])
    limits.check_limit(
        f"line {number}: the number of entries in a row", len(row), limits.MAX_LENGTH
    )
    if len(set(map(len, spelt.values()))) > 1 and sum(len(spelt[cell]) == 1 for cell in cells) > 1:
        raise CodingError(
            f"line {number}: {quoted(max(cells, key=lambda cell: len(spelt[cell])))} is not 0 or 1"
        )
    return row


def _parse_cell(number: int, cell: str) -> str:
    if not cell.strip("01"):
        return cell
    if len(cell) < 40 and _NUMBER.fullmatch(cell) and float(cell) in (0, 1):
        return str(int(float(cell)))
    if "..." in cell or "⋮" in cell:
        raise CodingError(f"line {number}: the printout leaves entries out; save the whole matrix")
    raise CodingError(f"line {number}: {quoted(cell)} is not 0 or 1")
