"""Refuses what would otherwise be read, in silence, as some other matrix."""

import re
from collections.abc import Sequence

from fecd.coding.checks import CodingError, quoted

_Line = tuple[int, str]
_ENTRIES = re.compile(r"(?<![a-z\d.^])([01]+)(?:\.0*)?(?![\d.])|\b(?:true|false)\b")


def check_title(number: int, title: str, width: int) -> None:
    """Refuses a title that is really a row with a remark, or that heads a column of row numbers."""
    entries = sum(len(digits) or 1 for digits in _ENTRIES.findall(title[:100_000]))
    cells = [cell.strip(" \"'") for cell in re.split("[,;\t]", title.rstrip(",;\t "))]
    if entries > max(width / 2, 1) or (entries and len(cells) == width > 1):
        raise CodingError(
            f"line {number}: {quoted(title.strip())} looks like a row with words in it; "
            f"start a remark with #"
        )
    if len(cells) == width > 1 and not cells[0]:
        raise CodingError(
            f"line {number}: the first column has no heading, so it may number the rows; "
            f"take it out"
        )


def check_one_row(number: int, line: str) -> None:
    """Refuses several entries between commas or semicolons, which would be rows sharing a line."""
    for separator in ";,":
        cells = [cell for cell in line.split(separator) if re.search("[01]", cell)]
        crowded = [cell for cell in cells if re.search(r"(?<![.\de+-])[01][\s,]*[01]", cell)]
        if len(cells) > 1 and crowded:
            raise CodingError(
                f"line {number}: {quoted(crowded[0].strip())} is not 0 or 1; "
                f"put each row on its own line"
            )


def check_blank_cells(lines: list[_Line], rows: list[_Line]) -> None:
    """Refuses blank cells: a spreadsheet may leave zeros blank, and the ones would close up."""
    only_ones = not any("0" in row for _, row in rows)
    numbers = {number for number, _ in rows}
    shapes = list[Sequence[object]]()
    for number, line in lines:
        separator = next((mark for mark in "\t;," if mark in line), None)
        filled = [bool(cell.strip(" \"'")) for cell in line.rstrip(" \t,;").split(separator)]
        if (
            number not in numbers
            or "\n" in line
            or not any(filled)
            or not (only_ones or (separator and sum(filled) > 1))
        ):
            continue
        shapes.append(line.rstrip(" \t,;") if only_ones and not separator else filled)
        blank = separator and not all(filled)
        if (only_ones and blank) or (
            shapes[-1] != shapes[0] and (blank or only_ones or not all(shapes[0]))
        ):
            raise CodingError(f"line {number}: a cell is empty; write each zero as 0")
