"""Installs what `make dist` builds in empty environments outside the checkout, and tries it there."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from fecd.coding import __version__, available_kernels
from tests.support.debian import unpack_for_arm
from tests.support.docs import python_examples
from tests.support.processes import ROOT, other_python
from tests.support.releases import RELEASES, wheel_of

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CLIENT_PROJECT = tomllib.loads((ROOT / "client/pyproject.toml").read_text())["project"]
C_TESTS = [ROOT / "tests" / name for name in ("coding/kernels", "coding/frames", "packets")]
USE_THE_KERNEL = """
from fecd.coding import Codec, available_kernels
codec = Codec("golay-24-12")
print(available_kernels()[0], codec.decode(codec.encode(b"hi")).payload)
"""
ASK_FOR_AN_UNKNOWN_CODE = """
import sys
import fecd.client
try:
    fecd.client.Client(sys.argv[1]).encode("nothing", b"")
except fecd.client.UnknownCodeError as error:
    print(fecd.client.__version__, error.reason)
"""


class Environment:
    """Only its own programs are on the path, unless it is given the machine's."""

    def __init__(self, folder, python=None):
        program = other_python(python) / "bin/python" if python else sys.executable
        subprocess.run([program, "-m", "venv", folder], check=True)
        self.folder = folder
        self.variables = {**os.environ, "PYTHONPATH": "", "PATH": str(folder / "bin")}

    def with_the_machines_tools(self):
        self.variables["PATH"] += os.pathsep + os.environ["PATH"]
        return self

    def run(self, *command):
        done = subprocess.run(
            command, cwd=self.folder, env=self.variables, text=True, stdout=subprocess.PIPE
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    def install(self, *requirements):
        self.run("pip", "install", "--quiet", "--no-compile", *requirements)

    def assert_the_client_works(self, server):
        assert (
            self.run("python", "-c", python_examples(ROOT / "README.md", server)) == "b'hello' 3\n"
        )
        assert (
            self.run("python", "-c", ASK_FOR_AN_UNKNOWN_CODE, server)
            == f"{__version__} CODE_NOT_FOUND\n"
        )

    def assert_everything_works(self, server, kernel=None):
        expected = f"fecd {__version__} (kernel: {kernel or available_kernels()[0]})\n"
        assert (
            self.run("fecd", "--version")
            == self.run("python", "-m", "fecd", "--version")
            == expected
        )
        assert "Every byte came back intact" in self.run("fecd", "demo")
        self.assert_the_client_works(server)


@pytest.fixture
def empty(tmp_path):
    return Environment(tmp_path)


def oldest(requirements):
    return [entry.replace(">=", "==").partition(",")[0] for entry in requirements]


def test_the_wheel_needs_no_compiler(dist, empty, server):
    empty.install(dist("fecd-*-cp311-abi3-manylinux*_x86_64.whl"))
    empty.assert_everything_works(server)
    [package] = empty.folder.glob("lib/*/site-packages/fecd")
    assert (package / "client/py.typed").exists() and (package / "v1/service.proto").exists()
    assert not (package / "__init__.py").exists()


def test_the_wheel_takes_the_best_path_that_each_processor_has(dist, empty):
    empty.install(dist("fecd-*_x86_64.whl"))
    empty.variables.pop("OPENBLAS_CORETYPE", None)  # it would force AVX on a processor without it
    emulator = shutil.which("qemu-x86_64")
    best_paths = {
        "Haswell": "avx2",
        "Haswell,-bmi2": "portable",
        "Haswell,-xsave": "portable",  # the system could not save the vector registers
        "SandyBridge": "portable",
        "Nehalem": "portable",
    }
    for processor, path in best_paths.items():
        version = empty.run(emulator, "-cpu", processor, "bin/python", "-m", "fecd", "--version")
        assert version == f"fecd {__version__} (kernel: {path})\n", processor


def test_the_wheel_for_arm_runs_the_demo_under_an_emulator(dist, tmp_path):
    system, packages = tmp_path / "system", tmp_path / "packages"
    unpack_for_arm(system, ["python3", "libstdc++6"])
    platforms = [f"--platform=manylinux{glibc}_aarch64" for glibc in ("2014", "_2_27", "_2_28")]
    where = ["--target", packages, "--python-version=3.11", "--only-binary=:all:", *platforms]
    wheel = dist("fecd-*-cp311-abi3-manylinux*_aarch64.whl")
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *where, wheel], check=True)

    def run(*arguments):
        command = [
            "qemu-aarch64",
            "-L",
            system,
            system / "usr/bin/python3",
            "-m",
            "fecd",
            *arguments,
        ]
        environment = {**os.environ, "PYTHONPATH": str(packages)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run("--version") == f"fecd {__version__} (kernel: neon)\n"
    assert "Every byte came back intact" in run("demo")


def test_the_source_with_no_compiler_makes_a_wheel_that_claims_no_kernel(dist, empty, server):
    empty.run("pip", "wheel", "--quiet", "--no-deps", "--no-cache-dir", dist("fecd-*.tar.gz"))
    empty.install(f"fecd-{__version__}-py3-none-any.whl")
    empty.assert_everything_works(server, kernel="numpy")


def test_a_git_url_upgrades_an_earlier_release_and_leaves_none_of_its_files(empty, server):
    empty.with_the_machines_tools().install(wheel_of(RELEASES["1.1.0"]))
    assert empty.run("fecd", "--version").startswith("fecd 1.1.0 ")
    empty.install("--upgrade", f"git+{ROOT.as_uri()}")
    empty.assert_everything_works(server)

    [site] = empty.folder.glob("lib/*/site-packages")
    record = (site / f"fecd-{__version__}.dist-info/RECORD").read_text()
    files = [path for path in site.glob("fecd/**/*") if path.suffix in (".py", ".so")]
    assert [path for path in files if f"{path.relative_to(site)}," not in record] == []


def test_a_wheel_that_the_newest_python_built_works_on_the_oldest(dist, tmp_path, server):
    newest = Environment(tmp_path / "newest", "newest").with_the_machines_tools()
    newest.run("pip", "wheel", "--quiet", "--no-deps", "--no-cache-dir", dist("fecd-*.tar.gz"))
    [wheel] = newest.folder.glob("fecd-*-cp311-abi3-*.whl")
    old = Environment(tmp_path / "oldest", "oldest")
    old.install(f"{wheel}[test]")
    old.assert_everything_works(server)
    assert " passed" in old.run("python", "-m", "pytest", "-q", *C_TESTS)


def test_a_free_threaded_python_builds_a_kernel_of_its_own(dist, tmp_path):
    """Without gRPC, which has no wheel for it, and is slow to compile."""
    free = Environment(tmp_path, "free-threaded").with_the_machines_tools()
    free.install("--no-deps", dist("fecd-*.tar.gz"))
    free.install("numpy", "scipy")
    assert free.run("python", "-c", USE_THE_KERNEL) == f"{available_kernels()[0]} b'hi'\n"


@pytest.mark.parametrize("installer", ["uv tool", "pipx"])
def test_an_installer_of_tools_takes_a_git_url(empty, installer):
    tools = empty.folder / "tools"
    empty.with_the_machines_tools().install(installer.split()[0])
    empty.variables |= {name: str(tools) for name in ("UV_TOOL_DIR", "PIPX_HOME", "PIPX_MAN_DIR")}
    empty.variables |= {name: str(tools / "bin") for name in ("UV_TOOL_BIN_DIR", "PIPX_BIN_DIR")}
    empty.run(*installer.split(), "install", f"git+{ROOT.as_uri()}")
    assert f"(kernel: {available_kernels()[0]})" in empty.run(tools / "bin/fecd", "--version")
    assert "Every byte came back intact" in empty.run(tools / "bin/fecd", "demo")


@pytest.mark.parametrize("source", ["wheel", "source archive", "git URL"])
def test_the_client_brings_only_grpc_and_protobuf(dist, empty, server, source):
    requirements = {
        "wheel": [dist("fecd_client-*-py3-none-any.whl"), *oldest(CLIENT_PROJECT["dependencies"])],
        "source archive": [dist("fecd_client-*.tar.gz")],
        "git URL": [f"git+{ROOT.as_uri()}#subdirectory=client"],
    }
    empty.with_the_machines_tools().install(*requirements[source])
    empty.assert_the_client_works(server)
    names = {each["name"] for each in json.loads(empty.run("pip", "list", "--format=json"))}
    not_ours = {"pip", "setuptools", "typing_extensions"}  # gRPC asks for the last
    assert names - not_ours == {"fecd-client", "grpcio", "protobuf"}


def test_the_oldest_declared_dependencies(dist, empty, server):
    extras = PROJECT["optional-dependencies"]
    requirements = oldest([*PROJECT["dependencies"], *extras["plot"], *extras["postgres"]])
    empty.with_the_machines_tools().install(f"{dist('fecd-*_x86_64.whl')}[test]", *requirements)
    empty.assert_everything_works(server)

    left_out = [f"--ignore={ROOT}/tests/{name}" for name in ("product", "system", "reference")]
    pytest_command = ["python", "-m", "pytest", "-q", "-n", "2", "--rootdir", ROOT]
    pytest_command += ["-m", "slow or not slow", "-W", "error::pytest.PytestAssertRewriteWarning"]
    assert " passed" in empty.run(*pytest_command, *left_out, ROOT / "tests")
