"""The exact rates that stand beside a simulation's, in the order of `Rates`. None is for no formula."""

import numpy as np

from fecd.channel.chain import Channel
from fecd.channel.models import BinaryErasure
from fecd.coding import BlockCode, FrameDecoder, LinearCode
from fecd.coding.algebra import probability
from fecd.coding.analysis import block_error, coset_leader_weights
from fecd.coding.decoders import WordDecoder
from fecd.coding.kernels import Tables

_MAX_STEPS = 1 << 25  # n * k * 2^(n - k), for the rate of bit errors
_MAX_CHECKS = 16

Exact = tuple[float | None, ...]


def flip_probability(channel: Channel) -> float | None:
    """p, if the whole channel's hard bits are those of a binary symmetric one."""
    return channel.bit_models[0].flip_probability if len(channel.bit_models) == 1 else None


def uncoded_rates(channel: Channel, message_bits: int, blocks: int) -> Exact:
    """For the same messages sent bare, with the same energy for each of their bits."""
    if (p := flip_probability(channel.uncoded)) is None:
        return (None,) * 5
    return p, probability.at_least_one(p, message_bits), probability.at_least_one(p, message_bits * blocks), None, None


def exact_rates(
    decoder: FrameDecoder,
    words: WordDecoder,
    tables: Tables,
    code: BlockCode,
    channel: Channel,
    soft: bool,
    blocks: int,
) -> Exact:
    (model, *others), mode = channel.bit_models, decoder.decoding.mode
    bit = block = undetected = None
    if isinstance(model, BinaryErasure) and not others and mode in ("bounded", "detect"):
        block, undetected = block_error(code, tables.d - 1, model.p), 0.0
    elif (p := flip_probability(channel)) is not None:
        weights = code.weight_distribution
        undetected = None if weights is None else probability.undetected(weights, p)
        if mode == "complete":
            leaders = coset_leader_weights(tables)
            block = None if leaders is None else probability.not_a_leader(leaders, code.n, p)
        elif not soft and mode != "burst":
            block = block_error(code, decoder.radius, p)
        if not soft and isinstance(code, LinearCode):
            bit = _bit_error_rate(decoder, words, code, p)
    return bit, block, None if block is None else probability.at_least_one(block, blocks), None, undetected


def _bit_error_rate(decoder: FrameDecoder, words: WordDecoder, code: LinearCode, p: float) -> float | None:
    """A hard decoder's mistake depends only on the syndrome, and on one parity of the errors for each message bit.

    So this follows the chances of those two through the block, a bit at a time. Every term is positive.
    """
    n, k, syndromes = code.n, code.k, 1 << (code.n - code.k)
    if n - k > _MAX_CHECKS or n * k * syndromes > _MAX_STEPS:
        return None
    columns, units, every = code.check_columns, np.eye(n, dtype=np.uint8), np.arange(syndromes)
    patterns, reached = np.zeros((syndromes, n), np.uint8), every == 0  # one with each syndrome
    for unit, column in zip(units, columns, strict=True):
        if not reached[column]:
            known = every[reached]
            patterns[known ^ column], reached[known ^ column] = patterns[known] ^ unit, True
    received = np.concatenate([patterns, units]) ^ words.encode(np.zeros((1, k), np.uint8))
    mistakes, singles = np.split(decoder.hard_blocks(received, np.zeros(received.shape, bool)).messages, [syndromes])
    right, wrong = np.zeros((2, syndromes, k))
    right[0] = 1
    for single, column in zip(singles, columns, strict=True):
        turns, moved = (single ^ mistakes[column]).astype(bool), (right[every ^ column], wrong[every ^ column])
        right = (1 - p) * right + p * np.where(turns, moved[1], moved[0])
        wrong = (1 - p) * wrong + p * np.where(turns, moved[0], moved[1])
    return float(np.where(mistakes, right, wrong).sum() / k)
