"""Files with one bit in each byte, or with soft values, in `channel`, `encode`, `decode` and `fit`."""

import io
import json

import numpy as np
import pytest

import fecd.stream
from fecd.channel import Link
from fecd.coding import Codec, CodingError
from fecd.coding.notation import BitFormat, BitPacker, apparent_format
from tests.support.brute import unpacked
from tests.support.processes import run_fecd

DATA = np.random.default_rng(1).bytes(6000)
GOLAY = "golay-24-12"
RAW = ("--raw", "--code", GOLAY)


def written(data, name):
    bits = unpacked(data)
    signs = 1 - 2 * bits.astype(int)
    values = {
        "unpacked": bits.astype("u1"),
        "f32": signs.astype("<f4"),
        "i8": 8 * signs.astype("i1"),
    }
    return values[name].tobytes()


@pytest.mark.parametrize("name", ["unpacked", "f32", "i8"])
def test_encode_and_decode_read_and_write_each_format(name):
    both = ("--input-format", name, "--output-format", name)
    coded = run_fecd("encode", *RAW, *both, stdin=written(DATA, name)).stdout
    assert coded == written(Codec(GOLAY).encode(DATA, raw=True), name)
    assert run_fecd("decode", *RAW, *both, stdin=coded).stdout == written(DATA, name)
    stream = run_fecd("encode", "--output-format", name, stdin=DATA).stdout
    done = run_fecd("decode", "--input-format", name, "--json", stdin=stream)
    assert (done.stdout, json.loads(done.err)["bytes_in"]) == (DATA, len(stream))


def test_channel_writes_the_links_ratios_and_invert_turns_them():
    model = "rayleigh(esn0=6, doppler=0.01, modulation=qpsk"
    ratios = np.array(Link(f"{model}, soft=true)", 1).send([DATA])[0].ratios)

    def through(*flags):
        return run_fecd("channel", f"{model})", "--seed", 1, *flags, stdin=DATA).stdout

    assert through("--output-format", "f32") == ratios.astype("<f4").tobytes()
    small = np.frombuffer(through("--output-format", "i8", "--invert"), "i1")
    assert np.array_equal(small > 0, ratios < 0)
    assert abs(-small / 8 - ratios.clip(-127 / 8, 127 / 8)).max() <= 1 / 8


@pytest.mark.parametrize("name", ["f32", "i8"])
@pytest.mark.parametrize("is_remote", [False, True])
def test_soft_decoding_opens_a_stream_that_hard_decoding_cannot(name, is_remote, server):
    stream = run_fecd("encode", "--code", GOLAY, stdin=DATA).stdout
    # 2.5 dB for each bit. Unlike BPSK's, its errors do not depend on the stream's random id.
    noise = ("channel", "awgn(esn0=5.5, modulation=qpsk)", "--seed", 1)
    run_fecd("decode", stdin=run_fecd(*noise, stdin=stream).stdout, status=1)
    soft = run_fecd(*noise, "--output-format", name, "--invert", stdin=stream).stdout
    where = ("--server", server) if is_remote else ()
    assert run_fecd("decode", "--input-format", name, "--invert", *where, stdin=soft).stdout == DATA


class Trickle(io.BytesIO):
    def read1(self, size):
        return self.read(min(size, 1013))


@pytest.mark.parametrize("code", [GOLAY, "hamming-7-4", "reed_solomon(30, 20)"])
@pytest.mark.parametrize("packing", [{}, {"interleave": 3}, {"align": True, "bit_order": "lsb"}])
def test_raw_soft_input_may_be_cut_anywhere(code, packing):
    data = DATA[:1200]
    coded = Codec(code).encode(data, raw=True, **packing)
    llrs = Link("awgn(esn0=5, soft=true)", 1).send([coded])[0].llrs
    expected = Codec(code).decode_soft(llrs, raw=True, **packing).best_effort
    options = {"raw": True, "code": code, "file_format": "f32", "keep_going": True, **packing}
    assert fecd.stream.open(Trickle(llrs), **options).read() == expected


def test_a_soft_file_that_is_cut_short_or_all_noise_is_not_passed_off_as_good():
    coded = written(Codec(GOLAY).encode(DATA, raw=True), "f32")
    assert (
        "cut off"
        in run_fecd("decode", *RAW, "--input-format", "f32", stdin=coded[:-32], status=1).err
    )
    stream = bytearray(run_fecd("encode", "--output-format", "f32", stdin=DATA).stdout)
    quarter = len(stream) // 16 * 4
    stream[quarter : 3 * quarter] = (
        np.random.default_rng(1).standard_normal(quarter // 2, "f4").tobytes()
    )
    run_fecd("decode", "--input-format", "f32", stdin=bytes(stream), status=1)


@pytest.mark.parametrize("is_remote", [False, True])
def test_the_bits_that_a_cut_unpacked_file_lacks_are_not_taken_for_zeros(is_remote, server):
    where = ("--server", server) if is_remote else ()
    decode = ("decode", "--raw", "--code", "hamming-7-4", "--input-format", "unpacked", *where)
    data = DATA[:3999] + b"\xff"  # its last word is seven ones, and ends a byte
    coded = written(Codec("hamming-7-4").encode(data, raw=True), "unpacked")
    assert run_fecd(*decode, stdin=coded[:-2]).stdout == data  # d = 3 restores two erasures
    for missing in (3, 7):
        run_fecd(*decode, stdin=coded[:-missing], status=1)

    two_words = bytes([1] * 14)  # here the byte's last bits are in no word
    done = run_fecd(*decode, "--json", stdin=two_words)
    assert (done.stdout, json.loads(done.err)["detected"]) == (b"\xff", 0)


def test_bits_that_do_not_fill_a_byte_keep_their_length_and_their_count(tmp_path):
    flags = ("--input-format", "unpacked", "--output-format", "unpacked", "--json")
    for model in ("bsc(1)", "bsc(1) + delay(1)"):
        truth = ("--truth", tmp_path / "truth", "--force")
        done = run_fecd("channel", model, *flags, *truth, stdin=bytes([0, 1] * 5 + [1]))
        assert (done.stdout, json.loads(done.err)["bits_flipped"]) == (bytes([1, 0] * 5 + [0]), 11)
        assert json.loads((tmp_path / "truth").read_text())["flipped"] == "ffe0"
    assert "5 zeros" in run_fecd("encode", *flags[:2], stdin=bytes(11)).err


def test_channel_plays_a_schedule_and_writes_the_truth(tmp_path):
    schedule = "20 frames rayleigh(esn0=0..9, doppler=0.01)\n40 frames bec(0.1) + loss(0.3)"
    (tmp_path / "steps").write_text(schedule)
    flags = ("--schedule", tmp_path / "steps", "--truth", tmp_path / "truth", "--frame-size", 100)
    done = run_fecd("channel", *flags, "--seed", 2, stdin=DATA)
    frames = [DATA[at : at + 100] for at in range(0, 6000, 100)]
    arrivals = Link(schedule=schedule, seed=2, truth=True).send(frames)
    assert done.stdout == b"".join(each.data for each in arrivals)
    lines = map(json.loads, (tmp_path / "truth").read_text().splitlines())
    for line, arrival in zip(lines, arrivals, strict=True):
        truth = arrival.truth
        assert (line["id"], line["lost"]) == (arrival.id, arrival.lost)
        assert (line["flipped"], line["erased"]) == (truth.flipped.hex(), truth.erased.hex())
        assert (line["snr_db"] or []) == pytest.approx(list(truth.snr_db or []), abs=1e-3)


def test_fit_compares_the_signs_of_a_soft_file(tmp_path):
    [arrival] = Link("awgn(esn0=2, soft=true)", 1).send([DATA])
    (tmp_path / "sent").write_bytes(DATA)
    (tmp_path / "got").write_bytes((-np.array(arrival.ratios, "<f4")).tobytes())
    files = ("fit", "--sent", tmp_path / "sent", "--received", tmp_path / "got")
    assert "--input-format f32" in run_fecd(*files, status=2).err
    done = run_fecd(
        *files, "--input-format", "f32", "--invert", "--sent-format", "packed", "--json"
    )
    assert json.loads(done.out)["errors"] == arrival.bits_flipped


@pytest.mark.parametrize(
    ("arguments", "stdin", "status", "words"),
    [
        (("channel", "bsc(0)"), written(DATA, "unpacked"), 0, "--input-format unpacked"),
        (("channel", "bsc(0)"), written(DATA, "f32"), 0, "--input-format f32"),
        (("encode",), written(DATA, "unpacked"), 0, "--input-format unpacked"),
        (("decode",), written(DATA, "unpacked"), 2, "--input-format unpacked"),
        (("decode", *RAW), written(DATA, "f32"), 2, "--input-format f32"),
        (("decode", "--input-format", "f32"), DATA, 2, "check --input-format"),
        (("decode", "--input-format", "f32"), np.float32([1, np.nan] * 8).tobytes(), 2, "NaN"),
        (("decode", "--input-format", "f32"), bytes(5), 2, "within a float32"),
        (("decode", "--input-format", "f32"), unpacked(DATA).astype("<f4").tobytes(), 2, "0 or 1"),
        (("decode", "--input-format", "f32"), written(DATA, "unpacked"), 2, "format unpacked"),
        (("decode", "--input-format", "i8"), written(DATA, "unpacked"), 2, "format unpacked"),
        (("decode", "--input-format", "i8"), written(DATA, "f32"), 2, "--input-format f32"),
        (("decode", "--input-format", "unpacked"), DATA, 2, "check --input-format"),
        (("decode", "--input-format", "i8", "--radius", 1), DATA, 2, "soft input"),
        (("decode", "--invert"), DATA, 2, "f32 or i8"),
        (("channel", "awgn(esn0=3, soft=true)"), DATA, 2, "--output-format f32"),
        (("channel", "awgn(esn0=3) + slip(0.1)", "--output-format", "i8"), DATA, 2, "shift"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value),
)
def test_a_file_in_another_format_gets_a_message(arguments, stdin, status, words):
    assert words in run_fecd(*arguments, stdin=stdin, status=status).err


@pytest.mark.parametrize("level", [8, 32, 60, 64, 70, 100])
@pytest.mark.parametrize("noise", [0, 1, 5, 20])
def test_a_sound_soft_file_is_never_taken_for_another_format(level, noise):
    signs = 1.0 - 2 * unpacked(DATA[:600])
    values = level * signs + noise * np.random.default_rng(1).standard_normal(len(signs))
    small = values.clip(-127, 127).astype("i1").tobytes()
    assert apparent_format(small) is None
    floats = values.astype("<f4").tobytes()
    assert apparent_format(floats) == "f32"
    assert BitPacker(BitFormat("f32")).feed(floats).data == np.packbits(values < 0).tobytes()


def test_the_library_refuses_an_unknown_format():
    with pytest.raises(CodingError, match="not one of packed, unpacked, f32, i8"):
        fecd.stream.open(io.BytesIO(), file_format="f64")
