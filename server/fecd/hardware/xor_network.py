"""A matrix over GF(2) as XOR gates that share their terms.

It is Paar's method, which takes the pair that most rows have first, with a guard: no row may end up
deeper than the plain tree of the widest row. A row can still reach depth D while the sum of 2^depth
over its terms is at most 2^D.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits
from fecd.hardware.netlist import Net, Netlist

_BAND_ROWS = 64  # a term's rows fit one machine word
# The search is quadratic, so a large matrix shares terms only within tiles of this many ones.
_TILE_ONES = 6000


def multiply(netlist: Netlist, matrix: Bits, inputs: list[Net]) -> list[Net]:
    """Adds the gates of a matrix product, and gives a net for each row."""
    loads = matrix.astype(np.int64) @ np.array([1 << netlist.depths[net] for net in inputs])
    depth = int(loads.max() - 1).bit_length()
    outputs = []
    for top in range(0, len(matrix), _BAND_ROWS):
        band = matrix[top : top + _BAND_ROWS]
        room = (1 << depth) - loads[top : top + _BAND_ROWS]
        rows_of = (band.astype(np.uint64) << np.arange(len(band), dtype=np.uint64)[:, None]).sum(
            axis=0
        )
        terms = []
        for tile in np.array_split(np.arange(len(inputs)), 1 + int(band.sum()) // _TILE_ONES):
            terms += _Sharing(
                netlist, [inputs[column] for column in tile], rows_of[tile], room, depth
            ).terms()
        outputs += [
            netlist.tree("xor", (net for net, rows in terms if (rows >> row) & 1))
            for row in range(len(band))
        ]
    return outputs


class _Sharing:
    """`room` is what each row has left of its 2^D, and is used up in place."""

    def __init__(
        self,
        netlist: Netlist,
        nets: list[Net],
        rows: NDArray[np.uint64],
        room: NDArray[np.int64],
        depth: int,
    ) -> None:
        self._netlist = netlist
        self._nets = nets
        self._room = room
        spare = int(np.bitwise_count(rows).sum()) // 2  # each new term takes at least two ones away
        self._rows = np.concatenate([rows, np.zeros(spare, np.uint64)])
        self._depths = np.array([netlist.depths[net] for net in nets] + [0] * spare)
        self._bits = np.uint64(1) << np.arange(len(room), dtype=np.uint64)
        weights = 1 << np.arange(depth + 1)
        self._costs = abs(weights[:, None] - weights)  # of joining terms of two depths
        self._affordable = self._rows_with_room()

    def terms(self) -> list[tuple[Net, int]]:
        """Each net that is left, with the rows that take it."""
        # A term's best pair only gets worse, so a stale score is an upper bound.
        queue = sorted((-self._best(term)[0], term) for term in range(len(self._nets)))
        while queue:
            stale, term = heapq.heappop(queue)
            score, partner, rows = self._best(term)
            if rows.bit_count() < 2:
                continue
            if score >= -stale:
                self._join(term, partner, rows)
                heapq.heappush(queue, (stale - 1, len(self._nets) - 1))
            heapq.heappush(queue, (-score, term))
        return [
            (net, rows) for net, rows in zip(self._nets, self._rows.tolist(), strict=False) if rows
        ]

    def _best(self, term: int) -> tuple[int, int, int]:
        depths = self._depths[: len(self._nets)]
        shared = (
            self._rows[: len(depths)]
            & self._rows[term]
            & self._affordable[self._depths[term]][depths]
        )
        shared[term] = 0
        # Equal depths cost no room.
        scores = 2 * np.bitwise_count(shared) + (depths == self._depths[term])
        partner = int(scores.argmax())
        return int(scores[partner]), partner, int(shared[partner])

    def _join(self, term: int, partner: int, rows: int) -> None:
        new = len(self._nets)
        pair = [term, partner]
        self._nets.append(self._netlist.gate("xor", self._nets[term], self._nets[partner]))
        self._rows[new] = rows
        self._depths[new] = self._depths[pair].max() + 1
        self._rows[pair] ^= np.uint64(rows)
        cost = self._costs[self._depths[term], self._depths[partner]]
        if cost:
            self._room[self._bits & np.uint64(rows) != 0] -= cost
            self._affordable = self._rows_with_room()

    def _rows_with_room(self) -> NDArray[np.uint64]:
        rows: NDArray[np.uint64] = ((self._room >= self._costs[:, :, None]) * self._bits).sum(
            axis=2
        )
        return rows
