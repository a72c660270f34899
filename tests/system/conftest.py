"""These tests need the tools that .ci/run installs. Without them they fail; they never skip."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.deployment import running_postgres
from tests.support.processes import ROOT


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as cluster:
        yield cluster


@pytest.fixture(scope="session", autouse=True)  # so that fixtures of every scope find the tools
def _tools_on_the_path():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "PATH",
            os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]),
        )
        yield


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    """Gives the one built file that matches a pattern."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "tools/dist.sh", folder], check=True)

    def find(pattern):
        [path] = folder.glob(pattern)
        return path

    return find
