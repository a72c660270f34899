"""Makes C from the files in templates/, and holds the tables and constants that go into it.

A template is plain C, in which four kinds of comment line are directives:

    //if FLAG    keep the lines that follow only if FLAG is set; these may nest
    //else       keep them only if it is not
    //end        close the last //if
    //put PART   replace this line with the text named PART
"""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from importlib import resources

from fecd.coding.algebra import ceil_div, cut

_DIRECTIVE = re.compile(r"\s*//(if|else|end|put)\b ?(\w*)")
_BYTES_IN_A_LINE = 16


@dataclass(frozen=True)
class FlashTable:
    """A constant array of bytes, which the C keeps in flash. `meaning` becomes its comment."""

    name: str
    meaning: str
    data: bytes

    def as_c(self) -> str:
        """The array's definition in C, with its comment."""
        lines = [
            ", ".join(f"0x{byte:02X}" for byte in line)
            for line in cut([self.data], _BYTES_IN_A_LINE)
        ]
        entries = "".join(f"    {line},\n" for line in lines)
        return f"/* {self.meaning} */\nstatic const uint8_t {self.name}[{len(self.data)}] IN_FLASH = {{\n{entries}}};"


@dataclass
class Recipe:
    """The templates, flags, constants and tables for one part of the generated C, and what it costs."""

    method: str = ""  # the decoding method, in words for the reader
    templates: list[str] = field(default_factory=list)
    finder: str = ""  # the template that locates a block's errors, if it has one
    flags: set[str] = field(default_factory=set)  # for the templates' //if
    constants: dict[str, int | str] = field(default_factory=dict)
    tables: list[FlashTable] = field(default_factory=list)
    code_bytes: int = 0  # an estimate, for an AVR
    stack_bytes: int = 0  # likewise
    steps: int = 0  # how many error patterns its decoder may try

    @property
    def table_bytes(self) -> int:
        """The size of all its tables."""
        return sum(len(table.data) for table in self.tables)

    def add_rows(self, name: str, meaning: str, rows: Iterable[int], bits: int) -> None:
        """Adds a table of rows of `bits` bits. Each is padded with zeros on the right to whole bytes."""
        data = b"".join((row << (-bits % 8)).to_bytes(ceil_div(bits, 8)) for row in rows)
        self.tables.append(FlashTable(name, meaning, data))

    def add_numbers(self, name: str, meaning: str, numbers: Iterable[int], *, wide: bool) -> None:
        """Adds a table of numbers: one byte each, or if `wide`, two bytes with the high one first."""
        self.add_rows(name, meaning, map(int, numbers), 16 if wide else 8)

    def flag(self, **conditions: object) -> None:
        """Sets each flag whose keyword is given a true value."""
        self.flags |= {name for name, holds in conditions.items() if holds}


def defines(constants: Mapping[str, int | str]) -> str:
    """A `#define` line for each constant."""
    return "\n".join(f"#define {name} {value}" for name, value in constants.items())


def fill(template: str, flags: Set[str], parts: Mapping[str, str]) -> str:
    """The C from the template of this file name. `flags` decide its `//if`, and `parts` fill its `//put`."""
    text = resources.files(__package__).joinpath("templates", template).read_text("utf-8")
    lines = []
    conditions: list[bool] = []  # for each open //if, whether its present branch is kept
    for line in text.splitlines():
        found = _DIRECTIVE.fullmatch(line)
        directive, name = found.groups() if found else ("", "")
        if directive == "if":
            conditions.append(name in flags)
        elif directive == "else":
            conditions[-1] = not conditions[-1]
        elif directive == "end":
            conditions.pop()
        elif all(conditions):
            lines.append(parts[name] if directive else line)
    return "\n".join(lines)
