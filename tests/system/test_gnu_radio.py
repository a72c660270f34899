"""Files pass both ways between fecd and GNU Radio."""

import json

import numpy as np
import pytest
from scipy import stats

from tests.support.gnu_radio import run_gnu_radio
from tests.support.processes import run_fecd

DATA = np.random.default_rng(1).bytes(10_000)
NOISE_VOLTS = 0.75  # on both axes together, so Es/N0 is 2.5 dB

# GNU Radio's BPSK sends a 1 as +1.
THROUGH_ITS_CHANNEL = f"""
def receive(*last):
    run(
        blocks.file_source(1, "coded.bits"),
        digital.chunks_to_symbols_bc(digital.constellation_bpsk().points()),
        blocks.delay(8, 3),  # the channel's resampler drops three samples
        channels.channel_model(noise_voltage={NOISE_VOLTS}, noise_seed=1),
        blocks.complex_to_real(),
        *last,
    )

receive(blocks.file_sink(4, "received.f32"))
receive(blocks.float_to_char(1, 32), blocks.file_sink(1, "received.i8"))
receive(digital.binary_slicer_fb(), blocks.file_sink(1, "received.bits"))
"""
SLICE_OUR_FILES = """
def slice_into(name, *first):
    run(*first, digital.binary_slicer_fb(), blocks.pack_k_bits_bb(8), blocks.file_sink(1, name))

slice_into("from_f32", blocks.file_source(4, "faded.f32"))
slice_into("from_i8", blocks.file_source(1, "faded.i8"), blocks.char_to_float())
run(blocks.file_source(1, "faded.unpacked"), blocks.pack_k_bits_bb(8), blocks.file_sink(1, "from_unpacked"))
"""


def test_a_stream_crosses_gnu_radios_channel_and_only_soft_decoding_opens_it(tmp_path):
    coded = tmp_path / "coded.bits"
    run_fecd(
        "encode", "--code", "golay-24-12", "--output-format", "unpacked", "-o", coded, stdin=DATA
    )
    run_gnu_radio(THROUGH_ITS_CHANNEL, tmp_path)
    for name in ("f32", "i8"):
        received = tmp_path / f"received.{name}"
        assert run_fecd("decode", received, "--input-format", name, "--invert").stdout == DATA
    hard = tmp_path / "received.bits"
    run_fecd("decode", hard, "--input-format", "unpacked", status=1)
    fit = run_fecd(
        "fit", "--sent", coded, "--received", hard, "--input-format", "unpacked", "--json"
    )
    facts = json.loads(fit.out)
    assert facts["errors"] / facts["bits"] == pytest.approx(
        stats.norm.sf(2**0.5 / NOISE_VOLTS), rel=0.1
    )


def test_gnu_radio_reads_what_our_channel_writes(tmp_path):
    channel = "channel", "rayleigh(esn0=9, doppler=0.01, modulation=qpsk)", "--seed", 1
    for name, flags in {"f32": ["--invert"], "i8": ["--invert"], "unpacked": []}.items():
        output = tmp_path / f"faded.{name}"
        run_fecd(*channel, "--output-format", name, *flags, "-o", output, stdin=DATA)
    run_gnu_radio(SLICE_OUR_FILES, tmp_path)
    packed = run_fecd(*channel, stdin=DATA).stdout
    assert packed != DATA
    for name in ("f32", "i8", "unpacked"):
        assert (tmp_path / f"from_{name}").read_bytes() == packed
