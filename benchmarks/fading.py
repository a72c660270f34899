"""Fading with soft output, beside GNU Radio's `fading_model`.

GNU Radio only multiplies samples by a gain, with its usual 8 sinusoids. fecd also adds the noise
and works out the ratios. Each side is timed in its own process, in turn.
"""

import statistics
import tempfile
import time

from benchmarks.timing import Effort, Race, check, print_table
from fecd.channel import Link
from fecd.channel.models.modulations import MODULATIONS
from tests.support.gnu_radio import run_gnu_radio

_DOPPLER = 0.001
_FRAME_BYTES = 3 << 14
_THEIRS = """
import time
parts = blocks.null_source(8), blocks.head(8, {symbols}), channels.fading_model(8, {doppler}, False, 0, 1)
began = time.perf_counter()
run(*parts, blocks.null_sink(8))
print(time.perf_counter() - began)
"""


def _our_seconds(modulation: str, symbols: int) -> float:
    link = Link(
        f"rayleigh(esn0=12, doppler={_DOPPLER}, modulation={modulation}, soft=true)", seed=1
    )
    frame = bytes(_FRAME_BYTES)
    symbols_in_a_frame = 8 * _FRAME_BYTES // MODULATIONS[modulation].bits
    frames = max(symbols // symbols_in_a_frame, 4)
    link.send([frame])
    began = time.perf_counter()
    flipped = sum(link.send([frame])[0].bits_flipped for _ in range(frames))
    seconds = time.perf_counter() - began
    expected = link.channel.bit_models[0].bit_error_rate or 0
    check(abs(flipped / (8 * _FRAME_BYTES * frames) / expected - 1) < 0.25, modulation)
    return seconds * symbols / (frames * symbols_in_a_frame)


def run() -> None:
    symbols = 100_000 if Effort.quick else 3_000_000
    theirs = []
    ours: dict[str, list[float]] = {name: [] for name in MODULATIONS}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2 if Effort.quick else 9):
            printed = run_gnu_radio(_THEIRS.format(symbols=symbols, doppler=_DOPPLER), folder)
            theirs.append(float(printed.split()[-1]))
            for name, times in ours.items():
                times.append(_our_seconds(name, symbols))

    rows = []
    for name, times in ours.items():
        ratios = [their / our for our, their in zip(times, theirs, strict=True)]
        result = Race(statistics.median(times), statistics.median(theirs), ratios)
        rates = (f"{symbols / seconds / 1e6:.1f}" for seconds in (result.ours, result.theirs))
        rows.append([f"`{name}`", *rates, result])
    header = ["modulation", "fecd", "GNU Radio", "speed-up"]
    print_table("Millions of symbols a second in Rayleigh fading", header, rows)
