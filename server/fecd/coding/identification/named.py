"""Guesses that are built-in or registered codes."""

import math
from collections.abc import Mapping

from fecd.coding.codes import BUILT_IN_NAMES, BlockCode, built_in
from fecd.coding.identification.guesses import Guess
from fecd.coding.identification.readings import Reading


def guess_named(reading: Reading, registered: Mapping[str, BlockCode]) -> list[Guess]:
    """Every code whose words have the reading's length."""
    codes = {name: built_in(name) for name in BUILT_IN_NAMES if _may_have(name, reading.bits)}
    codes |= registered
    fitting = {name: code for name, code in codes.items() if code.block_bits == reading.bits}
    cost = math.log2(len(set(fitting.values())) or 1)
    return [Guess(name, cost, code.message_bits, code=code) for name, code in fitting.items()]


def _may_have(name: str, bits: int) -> bool:
    """Judges a code's length by its name, since building every code would outlast the search."""
    n = int(name.split("-")[-2])
    return bits % n == 0 if "-rs-" in name else bits == n
