"""Each earlier release that has a tunnel, as the other end of this one's. 1.0 has none."""

import contextlib
import secrets

import pytest

from tests.support.processes import FECD, free_port, listening, scrape
from tests.support.releases import RELEASES, python_of
from tests.support.udp import host_and_port, udp_echo, udp_socket

DEADLINE = "--overhead auto --deadline-ms 120"


@pytest.mark.parametrize("old_end", ["in", "out"])
@pytest.mark.parametrize(
    ("release", "flags"),
    [("1.1.0", ""), ("1.2.0", ""), ("1.2.0", DEADLINE), ("1.3.0", ""), ("1.3.0", DEADLINE)],
)
def test_short_and_long_packets_go_there_and_back(release, flags, old_end, tmp_path):
    key = tmp_path / "key"
    key.write_text(secrets.token_hex(32))

    def end(name, *address):
        is_old = name == old_end
        program = [python_of(RELEASES[release]), "-m", "fecd.cli"] if is_old else FECD
        own_flags = [] if is_old else flags.split()
        return listening(
            "tunnel", name, *address, "--key-file", key, *own_flags, program=program, cwd=tmp_path
        )

    with contextlib.ExitStack() as stack:
        far = stack.enter_context(end("out", "--upstream", stack.enter_context(udp_echo())))
        near = stack.enter_context(end("in", "--peer", far.address))
        client, _ = stack.enter_context(udp_socket())
        for number in range(600):
            packet = secrets.token_bytes(3000 if number % 10 == 9 else 1200)
            client.sendto(packet, host_and_port(near.address))
            assert client.recv(4000) == packet
        for each in (near, far):
            series = scrape(each.metrics)
            assert series("fecd_packets_total", outcome="lost") == 0
            assert series("fecd_packets_total", outcome="damaged") == 0


@pytest.mark.parametrize("release", ["1.1.0", "1.2.0", "1.3.0"])
def test_a_restart_behind_an_earlier_release_repeats_nothing_and_troubles_neither(
    release, tmp_path
):
    old = {"program": [python_of(RELEASES[release]), "-m", "fecd.cli"], "cwd": tmp_path}
    address = f"127.0.0.1:{free_port()}"
    with (
        udp_socket() as (service, upstream),
        udp_socket() as (client, _),
        listening("tunnel", "in", "--peer", address, "--group", "8+16", **old) as near,
    ):
        for run in (b"first", b"second"):
            with listening("tunnel", "out", "--listen", address, "--upstream", upstream) as far:
                packets = [b"%s %d" % (run, number) for number in range(20)]
                for packet in packets:
                    client.sendto(packet, host_and_port(near.address))
                assert [service.recv(99) for _ in packets] == packets
                series = scrape(far.metrics)
                assert series("fecd_packets_total", outcome="clean") == 20
                assert series("fecd_packets_total", outcome="lost") == 0
        assert scrape(near.metrics)("fecd_packets_total", outcome="damaged") == 0
