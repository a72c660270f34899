"""The generated C, on the host under the sanitizers. The library is the reference."""

import json
import random
import shlex

import pytest

from fecd.coding import BUILT_IN_NAMES, CodingError, LimitError, LinearCode
from fecd.coding.algebra import gf2
from fecd.framing import Framer
from fecd.hardware import export_code
from tests.support import plain_messages as reference
from tests.support.chips import STRICT, Device, run, write_c
from tests.support.firmware_checks import check_messages, check_words
from tests.support.processes import ROOT, refusal, run_fecd

GOLAY = "golay-24-12"
GOLDEN = json.loads((ROOT / "tests/golden/messages-v1.json").read_text())
SHAPES = [
    (GOLAY, 1, "size"),
    (GOLAY, 3, "speed"),
    ("reed_solomon(255, 249)", 1, "size"),
    ("reed_solomon(255, 249)", 4, "speed"),
    ("reed_solomon(15, 9, 4)", 2, "speed"),
    ("reed_solomon(7, 3, 3)", 1, "size"),
    ("reed_solomon(600, 590, 10)", 3, "size"),
    ("reed_solomon(40, 30, 16)", 1, "size"),
    ("reed_solomon(20, 19)", 1, "size"),
    ("reed_solomon(20, 13, 8, 0x187, 5, 11)", 1, "size"),
    ('reed_solomon(6, 2, 3).offset("101100111000101011")', 2, "size"),
    ("ccsds-dual-rs-255-223", 1, "speed"),
    ("reed_solomon(60, 50, 8, 0x187, 5, 11).shorten(30, right)", 2, "speed"),
    ("bch(255, 191)", 1, "speed"),
    ("bch(127, 64).extend()", 2, "size"),
    ("bch(2047, 1992)", 1, "size"),
    ("hamming-1023-1013", 1, "speed"),
    ("hamming-7-4", 16, "size"),
    ("secded-72-64", 1, "speed"),
    ("repetition-5-1", 1, "size"),
]


def compare(folder, code, depth=1, goal="size", count=40):
    device = Device(folder, code, interleave=depth, optimize=goal)
    check_words(device, count)
    check_messages(device, depth)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("code", "depth", "goal"), SHAPES)
def test_words_and_messages_agree_with_the_library(tmp_path, code, depth, goal):
    compare(tmp_path, code, depth, goal, count=100)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("name", BUILT_IN_NAMES)
def test_every_built_in_code_agrees(tmp_path, name):
    compare(tmp_path, name)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("seed", range(6))
def test_a_matrix_in_no_form_agrees(tmp_path, seed):
    rng = random.Random(seed)
    rows = ()
    while gf2.rank(rows) < 6 + seed:
        rows = tuple(rng.getrandbits(22) for _ in range(6 + seed))
    compare(tmp_path, LinearCode(22, rows, rng.getrandbits(22)), goal=["size", "speed"][seed % 2])


@pytest.mark.slow
@pytest.mark.parametrize("case", GOLDEN, ids=lambda case: f"{case['code']}-{case['interleave']}")
def test_it_writes_the_released_messages_as_cpp(tmp_path, case):
    device = Device(tmp_path, case["code"], "c++", interleave=case["interleave"], max_payload=255)
    wires = device.send(list(map(bytes.fromhex, case["payloads"])), case["address"])
    assert [wire.hex() for wire in wires] == case["wires"]


@pytest.fixture(
    scope="module",
    params=[(GOLAY, 1), pytest.param(("reed_solomon(255, 249)", 2), marks=pytest.mark.slow)],
    ids=str,
)
def device(request, tmp_path_factory):
    code, depth = request.param
    made = Device(tmp_path_factory.mktemp("c"), code, interleave=depth, max_payload=40)
    made.line = code, depth
    return made


def test_it_finds_its_way_back_after_any_cut_and_counts_what_it_lost(device):
    framer = Framer(*device.line)
    long = framer.send(bytes(40))
    cuts = range(7, len(long) - 8)
    line = b"".join(long[:cut] + framer.send(b"whole") for cut in cuts) + framer.send(bytes(41))
    messages, counts = device.receive(line)
    assert [each.payload for each in messages] == [b"whole"] * len(cuts)
    assert counts[:3] == (len(cuts), len(cuts), 1)


def test_it_ignores_its_own_echo_in_any_state_and_hears_the_same_bytes_after_it(device):
    wire = Framer(*device.line).send(b"reading", 7)
    size = len(wire)
    echoes = [wire, wire[:12], wire[:9] + bytes(size - 9), bytes(size), bytes(size - 2)]
    line = [part for echo in echoes for part in (size, echo, wire)]
    line += [size, size, wire, wire, wire]  # two were sent before either was read
    messages, counts = device.receive(*line)
    assert [each.payload for each in messages] == [b"reading"] * 6
    assert counts[:4] == (6, 0, 0, 0)


def test_a_damaged_start_is_read(device):
    wire = Framer(*device.line).send(b"reading")
    rng = random.Random(1)
    masks = [
        sum(1 << bit for bit in rng.sample(range(24, 56), 4) + rng.sample(range(24), 3))
        for _ in range(200)
    ]
    line = b"".join((int.from_bytes(wire[:7]) ^ mask).to_bytes(7) + wire[7:] for mask in masks)
    assert device.receive(line)[1].delivered == 200


def test_no_bytes_upset_the_receiver_or_make_a_message(device):
    rng = random.Random(1)
    framer = Framer(*device.line)
    pieces = []
    for _ in range(3000):
        wire = bytearray(framer.send(b"x" * rng.randrange(45)))
        start = rng.randrange(len(wire))
        wire[start : start + rng.randrange(12)] = rng.randbytes(rng.randrange(12))
        pieces.append(wire)
    messages, counts = device.receive(b"".join(pieces) + rng.randbytes(100_000))
    assert {byte for each in messages for byte in each.payload} == set(b"x")
    assert counts.uncorrectable > 1000


def test_numbers_wrap_and_a_long_payload_is_refused(device):
    wires = device.send([b"a", bytes(41), b"a"], 5, first_number=65_535)
    last, first = (reference.message(*device.line, b"a", 5, number) for number in (65_535, 4096))
    assert wires == [last, b"", first]


def test_two_codes_link_into_one_program_and_need_no_library(tmp_path):
    write_c(tmp_path, GOLAY, "radio")
    write_c(tmp_path, "reed_solomon(255, 249)", "*/ #error\n disk")
    (tmp_path / "main.c").write_text(
        '#include "radio.h"\n#include "error_disk.h"\nradio_sender a; error_disk_sender b;\n'
    )
    own_headers = run(["cc", "-print-file-name=include"], tmp_path).strip()
    flags = ["-std=c99", "-ffreestanding", "-nostdinc", "-isystem", own_headers, "-nostdlib", "-r"]
    run(["cc", *STRICT, *flags, "main.c", "radio.c", "error_disk.c", "-o", "both.o"], tmp_path)
    kinds = {
        line.split()[-1]: line.split()[-2] for line in run(["nm", "both.o"], tmp_path).splitlines()
    }
    assert {name for name, kind in kinds.items() if kind not in "Ttr"} == {"a", "b"}


def test_the_first_comment_is_a_command_that_writes_the_same_files(tmp_path):
    made = export_code("reed_solomon(40, 30)", "c", name="fec", interleave=2)
    first, second = made.files["fec.c"].splitlines()[:2]
    command = shlex.split(first.partition("Written by: fecd")[2] + second.removeprefix(" *"))
    said = run_fecd(*command, "-o", tmp_path / "fec.c").err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == made.files
    assert "flash: about" in said and "RAM: about" in said

    (tmp_path / "fec.c").unlink()
    assert "fec.h" in refusal(*command, "-o", tmp_path / "fec.c")
    assert [path.name for path in tmp_path.iterdir()] == ["fec.h"]


def test_refusals():
    with pytest.raises(LimitError, match=r"would take .* bytes"):
        export_code("reed_muller(2, 7)", "c")
    with pytest.raises(CodingError, match="#include"):
        export_code(GOLAY, "c", file_stem='a"b')
    with pytest.raises(CodingError, match="are for c"):
        export_code(GOLAY, "verilog", interleave=2)
    assert "*/ x" not in export_code(GOLAY, "c", known_as="*/ x").text
    assert "words only" in export_code("repetition(63)", "c").notes[-1]
