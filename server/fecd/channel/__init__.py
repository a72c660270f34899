"""Channel models, with no server: `Link("bsc(0.001)", seed=1).send([frame])`."""

from fecd.channel.advice import recommend
from fecd.channel.chain import Channel, parse_channel
from fecd.channel.delay_line import DelayLine
from fecd.channel.group_advice import GroupOdds, recommend_groups
from fecd.channel.link import Arrival, Link, choose_seed, count_faults, count_traffic
from fecd.channel.simulation import Point, Simulation

__all__ = ["Arrival", "Link"]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "Channel",
    "DelayLine",
    "GroupOdds",
    "Point",
    "Simulation",
    "choose_seed",
    "count_faults",
    "count_traffic",
    "parse_channel",
    "recommend",
    "recommend_groups",
]
