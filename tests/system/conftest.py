"""These tests need the tools that .ci/run installs. Without them they fail; they never skip."""

import os
import sys
from pathlib import Path

import pytest

from tests.support.deployment import running_postgres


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
