"""Netlists as a textbook prints them. Bits count from 0, in the code's own order."""

from collections.abc import Iterator

import numpy as np

from fecd.coding.algebra import polynomials
from fecd.coding.codes import generator_polynomial
from fecd.hardware.design import Design, product
from fecd.hardware.netlist import HIGH, Net, Netlist

LETTERS = {"message": "m", "codeword": "c", "received": "r", "syndrome": "s"}


def write_equations(design: Design, heading: list[str]) -> str:
    """The circuits as equations in plain text."""
    lines = list(heading)
    for netlist in (design.encoder, design.syndrome):
        lines += ["", f"The {netlist.summary()}", *_sums(netlist)]
    if design.decoder:
        lines += ["", f"The {design.decoder.summary()}", *_decoding(design)]
    polynomial = generator_polynomial(design.code)
    if design.serial and polynomial:
        lines += ["", f"The {design.serial.summary()}", f"g(x) = {polynomials.to_text(polynomial)}"]
    return "\n".join([*lines, ""])


def _sums(netlist: Netlist) -> Iterator[str]:
    """Each output in full, whatever terms its gates share."""
    terms: dict[Net, int] = {}  # a bit for each input net, and that of HIGH for the constant
    for net in netlist.used():
        node = netlist.nodes[net]
        if node.inputs:
            terms[net] = terms[node.inputs[0]] ^ (
                1 << HIGH if node.kind == "not" else terms[node.inputs[1]]
            )
        else:
            terms[net] = 1 << net if net else 0
    [(source, inputs)] = netlist.inputs.items()
    [(port, outputs)] = netlist.outputs.items()
    for index, output in enumerate(outputs):
        names = [
            f"{LETTERS[source]}{place}"
            for place, net in enumerate(inputs)
            if (terms[output] >> net) & 1
        ]
        yield _equation(f"{LETTERS[port]}{index}", names, (terms[output] >> HIGH) & 1)


def _decoding(design: Design) -> Iterator[str]:
    yield "The syndrome, from s0, gives the bits of the error e."
    for pattern, syndrome in zip(
        design.patterns, product(design.patterns, design.checks), strict=True
    ):
        yield f"{''.join(map(str, syndrome))}: {', '.join(f'e{place}' for place in np.flatnonzero(pattern))}"
    yield "Any other but zero is uncorrectable."
    for index, (row, constant) in enumerate(
        zip(design.reading, product(design.offset[None], design.reading)[0], strict=True)
    ):
        yield _equation(
            f"m{index}",
            [f"{letter}{place}" for place in np.flatnonzero(row) for letter in "re"],
            constant,
        )


def _equation(left: str, names: list[str], constant: int) -> str:
    return f"{left} = {' ⊕ '.join(names + ['1'] * int(constant)) or '0'}"
