"""What `fecd channel` writes: the bits that arrived, and the truth about them."""

import json
from dataclasses import replace

import numpy as np

from fecd.channel import Arrival, Truth
from fecd.coding.notation import BitFormat

_DECIMALS = 3  # of a dB


def arrived_bytes(arrival: Arrival, file_format: BitFormat, padding: int = 0) -> bytes:
    """A frame as the output holds it. Where a format allows, its last `padding` bits are left off."""
    ratios = np.frombuffer(arrival.llrs, "<f4") if arrival.llrs else None
    data = file_format.write(arrival.data, ratios, arrival.erasures)
    return data[: len(data) - padding * file_format.growth // 8] if padding else data


def without_padding(arrival: Arrival, padding: int) -> Arrival:
    """The arrival with no damage in its last `padding` bits, which were zeros that nobody sent."""
    unsent = (1 << padding) - 1

    def cleared(bits: bytes) -> bytes:
        return bits and bits[:-1] + bytes([bits[-1] & ~unsent])

    def count(bits: bytes) -> int:
        return (bits[-1] & unsent).bit_count() if bits else 0

    truth = arrival.truth
    return replace(
        arrival,
        data=cleared(arrival.data),
        bits_flipped=arrival.bits_flipped - count(arrival.data),
        bits_erased=arrival.bits_erased - count(arrival.erasures),
        truth=truth
        and replace(truth, flipped=cleared(truth.flipped), erased=cleared(truth.erased)),
    )


def truth_line(arrival: Arrival, truth: Truth) -> bytes:
    """A line of JSON for one frame, with its masks in hex."""
    snr_db = truth.snr_db
    facts = {
        "id": arrival.id,
        "lost": arrival.lost,
        "duplicated": arrival.fate.duplicated and not arrival.lost,
        "bits_flipped": arrival.bits_flipped,
        "bits_erased": arrival.bits_erased,
        "flipped": truth.flipped.hex(),
        "erased": truth.erased.hex(),
        "slips": truth.slips,
        "snr_db": None if snr_db is None else np.array(snr_db, float).round(_DECIMALS).tolist(),
    }
    return json.dumps(facts, separators=(",", ":")).encode() + b"\n"
