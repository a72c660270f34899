"""Which code or packet scheme meets a target on a link."""

from fecd.channel.advice.codes import recommend
from fecd.channel.advice.groups import GroupOdds, recommend_groups

__all__ = ["GroupOdds", "recommend", "recommend_groups"]
