"""Decodes frames one by one, and tries a code's other versions on those that fail."""

import contextlib
import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from fecd.coding import CodingError, FrameDecoder
from fecd.coding.checks import check_limit
from fecd.coding.frames import Decoded
from fecd.server.service.coders import Coders
from fecd.server.service.entries import Entry
from fecd.server.service.frame_costs import (
    MAX_ERASED_POSITIONS,
    Hints,
    decoding_cost,
    goes_one_by_one,
)
from fecd.server.service.frame_messages import read_llrs
from fecd.server.service.slices import slices
from fecd.values import erased_mask

Erasures = bytes | Sequence[int]  # a bit mask, or the positions of bytes
Outcome = Decoded | CodingError  # the error is the refusal of one frame


class Received(NamedTuple):
    """Frames or ratios to decode. `masks` has one for each frame, or none at all."""

    frames: list[bytes]
    masks: list[Erasures]
    hints: Hints

    def at(self, places: list[int]) -> "Received":
        """Only the frames at these places."""
        masks = [self.masks[place] for place in places] if self.masks else []
        return Received([self.frames[place] for place in places], masks, self.hints)


def decode_each(decoder: FrameDecoder, received: Received) -> list[Outcome]:
    """An outcome for each frame. Their sizes must have passed `decoding_cost`."""
    if not goes_one_by_one(decoder, received.hints):
        return list(map(Decoded, decoder.decode(received.frames)))
    read = partial(read_llrs, int8=received.hints.int8)
    if received.hints.soft:
        with contextlib.suppress(CodingError):  # the loop below then finds which frames are refused
            return list(decoder.decode_ratios_of(list(map(read, received.frames))))
    outcomes: list[Outcome] = []
    for data, erasures in zip(
        received.frames, received.masks or itertools.repeat(b""), strict=False
    ):
        try:
            if received.hints.soft:
                outcomes.append(decoder.decode_ratios(read(data)))
            else:
                outcomes.append(decoder.decode_one(data, _as_mask(erasures, len(data))))
        except CodingError as refusal:
            outcomes.append(refusal.with_traceback(None))  # which would hold the frames
    return outcomes


def _as_mask(erasures: Erasures, frame_size: int) -> bytes:
    if isinstance(erasures, bytes):
        return erasures
    check_limit("the number of erased positions", len(erasures), MAX_ERASED_POSITIONS)
    return erased_mask(erasures, frame_size)


async def retry_failures(
    coders: Coders, entry: Entry, request: Any, received: Received, outcomes: list[Outcome]
) -> None:
    """Replaces each bad outcome with a good one, where another version of the code gives that.

    Only a checked frame's CRC can tell which version is right, so raw frames are left alone. Each
    version is tried once, under the same limits as the newest.
    """
    if request.framing.raw:
        return
    resources = coders.resources
    for version in entry.others:
        failed = [place for place, outcome in enumerate(outcomes) if not _is_good(outcome)]
        if not failed:
            return
        try:
            decoder = (await coders.decoder(version, request.framing, request.decoding)).coder
        except CodingError:
            continue  # it cannot take these options, such as this mode
        sizes = [len(received.frames[place]) for place in failed]
        for part in slices(sizes, partial(decoding_cost, decoder, received.hints)):
            if part.refusal:
                continue
            places = part.of(failed)
            work = partial(decode_each, decoder, received.at(places))
            retried = await resources.pools.run(part.cost.nanoseconds, work)
            good = {at: each for at, each in zip(places, retried, strict=True) if _is_good(each)}
            for place, outcome in good.items():
                outcomes[place] = outcome
            resources.metrics.versions.used(version, len(good))


def _is_good(outcome: Outcome) -> bool:
    return isinstance(outcome, Decoded) and outcome.frame.ok
