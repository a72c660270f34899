"""Channel models, with no server: `Link("bsc(0.001)", seed=1).send([frame])`."""

from fecd.channel.link import Arrival, Link

__all__ = ["Arrival", "Link"]
