"""A trace of the link emulator Mahimahi, which looks much like a column of sequence numbers."""

import re

import numpy as np

from fecd.channel.fitting.record import LinkRecord, check_span
from fecd.values import CodingError

_MAHIMAHI_ENDINGS = (".up", ".down", ".mahi", ".mahimahi")
_FEW_REPEATS = 0.05  # of the lines, as duplicates might be
_WHOLE_NUMBER = re.compile(r"[0-9]{1,15}")


def read_mahimahi(lines: list[str], name: str) -> LinkRecord | None:
    """Each line is a millisecond at which 1500 bytes may cross. None if the file is not of that form.

    Raises CodingError if it could as well be a column of sequence numbers.
    """
    cells = [line for line in lines if line]
    if not all(map(_WHOLE_NUMBER.fullmatch, cells)):
        return None
    check_span(len(cells))
    milliseconds = np.array(cells, np.int64)
    steps = np.diff(milliseconds)
    if (steps < 0).any() or not milliseconds[-1]:
        return None

    if not name.lower().endswith(_MAHIMAHI_ENDINGS):
        repeats = np.count_nonzero(steps == 0)
        few_repeats = repeats <= _FEW_REPEATS * len(steps)
        if few_repeats and 2 * np.count_nonzero(steps == 1) >= len(steps):
            return None
        has_a_triple = ((steps[1:] == 0) & (steps[:-1] == 0)).any()
        if few_repeats or not has_a_triple:
            raise CodingError(
                "its numbers may be those of packets, or a Mahimahi trace's milliseconds; "
                "give it the heading seq, or a name that ends in .up or .down"
            )

    return LinkRecord(
        np.zeros(len(cells), bool),
        slots=milliseconds / 1000,
        form="a Mahimahi trace",
        notes=("it has no losses, only a rate that varies, which a proxy or a pipe can replay",),
    )
