"""Finds the echo of a message that we sent, in bytes that do not decode.

An echo beyond repair is as long as the message, and has most of its bits. One that was cut has the
message's first bytes, its last bytes, or both. Either ends where the next message's marker starts.
"""

import itertools
import math

from fecd.framing.search import marker_errors
from fecd.framing.wire import MARKER, MARKER_ERRORS

# Unrelated bytes differ in half their bits. A slip in the middle of an echo makes it a quarter.
_MOST_WRONG_SHARE = 1 / 3
_MOST_DROPPED_BYTES = 2
_MOST_BYTES_AHEAD = 1024  # of noise before an echo
_LEAST_MATCHING_SHARE = 2 / 3  # of a cut echo and the noise behind it
_MOST_WRONG_BITS = 2  # for each byte, on average, in a run that matches
_CRC_BYTES = 4


def find_damaged_echo(noise: bytes, wire: bytes, rate: float, *, is_ended: bool) -> range | None:
    """The places in `noise` of the first echo of `wire`, whose code has this `rate`.

    Unless `is_ended`, the last bytes may be the start of a message that is still arriving.
    """
    noise = noise[: _MOST_BYTES_AHEAD + len(wire)]
    found = [_find_ruined(noise, wire), _find_cut(noise, wire, rate, is_ended)]
    return min(filter(None, found), key=lambda places: places.start, default=None)


def echo_size(heard: bytes, wire: bytes) -> int:
    """How many of these bytes are the echo. If it was cut short, the rest start the next message."""
    if heard == wire:
        return len(heard)
    for place in range(len(MARKER), len(heard)):
        window = heard[place : place + len(MARKER)]
        is_marker = starts_with_marker(window) or MARKER.startswith(window)
        if is_marker and not wire.startswith(window, place):
            return place
    return len(heard)


def starts_with_marker(data: bytes) -> bool:
    """Whether a message may start here."""
    return len(data) >= len(MARKER) and marker_errors(data[: len(MARKER)]) <= MARKER_ERRORS


def _find_ruined(noise: bytes, wire: bytes) -> range | None:
    for start in range(len(noise) - len(wire) + _MOST_DROPPED_BYTES + 1):
        window = noise[start : start + len(wire)]
        wrong = int.from_bytes(window) ^ int.from_bytes(wire[: len(window)])
        if wrong.bit_count() <= 8 * len(window) * _MOST_WRONG_SHARE:
            return range(start, start + echo_size(window, wire))
    return None


def _find_cut(noise: bytes, wire: bytes, rate: float, is_ended: bool) -> range | None:
    ending = wire[-math.ceil(_CRC_BYTES / rate) :]  # as telling as a CRC
    markers = [
        place
        for place in range(1, len(noise))
        if starts_with_marker(noise[place : place + len(MARKER)])
    ]
    for start, stop in itertools.pairwise([0, *markers, len(noise)]):
        stretch = noise[start:stop]
        front = _matching_size(stretch, wire) if starts_with_marker(stretch) else 0
        if ending in stretch:
            size = stretch.rindex(ending) + len(ending)
            back = _matching_size(stretch[:size][::-1], wire[::-1])
            return range(start if front else start + size - back, start + size)
        has_ended = is_ended or stop < len(noise)
        if front and has_ended and front >= _LEAST_MATCHING_SHARE * len(stretch):
            return range(start, stop)
    return None


def _matching_size(heard: bytes, wire: bytes) -> int:
    """For how many bytes the two agree from their start, but for a few flipped bits."""
    gains = (_MOST_WRONG_BITS - (a ^ b).bit_count() for a, b in zip(heard, wire, strict=False))
    scores = list(itertools.accumulate(gains, initial=0))
    return scores.index(max(scores))
