"""Channel models, with no server: `Link("bsc(0.001)", seed=1).send([frame])`."""

from fecd.channel.advice import (
    GroupOdds,
    recommend,
    recommend_for_model,
    recommend_groups,
    recommend_windows,
)
from fecd.channel.arrival import SLIP_BYTES, Arrival, count_faults, count_traffic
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
from fecd.channel.link import Link, choose_seed
from fecd.channel.ramp import parse_ramp
from fecd.channel.schedule import Schedule, Step, adapted, parse_schedule, read_schedule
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
from fecd.channel.timeline import Timeline
from fecd.values import Estimate, Truth

__all__ = [
    "Arrival",
    "CodingGain",
    "Figure",
    "Fit",
    "Link",
    "LinkRecord",
    "RunCount",
    "Truth",
    "coding_gains",
    "fit_bit_errors",
    "fit_losses",
    "read_record",
]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "MOST_GROUP_DATAGRAMS",
    "SLIP_BYTES",
    "Channel",
    "ConnectionLink",
    "DelayLine",
    "Estimate",
    "GroupOdds",
    "GroupPoint",
    "GroupSimulation",
    "Point",
    "Run",
    "Schedule",
    "SharedStages",
    "Simulation",
    "Step",
    "Timeline",
    "adapted",
    "choose_seed",
    "count_faults",
    "count_traffic",
    "parse_channel",
    "parse_ramp",
    "parse_schedule",
    "read_schedule",
    "read_values",
    "recommend",
    "recommend_for_model",
    "recommend_groups",
    "recommend_windows",
    "split_codes",
    "uncoded_ebn0",
]
