"""The Windows wheel, on a Windows Python under Wine."""

import json
import random
import select
import signal
import socket
import subprocess
from functools import partial

import pytest
import trustme

from fecd.client import Client
from fecd.coding import __version__, available_kernels
from fecd.net import SerialGateway
from tests.support.processes import ROOT, fetch, listening, run_fecd, scrape
from tests.support.wine import THROUGH_PIPES, Wine

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]
# What text mode would change, or take for the end of the file.
DATA = b"\r\n \n \x1a \r" + random.Random(1).randbytes(300_000)
LOOPBACK = "127.0.0.1:0"


@pytest.fixture(scope="module")
def wine(dist, tmp_path_factory):
    made = Wine(tmp_path_factory.mktemp("wine"), dist("fecd-*-cp311-abi3-win_amd64.whl"))
    yield made
    made.close()


@pytest.fixture
def fecd(wine, tmp_path):
    """Runs the command there, to its end."""
    return partial(run_fecd, program=wine.fecd, env=wine.variables, cwd=tmp_path)


@pytest.fixture
def python(wine, tmp_path):
    return partial(run_fecd, program=wine.python, env=wine.variables, cwd=tmp_path)


@pytest.fixture
def start(wine, tmp_path):
    """Starts a command that listens there."""
    program = [*THROUGH_PIPES, *wine.fecd]
    return partial(
        listening, program=program, env=wine.variables, cwd=tmp_path, stdin=subprocess.DEVNULL
    )


def press_ctrl_c(process):
    """Wine turns SIGINT into that."""
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0, process.log()
    assert "Traceback" not in process.log()


def test_the_demo_runs_on_the_best_kernel(fecd):
    assert fecd("--version").out.strip() == f"fecd {__version__} (kernel: {available_kernels()[0]})"
    assert "Every byte came back intact" in fecd("demo").out


def test_the_kernel_agrees_with_numpy(python):
    tests = [
        "tests/coding/kernels",
        "tests/coding/decoders/test_viterbi.py",
        "tests/packets/test_erasure_code.py",
    ]
    options = ["-q", "-p", "no:cacheprovider", "-k", "not where_linux_lists"]
    assert " passed" in python("-m", "pytest", *options, *tests, cwd=ROOT).out


def test_a_file_crosses_a_channel_by_pipes(wine, python, tmp_path):
    (tmp_path / "in.bin").write_bytes(DATA)
    steps = ["encode", "channel bsc(0.001) --seed 1", "decode"]
    program = f"""
import subprocess, sys
source = open("in.bin", "rb")
for step in {steps}:
    command = [sys.executable, "-m", "fecd", *step.split()]
    last = subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE)
    source = last.stdout
open("out.bin", "wb").write(source.read())
sys.exit(last.wait())
"""
    assert " 0 corrected" not in python("-c", program).err
    assert (tmp_path / "out.bin").read_bytes() == DATA


def test_a_pause_in_a_pipe_sends_what_has_come_and_a_closed_pipe_is_named(python):
    program = """
import subprocess, sys
from subprocess import PIPE
fecd = [sys.executable, "-m", "fecd"]
encode = subprocess.Popen([*fecd, "encode"], stdin=PIPE, stdout=PIPE, bufsize=0)
decode = subprocess.Popen([*fecd, "decode"], stdin=encode.stdout, stdout=PIPE, bufsize=0)
encode.stdin.write(b"early")
print(decode.stdout.read(5))
decode.stdout.close()
encode.stdin.write(b"late")
encode.stdin.close()
print(decode.wait())
"""
    done = python("-c", program)
    assert done.out.split() == ["b'early'", "141"]
    assert "the output pipe was closed" in done.err


def test_files_are_the_same_as_on_linux_and_may_replace_their_input(fecd, tmp_path):
    file = tmp_path / "file"
    file.write_bytes(DATA)
    fecd("encode", "file", "-o", "file", "--force")
    assert run_fecd("decode", file).stdout == DATA
    fecd("decode", "file", "--check")
    fecd("decode", "file", "-o", "file", "--force")
    assert (list(tmp_path.iterdir()), file.read_bytes()) == ([file], DATA)


def test_text_in_a_pipe_is_utf8(fecd):
    assert "───" in fecd("codes", "list").out
    assert "код" in fecd("encode", "код", status=2).err
    assert json.loads(fecd("--json", "fit", "-", stdin=b"0001" * 100).out)["lost"] == 100


def test_a_server_has_tls_a_page_and_a_port_of_its_own(start, fecd, tmp_path):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "tls.pem"
    )
    flags = ["--listen", LOOPBACK, "--metrics", LOOPBACK, "--store", "codes"]
    with start("serve", *flags, "--tls-cert", "tls.pem", "--tls-key", "tls.pem") as server:
        with Client(server.address, tls_ca=authority.cert_pem.bytes()) as fec:
            assert fec.decode("golay-24-12", fec.encode("golay-24-12", b"hi")).payload == b"hi"
        press_ctrl_c(server)

    with start("serve", *flags, "--http", LOOPBACK) as server:
        assert b"<html" in fetch(server.facts["page"])
        taken = ["--listen", server.address, "--metrics", "off", "--store", "codes"]
        assert "cannot listen" in fecd("serve", *taken, status=2).err
        load = ["load", "bsc(0.001)", "--count", "500", "--processes", "2", "--concurrency", "2"]
        fecd(*load, "--server", server.address, "--max-uncorrectable", "1%")
        assert scrape(server.metrics)("fecd_bits_corrected_total") > 0
        press_ctrl_c(server)


def test_the_proxy_carries_more_connections_than_select_takes(python):
    program = """
import socket
from fecd.net import Proxy
with socket.create_server(("127.0.0.1", 0)) as service:
    with Proxy("bsc(1)", upstream=f"127.0.0.1:{service.getsockname()[1]}") as proxy:
        host, port = proxy.address.split(":")
        pairs = [(socket.create_connection((host, port)), service.accept()[0]) for _ in range(256)]
        for near, _ in pairs:
            near.sendall(b"\\x0f")
        print({far.recv(1) for _, far in pairs})
"""
    assert python("-c", program).out.strip() == r"{b'\xf0'}"


def test_datagrams_cross_a_tunnel_and_a_proxy_both_ways(start):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as service,
        socket.socket(type=socket.SOCK_DGRAM) as app,
    ):
        service.bind(("127.0.0.1", 0))
        service.settimeout(60)
        app.settimeout(60)
        upstream = f"127.0.0.1:{service.getsockname()[1]}"
        with (
            start("tunnel", "out", "--listen", LOOPBACK, "--upstream", upstream) as far,
            start(
                "proxy", "duplicate(0.5)", "--udp", "--listen", LOOPBACK, "--upstream", far.address
            ) as link,
            start("tunnel", "in", "--listen", LOOPBACK, "--peer", link.address) as near,
        ):
            app.connect(("127.0.0.1", int(near.address.rpartition(":")[2])))
            for number in range(20):
                app.send(b"%d" % number)
                service.sendto(*service.recvfrom(100))
                assert app.recv(100) == b"%d" % number
            for process in (near, link, far):
                press_ctrl_c(process)


def test_the_gateway_works_on_a_com_port(wine, start, fecd, fecd_serial):
    line = fecd_serial("bsc(0.002)", baud=115_200, seed=1)
    wine.plug_in("COM10", line.ports[0])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        SerialGateway(line.ports[1], baud=115_200) as device,
        start("serial", "COM10", "--baud", 115_200, **pipes) as gateway,
        gateway.stdin,
        gateway.stdout,
    ):
        for number in range(10):
            payload = DATA[20 * number :][:20]
            gateway.stdin.write(b'{"address": 7, "payload": "%s"}\r\n' % payload.hex().encode())
            gateway.stdin.flush()
            assert device.receive(60).payload == payload
            device.send(payload, 7)
            assert select.select([gateway.stdout], [], [], 60)[0], gateway.log()
            assert json.loads(gateway.stdout.readline())["payload"] == payload.hex()
        assert "plugged in?" in fecd("serial", "COM99", status=2).err
        press_ctrl_c(gateway)
        assert "the port is gone" not in gateway.log()


@pytest.mark.parametrize(
    "arguments",
    [
        "serve --listen 127.0.0.1:0 --metrics off --store codes --workers 2",
        "serve --listen unix:socket --metrics off --store codes",
        "serial loop:// --pty port",
        "proxy bsc(0) --serial a b",
    ],
)
def test_what_needs_linux_says_so_in_one_line(fecd, arguments):
    [line] = fecd(*arguments.split(), status=2).err.splitlines()
    assert "needs Linux" in line
