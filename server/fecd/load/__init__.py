"""The load tester: `asyncio.run(run_load(LoadPlan(count=1000), {"address": address})).report()`."""

from fecd.load.plan import LoadPlan
from fecd.load.run import run_load
from fecd.load.scoreboard import Scoreboard

__all__ = ["LoadPlan", "Scoreboard", "run_load"]
