"""Both promises, against the first release as it installs today."""

import json
import random
import subprocess
import sys

import pytest

from fecd.channel import Link
from fecd.client import Client, FecError
from fecd.coding import Codec, parse_code
from fecd.server import embedded
from tests.support.docs import python_examples
from tests.support.processes import listening, run_fecd
from tests.support.releases import FIRST_RELEASE, RELEASES, python_of, source_of

pytestmark = pytest.mark.timeout(900)
DATA = random.Random(1).randbytes(50_000)


@pytest.fixture(scope="module")
def old():
    """Its command."""
    return [python_of(FIRST_RELEASE), "-m", "fecd.cli"]


@pytest.fixture(scope="module")
def old_server(old):
    with listening(
        "serve", "--listen", "127.0.0.1:0", "--metrics", "off", "--store", ":memory:", program=old
    ) as server:
        yield server.address


def ask(old, program):
    return json.loads(subprocess.check_output([old[0], "-P", "-c", f"import json\n{program}"]))


@pytest.mark.parametrize("page", ["README.md", "docs/client.md"])
@pytest.mark.parametrize("library", ["its own", "the new"])
def test_the_programs_of_its_manual_run_against_the_new_server(
    old, server, tmp_path, page, library
):
    program = python_examples(source_of(FIRST_RELEASE) / page, server)
    python = old[0] if library == "its own" else sys.executable
    assert subprocess.run([python, "-c", program], cwd=tmp_path).returncode == 0


def test_its_command_works_against_the_new_server(old, server):
    stream = run_fecd("encode", "--server", server, stdin=DATA, program=old).stdout
    assert run_fecd("decode", "--server", server, stdin=stream, program=old).stdout == DATA
    assert (
        "silently wrong" in run_fecd("load", "--server", server, "--duration", 1, program=old).out
    )


def test_the_new_client_works_against_its_server(old, old_server, connect, tmp_path):
    program = python_examples(source_of(FIRST_RELEASE) / "docs/client.md", old_server)
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 0
    fec = connect(old_server)
    assert fec.encode("golay-24-12", DATA) == Codec("golay-24-12").encode(DATA)
    assert (
        fec.get_code("golay-24-12").symbol_bits,
        fec.analyze_code("hamming-8-4").cosets[-1].tied,
    ) == (1, None)
    stream = run_fecd("encode", "--server", old_server, stdin=DATA).stdout
    assert run_fecd("decode", "--server", old_server, stdin=stream).stdout == DATA


NEW = {
    "bit_order": (
        lambda fec: fec.encode("hamming-7-4", b"a", raw=True, bit_order="lsb"),
        "too old",
    ),
    "align": (lambda fec: fec.decode("hamming-7-4", b"ab", raw=True, align=True), "too old"),
    "soft align": (
        lambda fec: fec.decode_soft("hamming-8-4", [1] * 16, raw=True, align=True),
        "too old",
    ),
    "encode stream": (
        lambda fec: list(fec.encode_stream("hamming-7-4", [b"a"], raw=True, align=True)),
        "too old",
    ),
    "decode stream": (
        lambda fec: list(fec.decode_stream("hamming-7-4", [b"ab"], raw=True, bit_order="lsb")),
        "too old",
    ),
    "deal": (lambda fec: fec.encode("hamming-7-4", b"a", raw=True, deal=True), "too old"),
    "tail": (
        lambda fec: fec.decode_many("golay-24-12", [b"abc"], raw=True, tail="shorten"),
        "too old",
    ),
    "shortening on the right": (
        lambda fec: fec.get_code("golay-24-12.shorten(4, right)"),
        "shorten",
    ),
    "burst": (lambda fec: fec.decode("hamming-7-4", b"ab", mode="burst"), "mode"),
    "simulated burst": (
        lambda fec: list(fec.simulate("hamming-7-4", "bsc(0)", decoders=["burst"])),
        "burst",
    ),
    "family": (lambda fec: fec.get_code("reed_solomon(255, 223)"), "unknown code family"),
    "operation": (lambda fec: fec.get_code("hamming-7-4.systematic(right)"), "systematic"),
    "model": (lambda fec: list(fec.transmit("rate_limit(9, shared=true)", [b"a"])), "shared"),
    "protect": (lambda fec: list(fec.protect([b"a"])), "older fecd"),
    "recover": (lambda fec: list(fec.recover([b"a"])), "older fecd"),
    "recommend_groups": (lambda fec: fec.recommend_groups(0.1, 1e-3), "older fecd"),
    "simulate_groups": (lambda fec: list(fec.simulate_groups("10+4", "loss(0.1)")), "older fecd"),
}


@pytest.mark.parametrize("what", NEW)
def test_its_server_refuses_what_is_new_and_never_ignores_it(old_server, connect, what):
    call, words = NEW[what]
    with pytest.raises(FecError, match=words):
        call(connect(old_server))


def test_each_of_its_names_has_the_same_matrix_and_frames(old):
    found = ask(
        old,
        """
from fecd.coding import BUILT_IN_NAMES, Codec
codecs = {name: Codec(name) for name in BUILT_IN_NAMES}
frames = lambda codec: [codec.encode(bytes(range(250)), interleave=depth).hex() for depth in (1, 5)]
print(json.dumps({name: [codec.code.fingerprint, *frames(codec)] for name, codec in codecs.items()}))""",
    )
    assert len(found) > 50
    for name, (fingerprint, *frames) in found.items():
        codec = Codec(name)
        assert codec.code.fingerprint == fingerprint
        for depth, frame in zip((1, 5), map(bytes.fromhex, frames), strict=True):
            assert codec.decode(frame, interleave=depth).payload == bytes(range(250))
            assert codec.encode(bytes(range(250)), interleave=depth) == frame


MODELS = [
    "bsc(0.01)",
    "bec(0.01)",
    "exact(2, 24)",
    "burst(9, 0.001, 0.5)",
    "gilbert_elliott(0.001, 0.01)",
]
MODELS += [
    "awgn(ebn0=3, soft=true)",
    "rayleigh(esn0=5)",
    "loss(0.2, burst=2) + duplicate(0.2) + reorder(0.2)",
]
MODELS += ["bsc(0.01) + delay(20, 10) + rate_limit(1e6)"]
PRINT_DAMAGE = f"""
from fecd.channel import Link

damage = []
for model in {MODELS}:
    for arrival in Link(model, 7, 3).send([bytes(40)] * 30):
        fate = arrival.fate
        signal = (arrival.data, arrival.erasures, arrival.llrs)
        outcome = (fate.size, fate.due, fate.lost, fate.duplicated, fate.held_back)
        damage.append([model, repr(signal), repr(outcome)])
print(json.dumps(damage))
"""


@pytest.mark.parametrize("release", RELEASES)
def test_a_seed_gives_the_same_damage_as_in_each_release(release):
    damage = ask([sys.executable], PRINT_DAMAGE)
    assert {model for model, _, _ in damage} == set(MODELS)
    assert damage == ask([python_of(RELEASES[release])], PRINT_DAMAGE)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--code", "bch(255, 223)"],
        ["--code", "secded-72-64", "--frame-size", 100],
        ["--interleave", 7],
    ],
)
def test_its_streams_open_even_after_noise(old, options):
    stream = run_fecd("encode", *options, stdin=DATA, program=old).stdout
    assert run_fecd("decode", stdin=Link("bsc(2e-5)", 1).send([stream])[0].data).stdout == DATA


def test_its_registry_opens_whole(old, tmp_path):
    store = tmp_path / "codes.sqlite3"
    # The last name has since been built in.
    specs = {
        "mine": "bch(63, 36)",
        "shifted": "hamming(3).offset('0000101')",
        "qr-format-15-5": "hamming(4)",
    }
    for name, spec in specs.items():
        run_fecd(
            "codes", "register", name, "--spec", spec, env={"FECD_STORE": str(store)}, program=old
        )
    with embedded(store=str(store)) as address, Client(address) as fec:
        assert {name: fec.get_code(name).fingerprint for name in specs} == {
            name: parse_code(spec).fingerprint for name, spec in specs.items()
        }
        assert fec.get_code("mine").radius == 5
