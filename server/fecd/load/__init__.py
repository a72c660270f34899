"""The load tester: `asyncio.run(run_load(LoadPlan(count=1000), {"address": address})).report()`."""

from fecd.load.plan import LoadPlan
from fecd.load.rate_search import STEPS, Trial, find_rate
from fecd.load.reports import as_junit, as_page, circumstances
from fecd.load.run import run_in_processes, run_load
from fecd.load.scoreboard import Scoreboard
from fecd.load.thresholds import Thresholds

__all__ = [
    "LoadPlan",
    "Scoreboard",
    "Thresholds",
    "Trial",
    "find_rate",
    "run_in_processes",
    "run_load",
]
# For fecd's other packages. These are not promised to users.
__all__ += ["STEPS", "as_junit", "as_page", "circumstances"]
