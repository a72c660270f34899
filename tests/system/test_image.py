"""Builds the Dockerfile with buildah, and runs the result as an engine would."""

import contextlib
import json
import shutil
import socket
import ssl
import subprocess

import pytest

from fecd.client import Client, __version__
from fecd.net import Tunnel
from tests.support.debian import bootstrap
from tests.support.processes import ROOT, free_port, started, until

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]
BASE = "localhost/debian-with-python"
USER_ID = 10001


class Buildah:
    def __init__(self, folder):
        storage = ["--root", folder / "storage", "--runroot", folder / "run"]
        self.command = ["buildah", "--storage-driver", "vfs", *storage]

    def __call__(self, *arguments):
        return subprocess.check_output([*self.command, *arguments], text=True).strip()

    def build(self, checkout, tag, *options):
        """Gives the image's id."""
        how = ["--layers", "--isolation", "chroot", "--format", "docker", "--pull-never"]
        what = ["--build-arg", f"BASE={BASE}", "--file", checkout / "deploy/Dockerfile"]
        self("build", *how, *what, *options, "--tag", tag, checkout)
        return self("images", "--quiet", "--no-trunc", tag)


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    """It holds a base image, which stands in for the one that cannot be pulled here."""
    folder = tmp_path_factory.mktemp("image")
    root = folder / "root"
    bootstrap(root, ["python3", "python3-venv", "libpython3-dev", "ca-certificates"])
    for unused in ("var/cache/apt/archives", "usr/share/doc", "usr/share/locale"):
        shutil.rmtree(root / unused)  # each step of the build copies the whole tree
    # So that pip trusts inside what it trusts outside.
    shutil.copy(ssl.get_default_verify_paths().cafile, root / "etc/ssl/certs/ca-certificates.crt")
    (root / "etc/pip.conf").write_text("[global]\ncert = /etc/ssl/certs/ca-certificates.crt\n")

    tool = Buildah(folder)
    empty = tool("from", "scratch")
    tool("copy", empty, root, "/")
    tool("commit", "--format", "docker", "--rm", empty, BASE)
    yield tool
    shutil.rmtree(folder)  # this storage driver keeps every layer whole, which takes gigabytes


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout") / "fecd"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv*", "build", "dist"))
    return folder


class Container:
    def __init__(self, buildah, image):
        self._buildah = buildah
        self._name = buildah("from", image)
        self._config = json.loads(buildah("inspect", "--type", "image", image))["Docker"]["config"]
        # With no engine it has no network of its own, so it is kept to loopback.
        self.address = f"127.0.0.1:{free_port()}"
        self._variables = [f"FECD_LISTEN={self.address}", f"FECD_METRICS=127.0.0.1:{free_port()}"]

    def command(self, *inside):
        variables = [f"--env={variable}" for variable in self._variables]
        run = ["run", "--isolation", "chroot", *variables, self._name, "--"]
        return [*self._buildah.command, *run, *inside]

    def is_healthy(self):
        _, *check = self._config["Healthcheck"]["Test"]
        return subprocess.run(self.command(*check), capture_output=True).returncode == 0

    @contextlib.contextmanager
    def running(self, *arguments):
        """Gives fecd's own process once it is healthy. SIGTERM must then end it cleanly."""
        assert not self.is_healthy()
        command = self.command(*self._config["Entrypoint"], *(arguments or self._config["Cmd"]))
        with started(command) as outer:
            until(lambda: outer.poll() is not None or self.is_healthy())
            assert outer.poll() is None, outer.log()
            [process] = [each for each in outer.children(recursive=True) if each.name() == "fecd"]
            assert process.uids().effective == USER_ID
            yield process
            process.terminate()
            assert outer.wait(60) == 0, outer.log()
        assert not self.is_healthy()


@pytest.fixture(scope="module")
def image(buildah, checkout):
    return buildah.build(checkout, "localhost/fecd")


@pytest.fixture(scope="module")
def container(buildah, image):
    return Container(buildah, image)


@pytest.fixture
def udp_pair():
    with (
        socket.socket(type=socket.SOCK_DGRAM) as sender,
        socket.socket(type=socket.SOCK_DGRAM) as service,
    ):
        service.bind(("127.0.0.1", 0))
        service.settimeout(60)
        yield sender, service


def test_it_has_the_native_kernel_and_no_compiler(container):
    version = subprocess.check_output(container.command("fecd", "--version"), text=True)
    assert version.startswith(f"fecd {__version__} ") and "numpy" not in version
    assert subprocess.run(container.command("sh", "-c", "command -v gcc")).returncode != 0


def test_the_server_answers_and_keeps_its_registry(container):
    with container.running(), Client(container.address) as fec:
        fec.register_code("mine", spec="hamming(4)")
        frame = fec.encode("mine", b"hello")
    with container.running(), Client(container.address) as fec:
        result = fec.decode("mine", bytes([frame[0] ^ 1]) + frame[1:])
        assert (result.payload, result.bits_corrected) == (b"hello", 1)


def test_a_tunnel_carries_a_packet(container, udp_pair):
    sender, service = udp_pair
    upstream = f"127.0.0.1:{service.getsockname()[1]}"
    with (
        container.running("tunnel", "out", "--listen", container.address, "--upstream", upstream),
        Tunnel("in", peer=container.address) as near_end,
    ):
        sender.sendto(b"through", ("127.0.0.1", int(near_end.address.rpartition(":")[2])))
        assert service.recv(100) == b"through"


def test_a_proxy_damages_a_packet(container, udp_pair):
    sender, service = udp_pair
    flags = [
        "--udp",
        "--listen",
        container.address,
        "--upstream",
        f"127.0.0.1:{service.getsockname()[1]}",
    ]
    with container.running("proxy", "bsc(1)", *flags):
        sender.sendto(b"\x0f", ("127.0.0.1", int(container.address.rpartition(":")[2])))
        assert service.recv(100) == b"\xf0"


@pytest.mark.parametrize("command", ["proxy --api 127.0.0.1:0", "rtp protect --to 127.0.0.1:9"])
def test_the_health_check_holds_for_the_other_listeners(container, command):
    with container.running(*command.split()):
        assert container.is_healthy()


def test_only_a_change_of_versions_installs_the_dependencies_again(buildah, checkout, image):
    def dependencies():
        return buildah.build(checkout, "localhost/dependencies", "--target", "dependencies")

    before = dependencies()
    with (checkout / "server/fecd/__main__.py").open("a") as source:
        source.write("# changed\n")
    assert dependencies() == before

    (checkout / "constraints.txt").write_text("numpy==0.0.0\n")
    with pytest.raises(subprocess.CalledProcessError):
        dependencies()
