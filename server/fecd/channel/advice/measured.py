"""Ranks codes and depths of interleaving for any model, by counting the frames that it spoils.

Bounded decoding fails just when a block has too many wrong symbols, whatever the data. So no frame
is really coded:

1. The model damages one long run of bits, and the places of its errors are kept.
2. Each choice of code and depth lays its frames over that run, and counts the errors in each block.
3. The choices are tried from the shortest up, each first on a small part of the run.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.channel.advice.candidates import (
    CLEARLY_LESS,
    RADII,
    Candidate,
    depths_to_try,
    distinct_codes,
    reed_solomon_specs,
)
from fecd.channel.advice.codes import recommend
from fecd.channel.chain import Channel, parse_channel
from fecd.channel.link import Link
from fecd.channel.models import Positions
from fecd.channel.simulation import CLUSTER_MEMORIES, Tally, flip_probability
from fecd.coding import BlockCode, CodingError
from fecd.coding.algebra import probability
from fecd.coding.checks import check_range, limits
from fecd.coding.frames import HEADER_BYTES, Framing, Layout
from fecd.values import Estimate, Recommendation

_MOST_BITS = 1 << 27
_MOST_ERRORS = 1 << 21
_MOST_NANOSECONDS = 8e9  # by the models' own rough costs
_PIECE_BYTES = 1 << 16
_FIRST_LOOK = 1 / 32  # of the run
_LEAST_FRAMES = 20
_MOST_CHOICES = 8
_MOST_FULL_LOOKS = 100  # bounds the time
_RADII = (*RADII, 56, 64, 72, 80, 88, 96)
_SEED = 0  # so that the same question gets the same answer


class _Damage(NamedTuple):
    """Where a run of so many `bits` was flipped and erased. Errors are related within `memory` bits."""

    flipped: Positions
    erased: Positions
    bits: int
    memory: float


class _Choice(NamedTuple):
    """A code at one depth, whose frames have `size` bytes and so many `blocks`."""

    candidate: Candidate
    depth: int
    size: int
    blocks: int


def recommend_for_model(
    codes: Mapping[str, BlockCode],
    model: str,
    frame_size: int,
    target: float,
    *,
    baud: int | None = None,
) -> list[Recommendation]:
    """The codes and depths that lose at most `target` of their frames on `model`, shortest first.

    With independent errors the losses are exact. Otherwise each is the top of a 95% interval.
    """
    channel = parse_channel(model)
    _check(channel)
    p = flip_probability(channel)
    if p is not None:
        ranking = recommend(codes, p, frame_size, target, baud=baud)
        return [replace(each, interleave=each.interleave or 1) for each in ranking]
    if baud is not None:
        raise CodingError("with baud, give a bit error rate and a burst in place of this model")
    probability.check_probability("the target frame loss", target)
    check_range("frame_size", frame_size, 1, limits.MAX_FRAME_BYTES)

    damage = _draw(channel)
    choices = sorted(_choices(codes, frame_size), key=lambda each: (each.size, each.depth))
    _check_can_be_shown(damage, frame_size, target)
    return _rank(choices, damage, frame_size, target)


def _check(channel: Channel) -> None:
    channel.check_no_connections()
    if channel.frame_models:
        name = channel.frame_models[0].name
        raise CodingError(f"codes meet bit errors, so leave {name} out; lost packets need groups")
    if channel.soft:
        raise CodingError("advice is for hard decoding: leave out soft=true, or use simulate")
    if any(getattr(radio, "doppler", None) == 0 for radio in channel.radios):
        raise CodingError(
            "with doppler=0 the gain keeps one random value, so no code or depth can average over "
            "fades; give the link's doppler, or ask about awgn at the lowest esn0 that it must bear"
        )
    if any(radio.ebn0 is not None and radio.rate is None for radio in channel.radios):
        raise CodingError("with ebn0 each code would get a different link: give the link's esn0")


def _draw(channel: Channel) -> _Damage:
    link = Link(channel, _SEED)
    per_bit = sum(model.nanoseconds_per_byte for model in channel.bit_models) / 8
    budget = min(_MOST_BITS, _MOST_NANOSECONDS / max(per_bit, 1))
    flipped: list[Positions] = []
    erased = [np.empty(0, np.int64)]
    bits = 0
    errors = 0
    while bits < budget and errors < _MOST_ERRORS:
        signal = link.damage(bytes(_PIECE_BYTES))
        flipped.append(bits + np.flatnonzero(np.unpackbits(signal.data).view(bool)))
        errors += len(flipped[-1])
        if signal.erasures is not None:
            erased.append(bits + np.flatnonzero(np.unpackbits(signal.erasures).view(bool)))
            errors += len(erased[-1])
        bits += signal.bits
    memory = max(model.memory for model in channel.bit_models)
    return _Damage(np.concatenate(flipped), np.concatenate(erased), bits, memory)


def _choices(codes: Mapping[str, BlockCode], frame_size: int) -> Iterator[_Choice]:
    for candidate in distinct_codes(codes, reed_solomon_specs(frame_size, _RADII)):
        for depth in depths_to_try(candidate.code, frame_size):
            layout = Layout.of(candidate.code, Framing(interleave=depth))
            size = layout.frame_size(frame_size)
            if size <= limits.MAX_FRAME_BYTES:
                yield _Choice(candidate, depth, size, layout.blocks_to_encode(frame_size))


def _check_can_be_shown(damage: _Damage, frame_size: int, target: float) -> None:
    """Raises CodingError if even a run with no loss would be too short to show the target."""
    frame_bits = 8 * (frame_size + HEADER_BYTES)
    frames = damage.bits // frame_bits
    least = 1.0
    if frames >= _LEAST_FRAMES:
        least = _estimate(np.zeros(frames, bool), frame_bits, damage.memory).high
    if target < least and damage.memory * CLUSTER_MEMORIES * _LEAST_FRAMES > damage.bits:
        raise CodingError(
            f"this model changes so slowly that a run of {damage.bits:,} bits meets too few of its "
            f"bad spells to judge a code; ask about the link at its worst, with awgn or bsc"
        )
    if target < least:
        raise CodingError(
            f"this model has no formula, and a run of {damage.bits:,} bits can show no loss below "
            f"{least:.1e}, which is above the target of {target:g}; raise it, or use simulate"
        )


def _rank(
    choices: list[_Choice], damage: _Damage, frame_size: int, target: float
) -> list[Recommendation]:
    ranking: list[Recommendation] = []
    full_looks = 0
    for choice in choices:
        if damage.bits < _LEAST_FRAMES * 8 * choice.size or full_looks == _MOST_FULL_LOOKS:
            break
        bar = CLEARLY_LESS * ranking[-1].frame_loss if ranking else target
        frames = damage.bits // (8 * choice.size)
        if _estimate(np.zeros(frames, bool), 8 * choice.size, damage.memory).high > bar:
            continue
        if _loss(choice, damage, math.ceil(_FIRST_LOOK * frames)).low > bar:
            continue
        loss = _loss(choice, damage, frames).high
        full_looks += 1
        if loss > bar:
            continue
        name, _, _, equivalents = choice.candidate
        overhead = choice.size / frame_size - 1
        if ranking and ranking[-1].coded_size == choice.size:
            ranking.pop()
        ranking.append(Recommendation(name, choice.size, overhead, loss, equivalents, choice.depth))
        if len(ranking) == _MOST_CHOICES:
            break
    return ranking


def _loss(choice: _Choice, damage: _Damage, frames: int) -> Estimate:
    """The share of the run's first `frames` in which some block is beyond repair."""
    code = choice.candidate.code
    erased = _symbols_hit(choice, damage.erased, frames)
    wrong = _symbols_hit(choice, damage.flipped, frames)
    if len(erased):
        wrong = np.setdiff1d(wrong, erased, assume_unique=True)
    # An error uses up twice as much of a code's distance as an erasure does.
    hits = _blocks_of(np.concatenate([wrong, wrong, erased]), code.n, choice.depth)
    hits.sort()
    # With more hits than a block can bear, its number comes again that many places on.
    bearable = 2 * choice.candidate.radius
    later = hits[bearable:]
    failed = np.zeros(frames, bool)
    failed[later[later == hits[: len(later)]] // choice.blocks] = True
    return _estimate(failed, 8 * choice.size, damage.memory)


def _symbols_hit(choice: _Choice, places: Positions, frames: int) -> Positions:
    """The distinct symbols at these bits, numbered on through the frames without their padding."""
    code = choice.candidate.code
    frame_bits = 8 * choice.size
    coded_bits = choice.blocks * code.block_bits
    places = places[: np.searchsorted(places, frames * frame_bits)]
    if coded_bits < frame_bits:
        frame = places // frame_bits
        is_coded = places - frame * frame_bits < coded_bits
        places = (places - frame * (frame_bits - coded_bits))[is_coded]
    if code.symbol_bits == 1:
        return places
    symbols = places // code.symbol_bits
    distinct: Positions = symbols[np.diff(symbols, prepend=-1) != 0]
    return distinct


def _blocks_of(symbols: Positions, n: int, depth: int) -> Positions:
    """The block that each symbol belongs to. A group's symbols are dealt to its blocks in turn."""
    return symbols // (n * depth) * depth + symbols % depth


def _estimate(failed: NDArray[np.bool_], frame_bits: int, memory: float) -> Estimate:
    tally = Tally(1, max(math.ceil(CLUSTER_MEMORIES * memory / frame_bits), 1))
    tally.add(failed)
    return tally.estimate()
