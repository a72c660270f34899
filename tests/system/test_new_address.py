"""A tunnel whose own machine gets another address, in a network namespace."""

import subprocess
import sys

PROGRAM = """
import socket, subprocess
from fecd.net import Tunnel

def ip(command):
    subprocess.run(["ip", *command.split()], check=True)

def lease(host):
    ip(f"address add {host}/32 dev lo")
    ip(f"route replace local 10.9.0.1 dev lo table local src {host}")

def carries(packet):
    for _ in range(600):
        client.sendto(packet, ("127.0.0.1", 7000))
        try:
            if service.recv(99) == packet:
                return True
        except TimeoutError:
            pass
    return False

ip("link set lo up")
lease("10.8.0.2")
service, client = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
service.bind(("127.0.0.1", 5001))
service.settimeout(0.05)
with Tunnel("out", listen="0.0.0.0:7002", upstream="127.0.0.1:5001"):
    with Tunnel("in", listen="127.0.0.1:7000", peer="10.9.0.1:7002"):
        assert carries(b"before")
        lease("10.8.0.3")
        ip("address delete 10.8.0.2/32 dev lo")
        assert carries(b"after")
"""


def test_it_sends_from_the_new_address():
    done = subprocess.run(
        ["unshare", "--map-root-user", "--net", sys.executable, "-c", PROGRAM],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
