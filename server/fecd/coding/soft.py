"""Soft-decision decoding of log-likelihood ratios, where positive means 0."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding import gf2
from fecd.coding.blocks import Blocks, Flags, WordDecoder
from fecd.coding.families import reed_muller
from fecd.coding.gf2 import Bits
from fecd.coding.linear_code import LinearCode
from fecd.coding.tables import span
from fecd.coding.weights import hadamard_transform

Reals = NDArray[np.floating[Any]]

MAX_EXHAUSTIVE_DIMENSION = 12
CHASE_POSITIONS = 6
_SCORES_AT_ONCE = 1 << 16  # small enough to stay in the processor's cache
_TIE = 1e-13  # of a block's total reliability: above rounding error, below float32 resolution


def soft_method(code: LinearCode) -> str:
    """`hadamard` and `exhaustive` are maximum likelihood; `chase` is close to it; `none` only detects."""
    if code.k > 2 and code.n == 1 << code.k - 1 and code.generator_rows == reed_muller(1, code.k - 1).generator_rows:
        return "hadamard"
    if code.k <= MAX_EXHAUSTIVE_DIMENSION or (code.can_correct and not code.has_syndrome_table):
        return "exhaustive"
    return "chase" if code.can_correct else "none"


def decode_soft(code: LinearCode, decoder: WordDecoder, llrs: Reals, *, complete: bool) -> Blocks:
    """A block fails if two codewords are equally likely or a certain bit would flip, unless `complete`."""
    words, erased, certain = (llrs < 0).view(np.uint8), llrs == 0, np.isinf(llrs)
    if not decoder.tables.corrects:
        return decoder.decode_hard(words, erased, 0)
    reliability = np.abs(llrs)
    if certain.any():
        reliability = np.where(certain, 0, reliability).astype(float)
        reliability = np.where(certain, 2 * reliability.sum(axis=1, keepdims=True) + 1e-30, reliability)

    chosen = decoder.nearest(words) if code.has_syndrome_table else decoder.encode(decoder.decode(words, 0))
    tied = np.zeros(len(words), bool)
    # What it costs to change each bit of the chosen codeword. Any other differs in d bits or more.
    costs = np.copysign(reliability, 0.5 - (chosen ^ words).astype(np.float32))
    cheapest = np.sort(costs, axis=1)
    rival = cheapest[:, : decoder.tables.d]
    open_rows = np.flatnonzero(np.einsum("ij->i", rival, dtype=float) <= -1e-9 * rival[:, 0].clip(max=0))
    if open_rows.size and code.k <= MAX_EXHAUSTIVE_DIMENSION and (neighbours := _neighbours(code)):
        change, proven = _best_neighbour(*neighbours, costs[open_rows], cheapest[open_rows].astype(float))
        chosen[open_rows] ^= change
        open_rows = open_rows[~proven]
    if open_rows.size:
        method = soft_method(code)
        search = _chase if method == "chase" else partial(_most_likely, code, method)
        chosen[open_rows], tied[open_rows] = search(decoder, words[open_rows], reliability[open_rows].astype(float))
    doubtful = tied | ((chosen != words) & certain).any(axis=1) if certain.any() else tied
    return decoder.settle(words, chosen, erased, ~doubtful | complete)


@lru_cache(8)
def _neighbours(code: LinearCode) -> tuple[Reals, int] | None:
    """Zero and the lightest codewords, and the next weight, if they are few enough to be worth a search first."""
    words = span(gf2.to_bits(code.generator_rows, code.n))
    weights = words.sum(axis=1)
    light = weights <= (code.d or 0)
    return (np.asfortranarray(words[light], np.float32), int(weights[~light].min())) if light.mean() < 0.25 else None


def _best_neighbour(neighbours: Reals, next_weight: int, costs: Reals, cheapest: Reals) -> tuple[Bits, Flags]:
    """The cheapest change among `neighbours`, and whether it is sure to beat every heavier one too."""
    total = np.abs(cheapest).sum(axis=1)
    # Single precision is twice as fast. Scaled, it cannot overflow, and a lead within its error proves nothing.
    gains = (costs / -np.maximum(total, 1e-300)[:, None]).astype(np.float32)
    winners, margin = _winners(lambda part: part @ neighbours.T, gains, len(neighbours))
    change = neighbours[winners]
    heavier = cheapest[:, :next_weight].sum(axis=1) + np.minimum(cheapest[:, next_weight:], 0).sum(axis=1)
    lead = np.minimum(margin * total, heavier - np.einsum("ij,ij->i", change, costs, dtype=float))
    return change.astype(np.uint8), lead > 4 * costs.shape[1] * np.finfo(np.float32).eps.item() * total


def _winners(score: Callable[[Reals], Reals], inputs: Reals, candidates: int) -> tuple[NDArray[np.int64], Reals]:
    """For each row, the candidate with the highest score, and its lead over the next."""
    best, margin = np.empty(len(inputs), np.int64), np.empty(len(inputs))
    step = max(1, _SCORES_AT_ONCE // candidates)
    for start in range(0, len(inputs), step):
        scores = score(inputs[start : start + step])
        rows, winners = np.arange(len(scores)), scores.argmax(axis=1)
        top = scores[rows, winners]
        scores[rows, winners] = -np.inf
        best[start : start + step], margin[start : start + step] = winners, top - scores.max(axis=1)
    return best, margin


def _most_likely(
    code: LinearCode, method: str, decoder: WordDecoder, words: Bits, reliability: Reals
) -> tuple[Bits, Flags]:
    llrs = reliability * (1.0 - 2.0 * (words ^ gf2.to_bits([code.offset_row], code.n)))
    score = _hadamard_scores if method == "hadamard" else _exhaustive_scorer(code)
    best, margin = _winners(score, llrs, 1 << code.k)
    messages = (best[:, None] >> np.arange(code.k)[::-1] & 1).astype(np.uint8)
    if method == "hadamard":
        # The transform's index has the last variable as its top bit.
        messages[:, 1:] = messages[:, :0:-1].copy()
    return decoder.encode(messages), margin <= _TIE * reliability.sum(axis=1)


def _hadamard_scores(llrs: Reals) -> Reals:
    spectrum = llrs.T.copy()
    hadamard_transform(spectrum)
    return np.hstack([spectrum.T, -spectrum.T])


@lru_cache(8)
def _exhaustive_scorer(code: LinearCode) -> Callable[[Reals], Reals]:
    """Correlates with every codeword, as a product of two half codebooks so that none is stored whole."""
    rows = gf2.to_bits(code.generator_rows, code.n)
    split = max(0, code.k - 8)
    upper, lower = 1.0 - 2.0 * span(rows[:split]), np.ascontiguousarray(1.0 - 2.0 * span(rows[split:]).T)
    return lambda llrs: ((llrs[:, None, :] * upper).reshape(-1, code.n) @ lower).reshape(len(llrs), -1)


def _chase(decoder: WordDecoder, words: Bits, reliability: Reals) -> tuple[Bits, Flags]:
    """Chase's second algorithm: hard-decodes every pattern of flips in the least reliable bits."""
    rows = np.arange(len(words))
    weakest = np.argsort(reliability, axis=1, kind="stable")[:, :CHASE_POSITIONS]
    tolerance = _TIE * reliability.sum(axis=1)
    trial, chosen = words.copy(), words.copy()
    least, tied = np.full(len(words), np.inf), np.zeros(len(words), bool)
    for pattern in range(1 << CHASE_POSITIONS):
        if pattern:
            trial[rows, weakest[:, (pattern & -pattern).bit_length() - 1]] ^= 1  # Gray order
        candidate = decoder.nearest(trial)
        cost = (reliability * (candidate != words)).sum(axis=1)
        better = cost < least - tolerance
        tied = ~better & (tied | ((cost <= least + tolerance) & (candidate != chosen).any(axis=1)))
        chosen[better], least[better] = candidate[better], cost[better]
    return chosen, tied
