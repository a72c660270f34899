"""Messages on a noisy serial line, beside COBS with a CRC-16, which is what firmware uses today."""

import binascii
import random
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from cobs import cobs

from benchmarks.timing import Effort, check, print_table, race
from fecd.channel import Link
from fecd.framing import Deframer, Framer

PAYLOAD_BYTES = 20
CHATTER = "chatter(0.2, 16)"
MODELS = ["bsc(1e-3)", "bsc(1e-2)", "bsc(1e-3) + slip(1e-3)"]
CODES = ["reed_solomon(255, 249)", "golay-24-12"]
PORT_BYTES_A_SECOND = 11_520  # at 115200 baud
READ_BYTES = 128  # about what such a port gives each 10 ms
BATCH = 20_000


class Framing(NamedTuple):
    name: str
    send: Callable[[bytes], bytes]
    receive: Callable[[list[bytes]], list[bytes]]


def _cobs_send(payload: bytes) -> bytes:
    """With a zero on each side, so that chatter does not join the frame."""
    return b"\0" + cobs.encode(payload + binascii.crc_hqx(payload, 0xFFFF).to_bytes(2)) + b"\0"


def _cobs_receive(chunks: list[bytes]) -> list[bytes]:
    payloads = []
    held = b""
    for chunk in chunks:
        *frames, held = (held + chunk).split(b"\0")
        for frame in filter(None, frames):
            try:
                content = cobs.decode(frame)
            except cobs.DecodeError:
                continue
            if len(content) >= 2 and binascii.crc_hqx(content, 0xFFFF) == 0:
                payloads.append(content[:-2])
    return payloads


def _ours(code: str) -> Framing:
    def receive(chunks: list[bytes]) -> list[bytes]:
        deframer = Deframer(code)
        messages = [message for chunk in chunks for message in deframer.receive(chunk)]
        return [message.payload for message in messages + deframer.flush()]

    return Framing(f"`{code}`", Framer(code).send, receive)


COBS = Framing("COBS with CRC-16", _cobs_send, _cobs_receive)


def _payloads(count: int, seed: int = 1) -> list[bytes]:
    rng = random.Random(seed)
    return [rng.randbytes(PAYLOAD_BYTES) for _ in range(count)]


def _across(model: str, frames: list[bytes], seed: int = 1) -> bytes:
    return b"".join(arrival.data for arrival in Link(f"{model} + {CHATTER}", seed).send(frames))


def _with_one_slip(frames: list[bytes], seed: int = 1) -> Iterator[bytes]:
    rng = random.Random(seed)
    for frame in frames:
        place = rng.randrange(len(frame))
        kept = frame[place : place + 1]
        yield frame[:place] + rng.choice([b"", rng.randbytes(1) + kept]) + frame[place + 1 :]


def _delivery(framing: Framing, payloads: list[bytes]) -> list[object]:
    frames = list(map(framing.send, payloads))
    lines = [_across(model, frames) for model in MODELS]
    lines.append(_across("bsc(0)", list(_with_one_slip(frames))))
    received = [framing.receive([line]) for line in lines]
    sent = set(payloads)
    wrong = sum(payload not in sent for each in received for payload in each)
    check(framing is COBS or not wrong, framing.name)
    shares = [f"{len(sent.intersection(each)) / len(sent):.2%}" for each in received]
    return [framing.name, len(frames[0]), *shares, wrong]


def _speed(framing: Framing, payloads: list[bytes]) -> list[object]:
    def chunks_of(each: Framing) -> list[bytes]:
        line = _across(MODELS[-1], list(map(each.send, payloads)))
        return [line[at : at + READ_BYTES] for at in range(0, len(line), READ_BYTES)]

    ours, theirs = chunks_of(framing), chunks_of(COBS)
    result = race(lambda: framing.receive(ours), lambda: COBS.receive(theirs), rounds=5)
    ports = sum(map(len, ours)) / result.ours / PORT_BYTES_A_SECOND
    return [framing.name, f"{ports:.0f}", f"{1e6 * result.ours / len(payloads):.1f}", result]


def run() -> None:
    payloads = _payloads(200 if Effort.quick else BATCH)
    framings = [COBS, *map(_ours, CODES)]
    print_table(
        f"Delivered, of {len(payloads)} payloads of {PAYLOAD_BYTES} bytes, with {CHATTER}",
        ["framing", "bytes", *(f"`{model}`" for model in MODELS), "one slip in each", "wrong"],
        (_delivery(framing, payloads) for framing in framings),
    )
    print_table(
        f"Deframing on one core, at `{MODELS[-1]}`, in reads of {READ_BYTES} bytes",
        ["code", "ports at 115200 baud", "µs for each message", "speed beside COBS"],
        (_speed(framing, payloads[:5000]) for framing in framings[1:]),
    )


def run_wrong_messages() -> None:
    """A gigabyte of noise for each code, and ten million damaged messages between them."""
    rows = []
    for code in CODES:
        began = time.perf_counter()
        rng, deframer = np.random.default_rng(1), Deframer(code)
        megabytes = 1 if Effort.quick else 1000
        from_noise = sum(len(deframer.receive(rng.bytes(10**6))) for _ in range(megabytes))
        damaged, beyond_repair, wrong = _wrong_among_damaged(code, 1 if Effort.quick else 5_000_000)
        check(not from_noise and not wrong, code)
        minutes = f"{(time.perf_counter() - began) / 60:.0f}"
        rows.append([f"`{code}`", megabytes, from_noise, damaged, beyond_repair, wrong, minutes])
    header = [
        "code",
        "MB of noise",
        "messages from it",
        "damaged messages",
        "beyond repair",
        "wrong",
        "minutes",
    ]
    print_table("Wrong messages", header, rows)


def _wrong_among_damaged(code: str, wanted: int) -> tuple[int, int, int]:
    framing = _ours(code)
    payloads = _payloads(200 if Effort.quick else BATCH)
    frames = list(map(framing.send, payloads))
    sent = set(payloads)
    damaged = missing = wrong = seed = 0
    while damaged < wanted:
        seed += 1
        arrivals = Link(f"bsc(0.01) + slip(1e-3) + {CHATTER}", seed).send(frames)
        damaged += sum(bool(each.bits_flipped or each.fate.bytes_slipped) for each in arrivals)
        received = framing.receive([b"".join(each.data for each in arrivals)])
        wrong += sum(payload not in sent for payload in received)
        missing += len(sent) - len(received)
    return damaged, missing, wrong
