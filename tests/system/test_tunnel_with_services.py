"""Real programs through the tunnel, across a link that loses 5%; and the tunnel of the last
release.
"""

import asyncio
import contextlib
import hashlib
import random

import pytest
import trustme
from aioquic.asyncio import connect, serve
from aioquic.quic.configuration import QuicConfiguration

from fecd.client import Client, InvalidInputError
from tests.support.processes import FECD, free_port, listening, scrape, until
from tests.support.releases import python_of
from tests.support.udp import host_and_port, udp_echo, udp_socket
from tests.support.video import intact_frames, make_clip, play, recording


@contextlib.contextmanager
def lossy_tunnel(upstream, *flags, programs=(FECD, FECD)):
    with (
        listening("tunnel", "out", "--upstream", upstream, *flags, program=programs[1]) as far,
        listening(
            "proxy", "loss(0.05) + delay(20)", "--udp", "--upstream", far.address, "--seed", 1
        ) as link,
        listening("tunnel", "in", "--peer", link.address, *flags, program=programs[0]) as near,
    ):
        yield near, far


@pytest.mark.parametrize(
    "flags", [["--overhead", "25%"], ["--group", "10+7"]], ids=["window", "groups"]
)
def test_every_frame_of_a_video_is_intact(flags, tmp_path):
    clip = make_clip(tmp_path / "clip.ts")
    with recording() as (player, heard), lossy_tunnel(player, *flags) as (near, far):
        sent = play(clip, near.address)
        until(lambda: scrape(far.metrics)("fecd_packets_total") == len(sent))
        assert scrape(far.metrics)("fecd_packets_total", outcome="recovered") > 0.03 * len(sent)
    assert intact_frames(clip, [packet for _, packet in heard]) == 250


def test_a_quic_transfer_completes(tmp_path):
    data, port = random.Random(1).randbytes(2 << 20), free_port()
    authority = trustme.CA()
    certificate = authority.issue_cert("localhost")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    server_side = QuicConfiguration(is_client=False, alpn_protocols=["digest"])
    server_side.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    client_side = QuicConfiguration(
        alpn_protocols=["digest"], server_name="localhost", cadata=authority.cert_pem.bytes()
    )
    answering = []

    async def answer(reader, writer):
        writer.write(hashlib.sha256(await reader.read()).digest())
        writer.write_eof()

    async def transfer(entry):
        server = await serve(
            "127.0.0.1",
            port,
            configuration=server_side,
            stream_handler=lambda *stream: answering.append(asyncio.create_task(answer(*stream))),
        )
        async with connect(*host_and_port(entry), configuration=client_side) as connection:
            reader, writer = await connection.create_stream()
            writer.write(data)
            writer.write_eof()
            digest = await reader.read()
        server.close()
        return digest

    with lossy_tunnel(f"127.0.0.1:{port}", "--overhead", "auto") as (near, far):
        assert asyncio.run(transfer(near.address)) == hashlib.sha256(data).digest()
        assert scrape(far.metrics)("fecd_packets_total", outcome="recovered") > 20


@pytest.mark.timeout(900)
@pytest.mark.parametrize("old_end", [0, 1], ids=["in", "out"])
@pytest.mark.parametrize("flags", [[], ["--group", "auto"]], ids=["default", "auto"])
def test_a_released_end_works_with_a_new_one(old_end, flags):
    programs = [FECD, FECD]
    programs[old_end] = [python_of("3793a7e"), "-m", "fecd.cli"]
    with (
        udp_echo() as echo,
        lossy_tunnel(echo, *flags, programs=programs) as ends,
        udp_socket() as (client, _),
    ):
        for number in range(50):
            client.sendto(bytes([number]), host_and_port(ends[0].address))
            assert client.recv(9) == bytes([number])
        for end in ends:
            assert scrape(end.metrics)("fecd_datagrams_discarded_total", cause="damaged") == 0


@pytest.mark.timeout(900)
def test_a_released_server_that_ignores_the_new_options_is_found_out():
    flags = "--listen", "127.0.0.1:0", "--metrics", "off", "--store", ":memory:"
    program = [python_of("3793a7e"), "-m", "fecd.cli"]
    with listening("serve", *flags, program=program) as server, Client(server.address) as fec:
        for stream in (fec.protect([b"x"], overhead=0.25), fec.recover([b"x"], ordered=True)):
            with pytest.raises(InvalidInputError, match="upgrade it"):
                list(stream)
        assert fec.recommend_groups(0.05, 1e-4)[0].mean_wait is None
