"""Which code or packet scheme meets a target on a link."""

from fecd.channel.advice.codes import recommend
from fecd.channel.advice.groups import GroupOdds, recommend_groups
from fecd.channel.advice.measured import recommend_for_model
from fecd.channel.advice.windows import recommend_windows

__all__ = ["GroupOdds", "recommend", "recommend_for_model", "recommend_groups", "recommend_windows"]
