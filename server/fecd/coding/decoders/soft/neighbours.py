"""A shortcut for small codes: the most likely codeword is nearly always next to the hard decision."""

from functools import lru_cache

import numpy as np

from fecd.coding.algebra import Bits, Flags, gf2, span
from fecd.coding.codes import LinearCode
from fecd.coding.decoders.soft.scores import Reals, best_scores


@lru_cache(8)
def lightest_codewords(code: LinearCode) -> tuple[Reals, int] | None:
    """Zero and the lightest codewords, and the next weight, if they are few enough to be worth a
    search first.
    """
    words = span(gf2.to_bits(code.generator_rows, code.n))
    weights = words.sum(axis=1)
    light = weights <= (code.d or 0)
    return (
        (np.asfortranarray(words[light], np.float32), int(weights[~light].min()))
        if light.mean() < 0.25
        else None
    )


def best_neighbour(
    neighbours: Reals, next_weight: int, costs: Reals, cheapest: Reals
) -> tuple[Bits, Flags]:
    """The cheapest change among `neighbours`, and whether it is sure to beat every heavier one too."""
    total = np.abs(cheapest).sum(axis=1)
    # Single precision is twice as fast. Scaled, it cannot overflow, and a lead within its error
    # proves nothing.
    gains = (costs / -np.maximum(total, 1e-300)[:, None]).astype(np.float32)
    winners, margin = best_scores(lambda part: part @ neighbours.T, gains, len(neighbours))
    change = neighbours[winners]
    heavier = cheapest[:, :next_weight].sum(axis=1) + np.minimum(cheapest[:, next_weight:], 0).sum(
        axis=1
    )
    lead = np.minimum(margin * total, heavier - np.einsum("ij,ij->i", change, costs, dtype=float))
    return change.astype(np.uint8), lead > 4 * costs.shape[1] * np.finfo(
        np.float32
    ).eps.item() * total
