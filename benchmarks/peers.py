"""Table building, soft decoding and the noisy channel, beside komm."""

import komm
import numpy as np

from benchmarks.timing import Effort, Race, check, print_table, race
from fecd.channel import Link
from fecd.coding import Codec, LinearCode, parse_code
from fecd.coding.algebra import gf2, pack, unpack
from fecd.coding.analysis import coset_leader_weights
from fecd.coding.decoders import pick_decoder
from fecd.coding.kernels import Tables, select_kernel


def _row(what: str, result: Race) -> list[object]:
    times = (f"{1000 * seconds:.1f} ms" for seconds in (result.ours, result.theirs))
    return [what, *times, result]


def _tables() -> list[object]:
    code = parse_code("bch(31, 16)" if Effort.quick else "bch(31, 11)")

    # Each side starts from the bare matrix, so that nothing is remembered.
    def ours() -> Tables:
        return pick_decoder(code).build(LinearCode(code.n, code.generator_rows), select_kernel())

    def theirs() -> np.ndarray:
        leaders = komm.BlockCode(
            generator_matrix=gf2.to_bits(code.generator_rows, code.n)
        ).coset_leaders()
        komm.BlockCode.coset_leaders.cache_clear()
        return leaders

    check(
        coset_leader_weights(ours()) == tuple(np.bincount(theirs().sum(axis=1))),
        "the syndrome table",
    )
    size = ours().size / 2 ** (code.n - code.k)
    return _row(
        f"syndrome table, n-k = {code.n - code.k}, {size:.1f} bytes an entry", race(ours, theirs, 5)
    )


def _soft() -> list[object]:
    codec, blocks = Codec("golay-24-12"), 20_000
    frame = codec.encode(np.random.default_rng(1).bytes(blocks * 12 // 8), raw=True)
    llrs = np.frombuffer(
        Link("awgn(ebn0=3, rate=0.5, soft=true)", seed=1).send([frame])[0].llrs, "<f4"
    )
    peer = komm.BlockCode(generator_matrix=gf2.to_bits(codec.code.generator_rows, 24))
    decoder, doubles = komm.ExhaustiveCodewordDecoder(peer, "soft"), llrs.astype(float)
    check(
        codec.decode_soft(llrs, raw=True).best_effort == pack(decoder.decode(doubles)),
        "soft decoding",
    )
    result = race(lambda: codec.decode_soft(llrs, raw=True), lambda: decoder.decode(doubles), 9)
    return _row(f"soft maximum likelihood, {blocks} Golay blocks at 3 dB", result)


def _channel() -> list[object]:
    data, link, peer = bytes(1 << 20), Link("bsc(0.02)", seed=1), komm.BinarySymmetricChannel(0.02)
    bits = unpack(data)
    for damaged in (unpack(link.send([data])[0].data), peer.transmit(bits)):
        check(abs(damaged.mean() - 0.02) < 0.0005, "bsc(0.02)")
    return _row("bsc(0.02) on 1 MiB", race(lambda: link.send([data]), lambda: peer.transmit(bits)))


def run() -> None:
    print_table(
        "Beside komm", ["what", "fecd", "komm", "speed-up"], [_tables(), _soft(), _channel()]
    )
