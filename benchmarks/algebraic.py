"""BCH beside bchlib, which wraps the Linux kernel's codec, and Reed-Solomon beside libfec."""

import ctypes
import itertools
import random
from collections.abc import Iterator
from functools import partial

import bchlib

from benchmarks.libraries import load_library
from benchmarks.timing import Work, check, print_table, race
from fecd.coding import Codec
from tests.support import brute

BLOCKS = 1024


def _row(what: str, size: int, ours: Work, theirs: Work) -> list[object]:
    result = race(ours, theirs, 9)
    return [what, *(f"{size / time / 1e6:.0f}" for time in result[:2]), result]


def _bch() -> Iterator[list[object]]:
    rng, codec, peer = random.Random(1), Codec("bch(4200, 4096)"), bchlib.BCH(8, m=13)
    pages = [rng.randbytes(512) for _ in range(BLOCKS)]
    payload, words = b"".join(pages), [page + peer.encode(page) for page in pages]
    check(codec.encode(payload, raw=True) == b"".join(words), "BCH encoding")
    yield _row(
        "BCH, 512 bytes, t = 8: encode",
        len(payload),
        partial(codec.encode, payload, raw=True),
        lambda: list(map(peer.encode, pages)),
    )
    for errors in (0, 8):
        damaged = [brute.flipped(word, *rng.sample(range(4200), errors)) for word in words]
        parts, frame = [(word[:512], word[512:]) for word in damaged], b"".join(damaged)

        def theirs(parts: list[tuple[bytes, bytes]] = parts) -> int:
            # It only finds the errors, which favours it.
            return sum(itertools.starmap(peer.decode, parts))

        check(
            codec.decode(frame, raw=True).payload == payload and theirs() == errors * BLOCKS,
            "BCH decoding",
        )
        yield _row(
            f"decode with {errors} errors",
            len(payload),
            partial(codec.decode, frame, raw=True),
            theirs,
        )


def _reed_solomon() -> Iterator[list[object]]:
    rng, codec, library = (
        random.Random(1),
        Codec("ccsds-rs-255-223"),
        load_library("fec", "libfec-dev"),
    )
    payload = rng.randbytes(223 * BLOCKS)
    frame = codec.encode(payload, raw=True)
    work = ctypes.create_string_buffer(frame, len(frame))
    blocks = [
        (ctypes.byref(work, at), ctypes.byref(work, at + 223)) for at in range(0, len(frame), 255)
    ]

    def encode() -> None:
        for message, checks in blocks:
            library.encode_rs_8(message, checks, 0)

    def decode(received: bytes) -> int:
        work.raw = received
        return sum(library.decode_rs_8(word, None, 0, 0) for word, _ in blocks)

    encode()
    check(work.raw == frame, "Reed-Solomon encoding")
    yield _row(
        "RS(255,223): encode", len(payload), partial(codec.encode, payload, raw=True), encode
    )
    for errors in (0, 16):
        damaged = bytearray(frame)
        for start in range(0, len(frame), 255):
            for place in rng.sample(range(start, start + 255), errors):
                damaged[place] ^= rng.randrange(1, 256)
        ours, theirs = (
            partial(codec.decode, bytes(damaged), raw=True),
            partial(decode, bytes(damaged)),
        )
        check(ours().payload == payload and theirs() == errors * BLOCKS, "Reed-Solomon decoding")
        yield _row(f"decode with {errors} errors", len(payload), ours, theirs)


def run() -> None:
    print_table("Beside bchlib", ["MB/s of payload", "fecd", "bchlib", "speed-up"], _bch())
    print_table("Beside libfec", ["MB/s of payload", "fecd", "libfec", "speed-up"], _reed_solomon())
