"""One verdict on a process's health, from its counts and the time. There is no I/O here, and no clock."""

from fecd.health.expectations import read_expected
from fecd.health.findings import STATES
from fecd.health.history import History
from fecd.health.judge import DEFAULT_LINE, Duties, Judge, Trouble
from fecd.health.track import Sections

__all__ = [
    "DEFAULT_LINE",
    "STATES",
    "Duties",
    "History",
    "Judge",
    "Sections",
    "Trouble",
    "read_expected",
]
