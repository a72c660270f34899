"""One verdict on a process's health, from its counts and the time. There is no I/O here, and no clock."""

from fecd.health.history import History
from fecd.health.judge import Judge, Trouble
from fecd.health.rules import STATES
from fecd.health.track import Sections

__all__ = ["STATES", "History", "Judge", "Sections", "Trouble"]
