"""The facts about a code that a list of codes shows."""

from typing import Any

from fecd.coding.codes import BlockCode, about
from fecd.coding.decoders import decoding_radius, pick_decoder


def summarize_code(name: str, code: BlockCode, *, built_in: bool) -> dict[str, Any]:
    """Its facts, by the names that the service and the clients give them."""
    purpose, notation = about(name) if built_in else ("", "")
    return {
        "name": name,
        "n": code.n,
        "k": code.k,
        "d": code.d,
        "t": code.t,
        "fingerprint": code.fingerprint,
        "built_in": built_in,
        "can_correct": code.can_correct,
        "symbol_bits": code.symbol_bits,
        "decoder": pick_decoder(code).name,
        "radius": decoding_radius(code),
        "purpose": purpose,
        "notation": notation,
    }
