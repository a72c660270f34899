"""Turns a record of a real link into a model, or into a trace to replay."""

from fecd.channel.fitting.bits import fit_bit_errors
from fecd.channel.fitting.losses import fit_losses
from fecd.channel.fitting.reading import read_record
from fecd.channel.fitting.record import LinkRecord
from fecd.channel.fitting.results import Figure, Fit, RunCount

__all__ = ["Figure", "Fit", "LinkRecord", "RunCount", "fit_bit_errors", "fit_losses", "read_record"]
