"""These tests need the tools that .ci/run installs. Without them they fail; they never skip."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.processes import free_port


class Postgres:
    """A private cluster on loopback."""

    def __init__(self, folder):
        self._folder, self._port, self._numbers = folder, free_port(), itertools.count()
        self._programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "--username=fecd", "--auth=trust", "--no-sync")

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self._folder, *arguments]
        as_user = ["runuser", "-u", self._user, "--"] if self._user else []  # user= would fork under gRPC
        subprocess.run([*as_user, *command], cwd="/", check=True, stdout=subprocess.DEVNULL)

    def start(self):
        self._run(
            "pg_ctl", "start", "-l", f"{self._folder}/log", "-o", f"-h 127.0.0.1 -p {self._port} -k {self._folder}"
        )

    def stop(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def new_database(self):
        url, name = f"postgresql://fecd@127.0.0.1:{self._port}", f"test{next(self._numbers)}"
        with psycopg.connect(f"{url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{url}/{name}"


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Postgres(folder)
        cluster.start()
        yield cluster
        cluster.stop()


@pytest.fixture(scope="session", autouse=True)  # so that fixtures of every scope find the tools
def _tools_on_the_path():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]))
        yield
