"""Comparisons of the generated C with the library, which hold on any target."""

import itertools
import math
import random

from fecd.channel import Link
from fecd.coding import Codec
from fecd.framing import Deframer, Framer


def _packed(number, bits):
    return (number << -bits % 8).to_bytes(-(-bits // 8))


def _patterns(code, radius, count, rng):
    """Every correctable one if they are few, and otherwise seeded ones. Then some beyond repair."""
    width = code.symbol_bits

    def seeded(errors):
        places = rng.sample(range(code.n), min(errors, code.n))
        return sum(rng.randrange(1, 1 << width) << place * width for place in places)

    weights = range(radius + 1)
    if width == 1 and sum(math.comb(code.n, errors) for errors in weights) <= 30 * count:
        for errors in weights:
            yield from (
                sum(1 << place for place in places)
                for places in itertools.combinations(range(code.n), errors)
            )
    else:
        yield from (seeded(rng.choice([radius, rng.choice(weights)])) for _ in range(count))
    yield from (seeded(radius + rng.choice([1, 1, 2, code.n // 2])) for _ in range(count // 2))


def check_words(device, count=100):
    code = device.code
    codec = Codec(code)
    rng = random.Random(1)
    messages = [rng.getrandbits(code.message_bits) for _ in range(8)]
    framing = {"raw": True, "bits": code.message_bits}
    codewords = [codec.encode(_packed(each, code.message_bits), **framing) for each in messages]
    spare_ones = (1 << -code.message_bits % 8) - 1
    dirty = [
        (each << -code.message_bits % 8 | spare_ones).to_bytes(-(-code.message_bits // 8))
        for each in messages
    ]
    assert device.encode(dirty) == codewords

    words = [
        _packed(
            int.from_bytes(rng.choice(codewords)) >> -code.block_bits % 8 ^ pattern, code.block_bits
        )
        for pattern in _patterns(code, codec.radius, count, rng)
    ]
    results = [codec.decode(word, **framing) for word in words]
    assert device.decode(words) == [
        (each.bits_corrected, each.payload) if each.ok else None for each in results
    ]


def check_messages(device, interleave=1, max_payload=64, count=40):
    rng = random.Random(2)
    sizes = [0, 1, max_payload, *(rng.randrange(max_payload + 1) for _ in range(count))]
    payloads = [rng.randbytes(size) for size in sizes]
    framer = Framer(device.code, interleave)
    wires = [framer.send(payload, 201) for payload in payloads]
    assert device.send(payloads, 201) == wires

    # About one flip in each body, so that some get more than a weak code can take.
    link = Link(f"bsc({len(wires) / 8 / sum(map(len, wires))})", seed=3)
    damaged = [wire[:7] + link.send([wire[7:]])[0].data for wire in wires]
    line = b"".join(rng.randbytes(rng.randrange(4)) + wire for wire in damaged)
    deframer = Deframer(device.code, interleave)
    expected = [each for each in deframer.receive(line) + deframer.flush() if not each.slips]
    messages, counts = device.receive(line)
    assert [(each.payload, each.address, each.bits_corrected) for each in messages] == [
        (each.payload, each.address, each.bits_corrected) for each in expected
    ]
    assert expected
    assert counts[:4] == (
        len(expected),
        len(wires) - len(expected),
        0,
        sum(each.bits_corrected for each in expected),
    )
