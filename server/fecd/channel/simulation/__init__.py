"""Monte Carlo sweeps of codes and packet schemes, with confidence intervals and exact rates."""

from fecd.channel.simulation.codes import Point, Simulation
from fecd.channel.simulation.estimate import CLUSTER_MEMORIES, Tally
from fecd.channel.simulation.gain import CodingGain, coding_gains, uncoded_ebn0
from fecd.channel.simulation.groups import MOST_GROUP_DATAGRAMS, GroupPoint, GroupSimulation
from fecd.channel.simulation.sweep import Run, channel_at
from fecd.channel.simulation.theory import flip_probability
from fecd.channel.simulation.values import read_values, split_codes

__all__ = [
    "CLUSTER_MEMORIES",
    "MOST_GROUP_DATAGRAMS",
    "CodingGain",
    "GroupPoint",
    "GroupSimulation",
    "Point",
    "Run",
    "Simulation",
    "Tally",
    "channel_at",
    "coding_gains",
    "flip_probability",
    "read_values",
    "split_codes",
    "uncoded_ebn0",
]
