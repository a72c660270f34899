"""Soft input: over gRPC, Viterbi's algorithm, a whole downlink, and what 8 bits cost.

Each peer runs in a process of its own, in turn with fecd, and times only its own work.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Effort, Race, check, print_table, race, seconds
from fecd.coding import Codec
from fecd.coding.notation import to_int8
from fecd.framing import Deframer, Framer
from tests.support.gnu_radio import run_gnu_radio
from tests.support.libfec import viterbi27
from tests.support.processes import FECD, peak_mebibytes, serving
from tests.support.releases import RELEASES, python_of

_GOLAY = "golay-24-12"
_BLOCK_BITS = 2048
_DOWNLINK = "ccsds(1115, interleave=5, convolutional=ccsds)"
_RNG = np.random.default_rng(1)

_CLIENT = """
import sys, time
import numpy as np
from fecd.client import Client
frames = list(np.load(sys.argv[2]))
with Client(sys.argv[1]) as fec:
    list(fec.decode_soft_stream("golay-24-12", frames[:50]))
    began = time.perf_counter()
    good = sum(result.ok for result in fec.decode_soft_stream("golay-24-12", frames))
    print(good, time.perf_counter() - began)
"""
_CC_DECODER = """
import time
from gnuradio import fec
decoder = fec.cc_decoder.make({bits}, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
parts = blocks.file_source(1, "symbols.u8"), fec.decoder(decoder, 1, 1), blocks.file_sink(1, "bits.u8")
began = time.perf_counter()
run(*parts)
print(time.perf_counter() - began)
"""
_GR_SATELLITES = """
import argparse, time
from gnuradio import pdu
# gr-satellites 4.4 looks for these where GNU Radio 3.9 had them.
blocks.byte_t = gr.types.byte_t
blocks.tagged_stream_to_pdu = pdu.tagged_stream_to_pdu
from satellites.components.deframers import ccsds_concatenated_deframer as Deframer
deframer = Deframer(frame_size=1115, rs_interleaving=5, options="")
frames = blocks.message_debug()
graph = gr.top_block()
graph.connect(blocks.file_source(1, "pass.i8"), blocks.char_to_float(1, -{scale}), deframer)
graph.msg_connect(deframer, "out", frames, "store")
began = time.perf_counter()
graph.run()
print(frames.num_messages(), time.perf_counter() - began)
"""


def _deviation(ebn0: float, rate: float) -> float:
    return (2 * rate * 10 ** (ebn0 / 10)) ** -0.5


def _ratios(bits: np.ndarray, deviation: float, noise: np.ndarray | None = None) -> np.ndarray:
    noise = _RNG.standard_normal(bits.shape, np.float32) if noise is None else noise
    return (1 - 2 * bits.astype(np.float32) + np.float32(deviation) * noise) * np.float32(
        2 / deviation**2
    )


def _bits_of(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _timed_race(ours, theirs, rounds: int = 7) -> Race:
    """Each side gives its own seconds."""
    return race(ours, theirs, rounds, measure=lambda work: work())


def _row(job: str, peer: str, bits: int, result: Race) -> list[object]:
    rates = (f"{bits / taken / 1e6:.0f}" for taken in (result.ours, result.theirs))
    return [job, peer, *rates, result]


def _over_grpc(folder: Path) -> list[list[object]]:
    codec = Codec(_GOLAY)
    frames = codec.encode_many(_RNG.bytes(1024) for _ in range(100 if Effort.quick else 2000))
    ratios = _ratios(np.stack(list(map(_bits_of, frames))), _deviation(5, 0.5))
    int8 = to_int8(ratios)
    np.save(folder / "float32.npy", ratios)
    np.save(folder / "int8.npy", int8)
    old = python_of(RELEASES["1.3.0"])

    def stream(python: object, server: object, item: str) -> float:
        command = [python, "-c", _CLIENT, server.address, folder / f"{item}.npy"]
        good, taken = subprocess.check_output(command, text=True).split()
        check(int(good) > 0.8 * len(frames), "soft decoding over gRPC")
        return float(taken)

    with serving() as new_server, serving(program=[old, "-m", "fecd"]) as old_server:
        ours = partial(stream, sys.executable, new_server, "int8")
        peers = {
            "release 1.3.0, with float32": partial(stream, old, old_server, "float32"),
            "our own decoder, in process": partial(seconds, lambda: codec.decode_soft_many(int8)),
        }
        job = "soft Golay over gRPC, 1 KiB payloads"
        return [
            _row(job, name, 8192 * len(frames), _timed_race(ours, peer))
            for name, peer in peers.items()
        ]


@contextlib.contextmanager
def _on_one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _viterbi(folder: Path) -> list[list[object]]:
    codec = Codec(f"convolutional({_BLOCK_BITS}, [0o133, 0o171])")
    messages = _RNG.integers(0, 2, (200 if Effort.quick else 10_000, _BLOCK_BITS), np.uint8)
    values = to_int8(_ratios(codec.encode_bits(messages), _deviation(4, 0.5)))
    (127 - values.astype(np.int16)).astype(np.uint8).tofile(folder / "symbols.u8")

    def check_bits(bits: np.ndarray, name: str) -> None:
        check(
            bits.size > 0.9 * messages.size
            and (bits.ravel() != messages.ravel()[: bits.size]).mean() < 1e-3,
            name,
        )

    def ours() -> float:
        began = time.perf_counter()
        result = codec.decode_bits(values, soft=True, mode="complete")
        taken = time.perf_counter() - began
        check_bits(result.messages, "fecd")
        return taken

    def gnu_radio() -> float:
        taken = float(run_gnu_radio(_CC_DECODER.format(bits=_BLOCK_BITS), folder).split()[-1])
        check_bits(np.fromfile(folder / "bits.u8", np.uint8), "GNU Radio")
        return taken

    def libfec() -> float:
        began = time.perf_counter()
        bits = viterbi27(values, _BLOCK_BITS)
        taken = time.perf_counter() - began
        check_bits(bits, "libfec")
        return taken

    with _on_one_core():
        peers = {"GNU Radio's `cc_decoder`": gnu_radio, "libfec": libfec}
        job = "Viterbi, K = 7, rate 1/2, on one core"
        return [
            _row(job, name, messages.size, _timed_race(ours, peer, 5))
            for name, peer in peers.items()
        ]


def _downlink(folder: Path) -> list[list[object]]:
    framer = Framer(_DOWNLINK)
    count = 400 if Effort.quick else 2000
    deviation = _deviation(3.5, 1115 / framer.wire_size(1115))
    wire = b"".join(framer.send(_RNG.bytes(1115)) for _ in range(count))
    to_int8(_ratios(_bits_of(wire), deviation)).tofile(folder / "pass.i8")

    def ours() -> float:
        began = time.perf_counter()
        deframer = Deframer(_DOWNLINK)
        with open(folder / "pass.i8", "rb") as file:
            while chunk := file.read(1 << 20):
                deframer.receive_soft(np.frombuffer(chunk, np.int8))
        deframer.flush()
        check(deframer.counts.delivered == count, "fecd's deframer")
        return time.perf_counter() - began

    def theirs() -> float:
        program = _GR_SATELLITES.format(scale=16 / deviation**2)
        found, taken = run_gnu_radio(program, folder).split()[-2:]
        check(int(found) > 0.8 * count, "gr-satellites")  # it ends with 20 or 30 not given out
        return float(taken)

    result = _timed_race(ours, theirs, 5)
    return [
        _row(
            "a CCSDS downlink, from int8 to frames",
            "gr-satellites, on all cores",
            8 * 1115 * count,
            result,
        )
    ]


def _memory(folder: Path) -> list[object]:
    """The command's peak, on the downlink and on ten copies of it."""
    (folder / "long.i8").write_bytes(10 * (folder / "pass.i8").read_bytes())
    row = []
    for path in (folder / "pass.i8", folder / "long.i8"):
        command = [*FECD, "deframe", _DOWNLINK, path, "--input-format", "i8"]
        peak = peak_mebibytes(command, stderr=subprocess.DEVNULL)
        row.append([f"{path.stat().st_size / 1e6:.0f} MB", f"{peak:.0f} MiB"])
    return row


def _noise_speed(spec: str) -> list[object]:
    noise = np.frombuffer(_RNG.bytes(1 << 24), np.int8)
    taken = min(seconds(partial(Deframer(spec).receive_soft, noise)) for _ in range(5))
    return [f"`{spec}`", f"{len(noise) / taken / 1e6:.0f}"]


def _float_viterbi(codec: Codec, ratios: np.ndarray) -> np.ndarray:
    """The messages by Viterbi's algorithm in float32, since fecd's own rounds to 8 bits."""
    trellis = codec.code.trellis
    sends = (trellis.outputs >> np.arange(trellis.width)[:, None] & 1).astype(np.float32)
    costs = np.full((len(ratios), trellis.states), np.inf, np.float32)
    costs[:, 0] = 0
    choices = []
    for values in ratios.reshape(len(ratios), -1, trellis.width).swapaxes(0, 1):
        low, high = np.hsplit(costs.repeat(2, axis=1) + values @ sends, 2)
        choices.append(high < low)
        costs = np.minimum(low, high)
    states = np.zeros(len(ratios), int)
    inputs = []
    for is_high in reversed(choices):
        inputs.append(states & 1)
        states = states // 2 + is_high[np.arange(len(ratios)), states] * (trellis.states // 2)
    return np.array(inputs[::-1]).T[:, : codec.code.k]


def _cost_of_8_bits(spec: str, ebn0: float) -> list[object]:
    """The same noise goes to float32 at two levels, which gives the slope, and to int8 at the first."""
    codec = Codec(spec)
    code = codec.code
    step = 0.2

    def lost(messages: np.ndarray, ratios: np.ndarray) -> int:
        if codec.decoder == "viterbi" and ratios.dtype == np.float32:
            return np.count_nonzero((_float_viterbi(codec, ratios) != messages).any(axis=1))
        result = codec.decode_bits(ratios, soft=True)
        return np.count_nonzero(~result.ok | (result.messages != messages).any(axis=1))

    failures = np.zeros(3)
    for _ in range(2 if Effort.quick else 40):
        messages = _RNG.integers(0, 2, ((1 << 20) // code.n, code.k), np.uint8)
        words = codec.encode_bits(messages)
        noise = _RNG.standard_normal(words.shape, np.float32)
        deviations = (_deviation(level, code.k / code.n) for level in (ebn0, ebn0 - step))
        here, lower = (_ratios(words, deviation, noise) for deviation in deviations)
        failures += [lost(messages, ratios) for ratios in (here, lower, to_int8(here))]
    in_float32, lower_in_float32, in_int8 = failures
    cost = step * np.log(in_int8 / in_float32) / np.log(lower_in_float32 / in_float32)
    return [f"`{spec}`", ebn0, f"{in_float32:.0f}", f"{in_int8:.0f}", f"{cost:.3f}"]


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [*_over_grpc(folder), *_viterbi(folder), *_downlink(folder)]
        print_table(
            "Soft input, in Mbit/s of payload", ["job", "peer", "fecd", "peer", "speed-up"], rows
        )
        print_table("Peak memory of `fecd deframe`", ["file", "peak"], _memory(folder))
    searches = map(_noise_speed, ("ax100()", _DOWNLINK))
    print_table("Searching noise", ["spec", "millions of int8 values a second"], searches)
    costs = [_cost_of_8_bits(_GOLAY, 3), _cost_of_8_bits("convolutional(256, [0o171, 0o133])", 3)]
    header = ["code", "Eb/N0", "blocks lost in float32", "in int8", "dB"]
    print_table("What 8 bits cost", header, costs)
