"""The exact rates that stand beside a simulation's."""

from typing import NamedTuple

import numpy as np

from fecd.channel.chain import Channel
from fecd.channel.models import BinaryErasure
from fecd.coding import BlockCode, FrameDecoder, LinearCode
from fecd.coding.algebra import Bits, probability
from fecd.coding.analysis import block_error, coset_leader_weights
from fecd.coding.decoders import WordDecoder
from fecd.coding.kernels import Tables

_MAX_STEPS = 1 << 25  # n * k * 2^(n - k), for the rate of bit errors
_MAX_CHECKS = 16


class Exact(NamedTuple):
    """The fields of `Rates`, in its order. Each is None where there is no formula."""

    bit_errors: float | None = None
    block_errors: float | None = None
    frame_errors: float | None = None
    miscorrected_blocks: float | None = None
    undetected_blocks: float | None = None


def flip_probability(channel: Channel) -> float | None:
    """p, if the whole channel's hard bits are those of a binary symmetric one."""
    return channel.bit_models[0].flip_probability if len(channel.bit_models) == 1 else None


def bit_error_rate(channel: Channel) -> float | None:
    """The exact share of the whole channel's hard bits that are wrong, if it is known."""
    return channel.bit_models[0].bit_error_rate if len(channel.bit_models) == 1 else None


def uncoded_rates(channel: Channel, message_bits: int, blocks: int) -> Exact:
    """The rates of the same messages sent with no code, and the same energy for each bit."""
    p = flip_probability(channel.uncoded)
    if p is None:
        return Exact(bit_errors=bit_error_rate(channel.uncoded))
    block = probability.at_least_one(p, message_bits)
    frame = probability.at_least_one(p, message_bits * blocks)
    return Exact(bit_errors=p, block_errors=block, frame_errors=frame)


def exact_rates(
    decoder: FrameDecoder,
    words: WordDecoder,
    tables: Tables,
    code: BlockCode,
    channel: Channel,
    soft: bool,
    blocks: int,
) -> Exact:
    """The rates that have a formula for this decoder and channel, in frames of `blocks` blocks."""
    if tables.convolutional:
        return Exact()
    model, *others = channel.bit_models
    mode = decoder.decoding.mode
    p = flip_probability(channel)
    bit = None
    block = None
    undetected = None
    if isinstance(model, BinaryErasure) and not others and mode in ("bounded", "detect"):
        block = block_error(code, tables.d - 1, model.p)
        undetected = 0.0
    elif p is not None:
        weights = code.weight_distribution
        undetected = None if weights is None else probability.undetected(weights, p)
        if mode == "complete":
            leaders = coset_leader_weights(tables)
            block = None if leaders is None else probability.not_a_leader(leaders, code.n, p)
        elif not soft and mode != "burst":
            block = block_error(code, decoder.radius, p)
        if not soft and isinstance(code, LinearCode):
            bit = _bit_error_rate(decoder, words, code, p)
    frame = None if block is None else probability.at_least_one(block, blocks)
    return Exact(bit, block, frame, undetected_blocks=undetected)


def _bit_error_rate(
    decoder: FrameDecoder, words: WordDecoder, code: LinearCode, p: float
) -> float | None:
    """The exact rate of wrong message bits after hard decoding.

    A mistake depends only on the syndrome, and on one parity of the errors for each message bit. So
    this follows the chances of those two through the block, a bit at a time. Every term is
    positive.
    """
    n = code.n
    k = code.k
    syndromes = 1 << (code.n - code.k)
    if n - k > _MAX_CHECKS or n * k * syndromes > _MAX_STEPS:
        return None
    columns = code.check_columns
    single_errors = np.eye(n, dtype=np.uint8)
    codeword = words.encode(np.zeros((1, k), np.uint8))

    def mistakes(errors: Bits) -> Bits:
        """The message bits that are wrong after decoding each of these patterns of errors."""
        return decoder.hard_blocks(errors ^ codeword, np.zeros(errors.shape, bool)).messages

    by_syndrome = mistakes(_a_pattern_for_each_syndrome(code))
    # [syndrome, message bit]: the chance that the bit is as `by_syndrome` has it, or the opposite.
    same, opposite = np.zeros((2, syndromes, k))
    same[0] = 1
    for by_single_error, column in zip(mistakes(single_errors), columns, strict=True):
        before = np.arange(syndromes) ^ column
        flips_the_bit = (by_single_error ^ by_syndrome[column]).astype(bool)
        same_after_error = np.where(flips_the_bit, opposite[before], same[before])
        opposite_after_error = np.where(flips_the_bit, same[before], opposite[before])
        same = (1 - p) * same + p * same_after_error
        opposite = (1 - p) * opposite + p * opposite_after_error
    return float(np.where(by_syndrome, same, opposite).sum() / k)


def _a_pattern_for_each_syndrome(code: LinearCode) -> Bits:
    """An error pattern for each syndrome, linear in it: a sum of H's first independent columns."""
    patterns = np.zeros((1 << (code.n - code.k), code.n), np.uint8)
    reached = np.arange(len(patterns)) == 0
    for position, column in enumerate(code.check_columns):
        if not reached[column]:
            known = np.flatnonzero(reached)
            patterns[known ^ column] = patterns[known]
            patterns[known ^ column, position] = 1
            reached[known ^ column] = True
    return patterns
