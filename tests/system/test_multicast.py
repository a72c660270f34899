"""Multicast, in a network namespace of the test's own."""

import subprocess
import sys

import pytest

SETUP = """
ip link set lo up
ip link add here type veth peer name there
ip address add 192.0.2.1/24 dev here
ip address add 2001:db8::1/64 dev here nodad
ip link set there up
ip link set here up
ip route add 224.0.0.0/4 dev here
ip -6 route add multicast ff15::/16 dev here table local
"""
PROGRAM = """
import socket, sys
from fecd.hosting import bind, split_address
from fecd.net import Tunnel

source, link, sink = (sys.argv[1].format(number) + f":{5000 + number}" for number in (1, 2, 3))
with (
    bind(sink, socket.SOCK_DGRAM) as player,
    socket.socket(player.family, socket.SOCK_DGRAM) as camera,
    Tunnel("out", listen=link, upstream=sink) as first,
    Tunnel("out", listen=link, upstream=sink) as second,
    Tunnel("in", listen=source, peer=link, overhead="auto"),
):
    player.settimeout(30)
    camera.settimeout(30)
    camera.sendto(b"picture", split_address(source))
    heard = [player.recvfrom(99) for _ in (first, second)]
    player.sendto(b"thanks", heard[0][1])
    print([packet for packet, _ in heard], camera.recv(99))
"""


RTP_PROGRAM = """
import socket
from fecd.hosting import bind
from fecd.net import Rtp

with (
    bind("239.1.1.3:7000", socket.SOCK_DGRAM) as player,
    bind("239.1.1.2:6004", socket.SOCK_DGRAM) as row_parity,
    socket.socket(type=socket.SOCK_DGRAM) as camera,
    Rtp("repair", listen="239.1.1.2:6000", to="239.1.1.3:7000", strip=True),
    Rtp("protect", listen="239.1.1.1:5000", to="239.1.1.2:6000", matrix="1x1"),
):
    player.settimeout(30)
    row_parity.settimeout(30)
    camera.sendto(bytes([0x80, 33]) + bytes(10) + b"picture", ("239.1.1.1", 5000))
    print(player.recv(99), row_parity.recv(99)[28:])
"""


def run_apart(*arguments, kernel=""):
    script = f'{SETUP}\nFECD_KERNEL={kernel} exec "$@"'
    namespace = ["unshare", "--map-root-user", "--net", "bash", "-ec", script, "bash"]
    return subprocess.check_output([*namespace, sys.executable, "-c", *arguments], text=True)


def test_rtp_can_come_from_a_group_and_go_to_one():
    assert run_apart(RTP_PROGRAM) == "b'picture' b'picture'\n"


@pytest.mark.parametrize("kernel", ["", "numpy"], ids=["batched", "plain"])
@pytest.mark.parametrize("group", ["239.1.1.{}", "[ff15::{}]"])
def test_each_side_of_each_end_can_be_a_group(group, kernel):
    assert run_apart(PROGRAM, group, kernel=kernel) == "[b'picture', b'picture'] b'thanks'\n"


SECOND_CARD = """
import socket, subprocess, sys
from fecd.hosting import bind, split_address
from fecd.net import Rtp, Tunnel

subprocess.run("ip link add second type veth peer name its-end && ip link set its-end up"
    " && ip link set second up && ip address add 198.51.100.1/24 dev second"
    " && ip address add 2001:db8:1::1/64 dev second nodad", shell=True, check=True)
link, media = (sys.argv[1].format(number) + ":6000" for number in (1, 2))
with (
    bind("127.0.0.1:7000", socket.SOCK_DGRAM) as player,
    socket.socket(type=socket.SOCK_DGRAM) as camera,
    Rtp("repair", listen=media, to="127.0.0.1:7000", strip=True, interface="second"),
    Rtp("protect", to=media, interface="second") as protect,
    Tunnel("out", listen=link, upstream=protect.address, interface="second"),
    Tunnel("in", peer=link, interface="second") as near,
):
    player.settimeout(30)
    camera.sendto(bytes([0x80, 33]) + bytes(10) + b"picture", split_address(near.address))
    groups = subprocess.check_output("ip maddress show dev second".split(), text=True)
    print(player.recv(99), [sys.argv[1].format(each).strip("[]") in groups for each in (1, 2)])
"""


@pytest.mark.parametrize("group", ["239.1.1.{}", "[ff15::{}]"])
def test_a_group_can_be_on_a_card_that_the_routes_would_not_choose(group):
    assert run_apart(SECOND_CARD, group) == "b'picture' [True, True]\n"
