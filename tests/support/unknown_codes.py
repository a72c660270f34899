"""Seeded devices, each with an encoder that shares nothing with fecd's."""

from collections.abc import Callable
from typing import NamedTuple

from fecd.coding import Codec, identify


class Device(NamedTuple):
    kind: str
    message_bits: int
    encode: Callable[[int], str]  # a message as a number gives a word as bits
    words_to_give: int
    bit_order: str = "msb"

    def packed(self, bits):
        """As bytes, padded with zeros."""
        parts = [bits[start : start + 8].ljust(8, "0") for start in range(0, len(bits), 8)]
        return bytes(int(part[::-1] if self.bit_order == "lsb" else part, 2) for part in parts)

    def words(self, rng, count):
        return [self.packed(self.encode(rng.getrandbits(self.message_bits))) for _ in range(count)]

    def is_matched_by(self, candidate, rng):
        """On messages that the search never saw."""
        codec, k = Codec(candidate.code), self.message_bits
        options = {
            "raw": True,
            "bits": k,
            "bit_order": candidate.bit_order,
            "align": candidate.align,
        }
        messages = [rng.getrandbits(k) for _ in range(8)]
        return codec.code.message_bits == k and all(
            codec.encode(self.packed(f"{message:0{k}b}"), **options)
            == self.packed(self.encode(message))
            for message in messages
        )


def crc(rng):
    checks = rng.choice([5, 8, 12, 15, 16, 24, 32])
    k = 8 * rng.choice([2, 4, 8, 20, 200])
    polynomial = 1 << checks | rng.getrandbits(checks) | 1
    offset, has_parity = (
        rng.choice([0, rng.getrandbits(checks)]),
        polynomial.bit_count() % 2 and rng.random() < 0.3,
    )

    def encode(message):
        register = 0
        for bit in f"{message:0{k}b}" + "0" * checks:
            register = register << 1 | int(bit)
            register ^= polynomial * (register >> checks)
        word = f"{message:0{k}b}{register ^ offset:0{checks}b}"
        return word + str(word.count("1") % 2) * has_parity

    return Device("crc", k, encode, rng.choice([4, 8, 20]), rng.choice(["msb", "lsb"]))


def matrix(rng):
    k, checks = rng.randrange(8, 70), rng.randrange(5, 20)
    masks = [rng.getrandbits(k) | 1 << rng.randrange(k) for _ in range(checks)]
    offset = rng.choice([0, rng.getrandbits(checks)])

    def encode(message):
        parity = int("".join(str((message & mask).bit_count() % 2) for mask in masks), 2)
        return f"{message:0{k}b}{parity ^ offset:0{checks}b}"

    return Device("matrix", k, encode, k + rng.choice([1, 10, 30, 30]))


def outcome(device, rng):
    """`right`, or `open` if it asked for more words. A wrong answer that claims to be settled fails."""
    found = identify(device.words(rng, device.words_to_give))
    if found.candidates and device.is_matched_by(found.candidates[0], rng):
        return "right"
    assert not found.settled, (device, found.candidates[0])
    assert "more words" in " ".join(found.notes).lower(), (device, found)
    return "open"
