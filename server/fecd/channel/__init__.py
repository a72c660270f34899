"""Channel models, with no server: `Link("bsc(0.001)", seed=1).send([frame])`."""

from fecd.channel.advice import GroupOdds, recommend, recommend_groups, recommend_windows
from fecd.channel.chain import Channel, parse_channel
from fecd.channel.connection_link import ConnectionLink, SharedStages
from fecd.channel.delay_line import DelayLine
from fecd.channel.fitting import (
    Figure,
    Fit,
    LinkRecord,
    RunCount,
    fit_bit_errors,
    fit_losses,
    read_record,
)
from fecd.channel.link import Arrival, Link, choose_seed, count_faults, count_traffic
from fecd.channel.simulation import (
    MOST_GROUP_DATAGRAMS,
    CodingGain,
    GroupPoint,
    GroupSimulation,
    Point,
    Run,
    Simulation,
    coding_gains,
    read_values,
    split_codes,
    uncoded_ebn0,
)
from fecd.values import Estimate

__all__ = [
    "Arrival",
    "CodingGain",
    "Figure",
    "Fit",
    "Link",
    "LinkRecord",
    "RunCount",
    "coding_gains",
    "fit_bit_errors",
    "fit_losses",
    "read_record",
]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "MOST_GROUP_DATAGRAMS",
    "Channel",
    "ConnectionLink",
    "DelayLine",
    "Estimate",
    "GroupOdds",
    "GroupPoint",
    "GroupSimulation",
    "Point",
    "Run",
    "SharedStages",
    "Simulation",
    "choose_seed",
    "count_faults",
    "count_traffic",
    "parse_channel",
    "read_values",
    "recommend",
    "recommend_groups",
    "recommend_windows",
    "split_codes",
    "uncoded_ebn0",
]
