"""The erasure code beside ISA-L and zfec, and `Sender` with `Receiver` beside zfec's bare coding."""

import itertools
import random
from functools import partial

import zfec

from benchmarks.isal import Isal
from benchmarks.timing import Race, check, print_table, race
from fecd.coding.kernels import select_kernel
from fecd.packets import ErasureCode, Receiver, Sender

DATA, PARITY = 10, 4


def _cell(result: Race, size: int) -> str:
    return (
        f"{DATA * size / result.ours / 1e6:.0f} / {DATA * size / result.theirs / 1e6:.0f}, {result}"
    )


def _shards(size: int) -> list[list[str]]:
    data = [random.Random(index).randbytes(size) for index in range(DATA)]
    kernel, known = select_kernel().name, list(range(PARITY, DATA + PARITY))
    code, twin = ErasureCode(DATA, PARITY), ErasureCode(DATA, PARITY, "zfec")
    received = [None] * PARITY + data[PARITY:] + code.encode(data)
    encoder = Isal(kernel, DATA, list(range(DATA)), list(range(DATA, DATA + PARITY)), data)
    rebuilder = Isal(kernel, DATA, known, list(range(PARITY)), received[PARITY:])
    encoder.run(), rebuilder.run()
    check([shard.raw for shard in encoder.outputs] == code.encode(data), "encoding shards")
    check(
        [shard.raw for shard in rebuilder.outputs] + data[PARITY:]
        == code.rebuild(received)
        == data,
        "rebuilding",
    )
    zfec_encode = partial(zfec.Encoder(DATA, DATA + PARITY).encode, data)
    decoder, survivors = zfec.Decoder(DATA, DATA + PARITY), zfec_encode()[PARITY:]

    def zfec_decode() -> list[bytes]:
        return decoder.decode(survivors[:], known[:])  # it reorders both in place

    check(zfec_encode()[DATA:] == twin.encode(data) and zfec_decode() == data, "zfec")
    sides = {
        "encode": (partial(code.encode, data), encoder.run, zfec_encode),
        "rebuild": (partial(code.rebuild, received), rebuilder.run, zfec_decode),
    }
    return [
        [f"{verb}, {size}-byte shards", *(_cell(race(ours, peer), size) for peer in peers)]
        for verb, (ours, *peers) in sides.items()
    ]


def _link(size: int, *, in_batches: bool, groups: int = 500) -> list[object]:
    rng, total = random.Random(1), DATA + PARITY
    packets = [rng.randbytes(size) for _ in range(DATA * groups)]
    arrives = [rng.random() >= 0.05 for _ in range(total * groups)]
    encoder, decoder = zfec.Encoder(DATA, total), zfec.Decoder(DATA, total)

    def ours() -> int:
        sender, receiver = Sender(DATA, PARITY), Receiver()
        if in_batches:
            receiver.receive_many(itertools.compress(sender.send_many(packets), arrives))
        else:
            datagrams = itertools.chain.from_iterable(map(sender.send, packets))
            for datagram in itertools.compress(datagrams, arrives):
                receiver.receive(datagram)
        return receiver.counts.delivered

    numbers = [
        list(itertools.compress(range(total), arrives[total * g :][:total]))[:DATA]
        for g in range(groups)
    ]

    def theirs() -> int:
        delivered = 0
        for group, kept in enumerate(numbers):
            shards = encoder.encode(packets[DATA * group : DATA * (group + 1)])
            if len(kept) == DATA:
                delivered += len(decoder.decode([shards[number] for number in kept], kept[:]))
            else:
                delivered += sum(number < DATA for number in kept)
        return delivered

    check(ours() == theirs(), "Sender and Receiver")
    result = race(ours, theirs)
    return [
        f"{size}-byte packets, 5% lost, {'in one batch' if in_batches else 'one by one'}",
        *(f"{1e6 * time / groups:.0f} µs" for time in result[:2]),
        result,
    ]


def run() -> None:
    print_table(
        "The erasure code at 10+4",
        ["MB/s of data", "fecd / ISA-L", "fecd / zfec"],
        [*_shards(1200), *_shards(1 << 16)],
    )
    print_table(
        "A group of 10+4",
        ["what", "`Sender` and `Receiver`", "zfec's coding alone", "speed-up"],
        [_link(1200, in_batches=False), _link(1200, in_batches=True)],
    )
