"""Bad input that no other test gives, by what branch coverage showed.

Each error names its cause.
"""

import io

import grpc
import pytest
from click.testing import CliRunner

import fecd.stream
from fecd.channel import Link, coding_gains
from fecd.cli.failures import explain
from fecd.cli.main import fecd as command
from fecd.client import Client, FecError
from fecd.coding import Codec, CodingError, field_table, parse_code, read_code, read_matrix
from fecd.hardware import export_code
from fecd.hosting import StartupError
from fecd.load import LoadPlan
from fecd.net import Proxy, Tunnel
from fecd.server import embedded, load_settings
from fecd.v1 import frames_pb2 as pb
from tests.support.processes import ROOT

NOWHERE = "127.0.0.1:9"
CODE = "hamming-7-4"
CODEC = Codec(CODE)
TOO_LARGE = bytes((16 << 20) + 1)

CLIENT = {
    "at least one address": lambda _: Client([]),
    "one line of ASCII": lambda _: Client(NOWHERE, token="a\nb"),
    "needs both": lambda _: Client(NOWHERE, client_cert="a"),
    "cannot read absent.pem": lambda _: Client(NOWHERE, tls_ca="absent.pem"),
    "whole number": lambda fec: fec.encode(CODE, b"", interleave=1.5),
    "must be a str": lambda fec: fec.get_code(7),
    "buffer of floats": lambda fec: fec.decode_soft(CODE, b"abcd"),
    "sequence of 0 and 1": lambda fec: fec.register_code("a", generator=[5]),
    "size or bits": lambda fec: fec.decode(CODE, b"", raw=True, size=1, bits=8),
    "msb or lsb": lambda fec: fec.encode(CODE, b"", raw=True, bit_order="big"),
    "must be numbers": lambda fec: fec.analyze_code(CODE, bit_error_rates=["low"]),
    "for one message": lambda fec: fec.encode(CODE, TOO_LARGE),
    "16777217 bytes": lambda fec: list(fec.transmit("bsc(0)", [TOO_LARGE])),
    "over the limit": lambda fec: list(fec.protect([TOO_LARGE])),
    "was refused": lambda fec: next(fec.decode_stream(CODE, [TOO_LARGE])).payload,
    "either by a spec": lambda fec: fec.register_code("a"),
    "at least one code": lambda fec: list(fec.simulate([], "bsc(0.1)")),
    "at least one group": lambda fec: list(fec.simulate_groups([], "loss(0.1)")),
    "is not one of": lambda fec: list(fec.simulate(CODE, "bsc(0.1)", decoders=["best"])),
    "less than one frame": lambda fec: list(fec.simulate(CODE, "bsc(0.1)", max_bits=1)),
    "takes no erasures": lambda fec: list(fec.simulate(CODE, "bec(0.1)", decoders=["burst"])),
    "less than one round": lambda fec: list(
        fec.simulate_groups("2+1", "loss(0.1)", max_datagrams=1)
    ),
    "one model alone": lambda fec: list(fec.simulate_groups("2+1", "bsc(0.1)")),
}

LIBRARY = {
    "sweep of Eb/N0": lambda: coding_gains([], "bsc(x)", 1e-3),
    "rate goes with ebn0": lambda: Link("awgn(esn0=3, rate=0.5)"),
    "polynomial of degree 4": lambda: field_table(4, 0xB),
    "the ratio 0": lambda: CODEC.decode_bits([1.0] * 7, soft=True, erasures=[0] * 7),
    "but the words": lambda: CODEC.decode_bits([0] * 7, erasures=[[0] * 7] * 2),
    "take 1 bytes": lambda: CODEC.encode(b"ab", raw=True, bits=4),
    "not both": lambda: CODEC.decode(b"a", raw=True, size=0, bits=0),
    "which aligned takes": lambda: CODEC.decode_soft([1.0] * 3, raw=True, align=True),
    "is not message_first": lambda: parse_code("hamming(3, layout=odd)"),
    "has degree 7": lambda: parse_code("cyclic(7, 0x81)"),
    "cannot puncture": lambda: parse_code("hamming(3).puncture(3)"),
    "any form but": lambda: parse_code("reed_solomon(8, 4).systematic(right)"),
    "a permutation needs": lambda: parse_code("reed_solomon(8, 4).permute([0])"),
    "puncturing needs": lambda: parse_code("reed_solomon(8, 4).puncture(1)"),
    "polynomial of degree 8": lambda: parse_code("reed_solomon(8, 4, polynomial=0x13)"),
    "a name or a spec": lambda: parse_code(7),
    "before its weights": lambda: read_matrix(b"7 3\n3 4\n1 1 2 1 2 2 3\n"),
    "more than one code": lambda: read_code(b"110\n# fecd offset: 001\n# fecd offset: 010\n"),
    "neither generator": lambda: read_code(b"110\n# fecd matrix: other\n"),
    "given twice": lambda: read_code(b'{"generator": ["11"], "Generator": ["11"]}'),
    "do not follow on": lambda: read_matrix(b"Columns 1 through 2\n1 0\nColumn 4\n1\n"),
    "have 2 rows": lambda: read_matrix(b"Columns 1 through 2\n1 0\nColumn 3\n1\n0\n"),
    "larger than the limit": lambda: read_matrix(bytes((32 << 20) + 1)),
    "the format": lambda: export_code(CODE, "vhdl"),
    "never end": lambda: LoadPlan(),
    "interleave needs a code": lambda: Proxy(upstream=NOWHERE, interleave=2),
    "loop needs a schedule": lambda: Proxy(upstream=NOWHERE, loop=True),
    "a model is text": lambda: Proxy(0.1, upstream=NOWHERE),
    "cannot read absent": lambda: Proxy(upstream=NOWHERE, schedule="absent"),
    "key file's limit": lambda: Tunnel("in", peer=NOWHERE, key_file="/dev/zero"),
    "with a peer": lambda: Tunnel("in", upstream=NOWHERE),
    "key or key_file": lambda: Tunnel("in", peer=NOWHERE, key=b"a", key_file="a"),
    "io.TextIOWrapper": lambda: fecd.stream.open(io.BytesIO(), "rt"),
    "have no frames": lambda: fecd.stream.open(io.BytesIO(), raw=True, join=True),
    "its own length": lambda: fecd.stream.open(io.BytesIO(), size=1),
    "needs a path": lambda: fecd.stream.open(7),
}

STARTS = {
    "neither a Unix socket": lambda: load_settings({"workers": 2, "store": ":memory:"}, None, {}),
    "metrics needs HOST:PORT": lambda: load_settings({"metrics": "unix:a"}, None, {}),
    "token_file: cannot read absent.txt": lambda: embedded(token_file="absent.txt").__enter__(),
    "not text": lambda: embedded(token_file=ROOT / "docs/live.png").__enter__(),
    "needs both": lambda: Proxy(upstream=NOWHERE, control=NOWHERE, tls_cert=__file__),
}

COMMANDS = {
    "channel awgn(esn0=3,soft=true) /dev/null": "soft=true has no effect",
    "codes register a": "give --generator",
    "decode --size 1": "--size is for --raw",
    "decode --check -o a": "writes nothing",
    "encode --raw --frame-size 64": "has no frames",
    "encode --align": "are for --raw",
    f"proxy bsc(0) --upstream {NOWHERE} --interleave 2": "needs --code",
    f"proxy --upstream {NOWHERE}": "give a MODEL",
    "proxy bsc(0) --upstream 9": "HOST:PORT",
    "recommend": "give either",
    f"set-model --proxy {NOWHERE} --direction both": "needs a MODEL",
    "simulate bsc(0.1) --max-bits 0": "from 1 to 2^63",
    "simulate bsc(0.1) --csv --json": "not both",
    "simulate bsc(0.1) --depth 2": "needs --group",
    "simulate bsc(0.1) --plot a.png": "needs a sweep",
    "simulate bsc(x) --values 0.1 --plot a.png --plot-rate group_loss": "has no group_loss",
    "simulate bsc(x) --values log:0:1:3": "above 0",
    "word encode hamming-7-4 1?11": "? is for decoding",
    "serve --config absent.toml": "cannot read absent.toml",
}


@pytest.mark.parametrize("cause", CLIENT)
def test_the_client_refuses(fec, cause):
    with pytest.raises(FecError, match=cause):
        CLIENT[cause](fec)


def test_a_closed_client_says_so(server):
    with Client(server) as fec:
        pass
    with pytest.raises(FecError, match="closed"):
        fec.health()


@pytest.mark.parametrize("cause", LIBRARY)
def test_the_library_refuses(cause):
    with pytest.raises(CodingError, match=cause):
        LIBRARY[cause]()


@pytest.mark.parametrize("cause", STARTS)
def test_a_listener_does_not_start(cause):
    with pytest.raises(StartupError, match=cause):
        STARTS[cause]()


def test_a_unix_socket_that_is_in_use_is_not_taken_over(tmp_path):
    address = f"unix:{tmp_path}/socket"
    with (
        embedded(listen=address),
        pytest.raises(StartupError, match="already in use"),
        embedded(listen=address),
    ):
        pass


@pytest.mark.parametrize("arguments", COMMANDS)
def test_the_command_refuses(arguments, monkeypatch):
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    result = CliRunner().invoke(command, arguments.split())
    failure = explain(result.exception)
    assert COMMANDS[arguments] in (str(failure) if failure else result.output)
    assert (failure.status if failure else result.exit_code) == 2


@pytest.mark.parametrize(
    ("method", "message", "cause"),
    [
        ("Decode", pb.DecodeRequest(code=CODE, frame=b"a", llrs=b"abcd"), "either llrs"),
        (
            "DecodeStream",
            pb.DecodeStreamRequest(code=CODE, frames=[b"a"], llrs=[b"abcd"]),
            "either llrs",
        ),
        (
            "DecodeStream",
            pb.DecodeStreamRequest(code=CODE, frames=[b"a"], erasures=[b"a"] * 2),
            "2 erasure masks",
        ),
        ("Decode", b"\xff", "does not parse"),
    ],
)
def test_the_server_refuses_what_our_client_never_sends(server, method, message, cause):
    data = message if isinstance(message, bytes) else message.SerializeToString()
    with grpc.insecure_channel(server) as channel, pytest.raises(grpc.RpcError) as caught:
        list(channel.unary_stream(f"/fecd.v1.FecService/{method}")(data))
    assert (caught.value.code().name, cause in caught.value.details()) == ("INVALID_ARGUMENT", True)
