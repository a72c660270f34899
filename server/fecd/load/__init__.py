"""The load tester: `read_plan("smoke.toml").run({"address": address})["ok"]`."""

from fecd.load.facts import BASELINE_HEADER, PART_HEADER, baseline_rows, figure, part_rows
from fecd.load.junit import as_junit
from fecd.load.page import as_page
from fecd.load.plan import LoadPlan, Part
from fecd.load.plan_file import read_plan
from fecd.load.rate_search import STEPS, Trial, find_rate
from fecd.load.recorder import Progress
from fecd.load.run import run_in_processes, run_load, run_watched
from fecd.load.scoreboard import Scoreboard
from fecd.load.stages import Stage
from fecd.load.thresholds import Thresholds
from fecd.load.timeline import describe_disturbance
from fecd.load.verdict import WHOLE, LoadTest, unfinished

__all__ = [
    "LoadPlan",
    "LoadTest",
    "Part",
    "Scoreboard",
    "Stage",
    "Thresholds",
    "Trial",
    "as_junit",
    "as_page",
    "find_rate",
    "read_plan",
    "run_in_processes",
    "run_load",
]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "BASELINE_HEADER",
    "PART_HEADER",
    "STEPS",
    "WHOLE",
    "Progress",
    "baseline_rows",
    "describe_disturbance",
    "figure",
    "part_rows",
    "run_watched",
    "unfinished",
]
