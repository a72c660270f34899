"""Works out what was really done to a frame."""

import array

import numpy as np

from fecd.channel.models import INSERTED, Fate, Positions, Signal
from fecd.values import Truth

_LEAST_SNR = np.finfo(np.float32).tiny  # so that a gain of 0 has a logarithm


def find_truth(sent: bytes, signal: Signal, start: int, fate: Fate) -> Truth:
    """The truth of the frame that lies at byte `start` of `signal`. A lost one has no damage."""
    end = start + len(sent)
    snr_db = None
    if signal.symbols:
        snr = signal.symbols.starting_in(start, end)
        decibels = 10 * np.log10(np.maximum(snr, _LEAST_SNR))
        snr_db = array.array("f", decibels.tobytes()) or None
    untouched = bytes(len(sent))
    if fate.lost:
        return Truth(untouched, untouched, [], snr_db)

    flipped = signal.data[start:end] ^ np.frombuffer(sent, np.uint8)
    erased = untouched
    if signal.erasures is not None:
        flipped &= ~signal.erasures[start:end]
        erased = signal.erasures[start:end].tobytes()
    slips = [] if fate.origins is None else _slips(fate.origins, len(sent))
    return Truth(flipped.tobytes(), erased, slips, snr_db)


def _slips(origins: Positions, size: int) -> list[tuple[int, int]]:
    """The dropped and inserted bytes, in order. An insertion's place is that of the next byte kept."""
    is_inserted = origins == INSERTED
    kept = origins[~is_inserted]
    dropped = np.setdiff1d(np.arange(size), kept, assume_unique=True)
    kept_before = np.cumsum(~is_inserted)[is_inserted]
    inserted = np.append(kept, size)[kept_before]
    drops = [(place, -1) for place in dropped.tolist()]
    return sorted(drops + [(place, 1) for place in inserted.tolist()])
