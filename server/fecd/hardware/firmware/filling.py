"""Fills a template. It is C, with comment lines that steer: `//if FLAG`, `//else`, `//end` and `//put PART`."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from importlib import resources

from fecd.coding.algebra import ceil_div, cut

_DIRECTIVE = re.compile(r"\s*//(if|else|end|put)\b ?(\w*)")
_BYTES_IN_A_LINE = 16


@dataclass(frozen=True)
class FlashTable:
    """Constant bytes in flash."""

    name: str
    meaning: str
    data: bytes

    def as_c(self) -> str:
        """Its definition."""
        lines = [
            ", ".join(f"0x{byte:02X}" for byte in line)
            for line in cut([self.data], _BYTES_IN_A_LINE)
        ]
        entries = "".join(f"    {line},\n" for line in lines)
        return f"/* {self.meaning} */\nstatic const uint8_t {self.name}[{len(self.data)}] IN_FLASH = {{\n{entries}}};"


@dataclass
class Recipe:
    """What goes into one part of the C.

    `code_bytes` and `stack_bytes` are about what it takes on an AVR, and `steps` is how many patterns
    its decoder may try.
    """

    method: str = ""
    templates: list[str] = field(default_factory=list)
    finder: str = ""
    flags: set[str] = field(default_factory=set)
    constants: dict[str, int | str] = field(default_factory=dict)
    tables: list[FlashTable] = field(default_factory=list)
    code_bytes: int = 0
    stack_bytes: int = 0
    steps: int = 0

    @property
    def table_bytes(self) -> int:
        """The size of all its tables."""
        return sum(len(table.data) for table in self.tables)

    def add_rows(self, name: str, meaning: str, rows: Iterable[int], bits: int) -> None:
        """Adds a table, in which each row of so many bits starts at the high bit of a byte."""
        data = b"".join((row << (-bits % 8)).to_bytes(ceil_div(bits, 8)) for row in rows)
        self.tables.append(FlashTable(name, meaning, data))

    def add_numbers(self, name: str, meaning: str, numbers: Iterable[int], *, wide: bool) -> None:
        """Adds a table, in which each number takes a byte, or two with the high one first."""
        self.add_rows(name, meaning, map(int, numbers), 16 if wide else 8)

    def flag(self, **conditions: object) -> None:
        """Sets the flags whose conditions hold."""
        self.flags |= {name for name, holds in conditions.items() if holds}


def defines(constants: Mapping[str, int | str]) -> str:
    """A macro for each."""
    return "\n".join(f"#define {name} {value}" for name, value in constants.items())


def fill(template: str, flags: Set[str], parts: Mapping[str, str]) -> str:
    """The text of a template, with these flags set and these parts put in."""
    text = resources.files(__package__).joinpath("templates", template).read_text("utf-8")
    lines = []
    conditions: list[bool] = []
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
