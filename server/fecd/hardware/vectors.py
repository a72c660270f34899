"""Test vectors. Their answers come from the software codec, and not from the netlist."""

import numpy as np

from fecd.coding.algebra import Bits, ceil_div, gf2
from fecd.hardware.design import Design, product

_RANDOM_WORDS = 32  # of each kind
_KEY = "Each line: message, codeword, received, decoded, syndrome, and 0 clean, 1 corrected or 2 uncorrectable."


def make_vectors(design: Design, seed: int) -> list[Bits]:
    """An array for each field: clean words, every correctable pattern, some past that, and noise."""
    rng = np.random.default_rng(seed)
    n = design.n
    radius = design.codec.radius

    def of_weight(weight: int) -> Bits:
        ranks = rng.random((_RANDOM_WORDS, design.code.n)).argsort(axis=1)
        return (ranks < weight).astype(np.uint8).repeat(design.code.symbol_bits, axis=1)

    correctable = design.patterns if design.has_decoder else of_weight(radius)
    noise = rng.integers(0, 2, (_RANDOM_WORDS, n), np.uint8)
    errors = np.concatenate(
        [of_weight(0), correctable, of_weight(radius + 1), of_weight(radius + 2), noise]
    )
    messages = rng.integers(0, 2, (len(errors), design.k), np.uint8)
    messages[:2] = [[0], [1]]
    codewords = design.codec.encode_bits(messages)
    result = design.codec.decode_bits(codewords ^ errors)
    flags = np.stack([~result.ok, result.bits_corrected > 0], axis=1).astype(np.uint8)
    return [
        messages,
        codewords,
        codewords ^ errors,
        result.messages,
        product(errors, design.checks),
        flags,
    ]


def write_vectors(fields: list[Bits], heading: list[str], lsb: bool) -> str:
    """Test vectors in hex, one on each line, as `$readmemh` reads them."""
    *words, flags = fields
    columns = [
        [f"{number:0{ceil_div(field.shape[1], 4)}x}" for number in gf2.from_bits(field)]
        for field in [*(word[:, ::-1] if lsb else word for word in words), flags]
    ]
    return "\n".join(
        [
            *(f"// {note}" for note in [*heading, _KEY]),
            *map(" ".join, zip(*columns, strict=True)),
            "",
        ]
    )
