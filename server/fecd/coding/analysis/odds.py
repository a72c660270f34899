"""Exact chances for one block on a binary symmetric channel."""

from fecd.coding.algebra import probability
from fecd.coding.codes import BlockCode, ConvolutionalCode
from fecd.coding.decoders import decoding_radius
from fecd.values import ErrorProbabilities


def block_error(code: BlockCode, radius: int, p: float) -> float:
    """The chance that more than `radius` symbols are hit, when each bit is with chance p."""
    return probability.more_than(
        radius,
        code.n,
        p if code.symbol_bits == 1 else probability.at_least_one(p, code.symbol_bits),
    )


def error_probabilities(
    code: BlockCode, leader_weights: tuple[int, ...] | None, p: float
) -> ErrorProbabilities:
    """The chances that a block is wrong when each bit flips with chance p."""
    probability.check_probability("the bit error rate", p)
    weights = code.weight_distribution
    goes_past_its_radius = isinstance(code, ConvolutionalCode)
    return ErrorProbabilities(
        p,
        None if weights is None else probability.undetected(weights, p),
        None if goes_past_its_radius else block_error(code, decoding_radius(code), p),
        None if leader_weights is None else probability.not_a_leader(leader_weights, code.n, p),
    )
