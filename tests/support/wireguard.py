"""TCP through real WireGuard through the tunnel, across a lossy link.

Run it in network and mount namespaces of its own: see `run_apart`. The tunnel and the link are on
that namespace's loopback, and the far peer's interface is moved into a second one.
"""

import contextlib
import hashlib
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.processes import ROOT, listening, scrape, started, until

NEAR_HOST, FAR_HOST = "10.7.0.1", "10.7.0.2"
NEAR_PORT, FAR_PORT = 51820, 51821


def run_apart(model, flags, size, seed=1):
    """What `carry` gives, from namespaces that reach nothing else."""
    namespaces = ["unshare", "--map-root-user", "--net", "--mount"]
    program = [sys.executable, "-m", __name__, model, flags, str(size), str(seed)]
    return json.loads(subprocess.check_output(namespaces + program, cwd=ROOT, timeout=300))


def shell(command, **options):
    return subprocess.check_output(command, shell=True, text=True, **options).strip()


def start_peer(stack, name, port, private_key):
    stack.enter_context(started(["wireguard-go", "--foreground", name]))
    until(Path(f"/run/wireguard/{name}.sock").exists)
    shell(f"wg set {name} listen-port {port} private-key /dev/stdin", input=private_key)


def connect_peers(stack, endpoint):
    near_key, far_key = shell("wg genkey"), shell("wg genkey")
    start_peer(stack, "near", NEAR_PORT, near_key)
    start_peer(stack, "far", FAR_PORT, far_key)
    near_public, far_public = (shell("wg pubkey", input=key) for key in (near_key, far_key))
    shell(f"wg set near peer {far_public} allowed-ips {FAR_HOST}/32 endpoint {endpoint}")
    shell(f"wg set far peer {near_public} allowed-ips {NEAR_HOST}/32")
    shell("ip link set far up && ip netns add far && ip link set far netns far")
    shell(f"ip -n far address add {FAR_HOST}/24 dev far && ip -n far link set far up")
    shell(f"ip address add {NEAR_HOST}/24 dev near && ip link set near up")


def carry(model, flags, size, seed):
    """Sends a file across. Gives the digests of both ends' copies, the time, and some counts."""
    shell("mount -t tmpfs none /run && ip link set lo up")
    data = random.Random(1).randbytes(size)
    with contextlib.ExitStack() as stack:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "copy"

        def start(*arguments):
            return stack.enter_context(listening(*arguments))

        far = start("tunnel", "out", "--upstream", f"127.0.0.1:{FAR_PORT}", *flags.split())
        link = start("proxy", model, "--udp", "--upstream", far.address, "--seed", seed)
        near = start("tunnel", "in", "--peer", link.address, *flags.split())
        connect_peers(stack, near.address)

        receive = ["socat", "-d", "-d", "-u", "TCP-LISTEN:5001", f"CREATE:{copy}"]
        receiver = stack.enter_context(started(["ip", "netns", "exec", "far", *receive]))
        until(lambda: "listening on" in receiver.log())
        began = time.monotonic()
        subprocess.run(["socat", "-u", "-", f"TCP:{FAR_HOST}:5001"], input=data, check=True)
        receiver.wait(120)
        seconds = time.monotonic() - began
        sending, receiving = scrape(near.metrics), scrape(far.metrics)
        return {
            "sent": hashlib.sha256(data).hexdigest(),
            "received": hashlib.sha256(copy.read_bytes()).hexdigest(),
            "recovered": receiving("fecd_packets_total", outcome="recovered"),
            "lost": receiving("fecd_packets_total", outcome="lost"),
            "overhead": sending("fecd_tunnel_overhead_ratio"),
            "backoffs": sending("fecd_tunnel_backoffs_total"),
            "seconds": seconds,
        }


if __name__ == "__main__":
    print(json.dumps(carry(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))))
