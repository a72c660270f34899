"""What the coding and channel layers raise."""

import difflib
from collections.abc import Iterable
from typing import Any

from fecd.values import CodingError


class UnknownCodeError(CodingError):
    """No code has this name."""

    def __init__(self, name: str, known: Iterable[str]) -> None:
        super().__init__(f"unknown code {quoted(name)}{suggestion(name, known)}")

    def __reduce__(self) -> tuple[Any, ...]:
        # The usual way would call __init__ with the message for a name.
        return type(self), ("", ()), {**vars(self), "args": self.args}


class LimitError(CodingError):
    """Input past a stated limit. The message gives the value and the limit."""


def quoted(value: object) -> str:
    """A user's value, escaped and cut short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"{value:#x}"[:66] + "..."  # Python refuses to print the longest in decimal
    text = repr(value[:80] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 70 else f"{text[:66]}..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known names, if any are near."""
    nearest = difflib.get_close_matches(name[:80].lower(), list(known), n=3, cutoff=0.4)
    return f"; did you mean {', '.join(nearest)}?" if nearest else ""


def check_range(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    """Raises CodingError, which names the value, unless it is from `low` to `high`."""
    if not low <= value <= high:
        unit = unit and f" {unit}"
        raise CodingError(
            f"{name} is {quoted(value)}{unit}, but must be from {low:.10g} to {high:.10g}{unit}"
        )
