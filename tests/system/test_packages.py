"""Installs the project in empty environments outside the checkout, and tries it there."""

import os
import subprocess
import sys
import tomllib

import pytest

from fecd.coding import available_kernels
from tests.support.docs import python_examples
from tests.support.processes import ROOT

pytestmark = pytest.mark.timeout(1200)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """The wheel is built from the sdist, so a file missing from that shows too."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True
    )
    return {
        "wheel": next(folder.glob("*-cp311-abi3-*.whl")),
        "sdist": next(folder.glob("*.tar.gz")),
    }


def install_and_try(folder, server, *requirements, kernel=None, env=None):
    def run(program, *arguments):
        environment = {**os.environ, "PYTHONPATH": "", **(env or {})}
        return subprocess.check_output(
            [folder / "bin" / program, *arguments], cwd=folder, env=environment, text=True
        )

    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    run("pip", "install", "--quiet", "--no-compile", *requirements)
    assert (
        run("fecd", "--version")
        == f"fecd {PROJECT['version']} (kernel: {kernel or available_kernels()[0]})\n"
    )
    assert "Every byte came back intact" in run("fecd", "demo")
    assert run("python", "-c", python_examples(ROOT / "README.md", server)) == "b'hello' 3\n"
    return run


def test_the_wheel(dist, tmp_path, server):
    install_and_try(tmp_path, server, dist["wheel"])
    [package] = tmp_path.glob("lib/*/site-packages/fecd")
    assert (package / "client/py.typed").exists() and (package / "v1/service.proto").exists()
    assert not (package / "__init__.py").exists()


def test_the_sdist_with_no_compiler(dist, tmp_path, server):
    install_and_try(
        tmp_path,
        server,
        "--no-cache-dir",
        dist["sdist"],
        kernel="numpy",
        env={"CC": "no-such-compiler"},
    )


def test_a_git_url(tmp_path, server):
    install_and_try(tmp_path, server, f"git+{ROOT.as_uri()}")


def test_the_oldest_declared_dependencies(dist, tmp_path, server):
    extras = PROJECT["optional-dependencies"]
    oldest = [
        entry.replace(">=", "==")
        for entry in [*PROJECT["dependencies"], *extras["plot"], *extras["postgres"]]
    ]
    run = install_and_try(tmp_path, server, f"{dist['wheel']}[test]", *oldest)
    assert " passed" in run(
        "python",
        "-m",
        "pytest",
        "-q",
        "-n",
        "2",
        "--rootdir",
        ROOT,
        *(f"--ignore={ROOT}/tests/{name}" for name in ("product", "system", "reference")),
        ROOT / "tests",
    )
