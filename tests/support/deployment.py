"""The real parts that stand around a server: PostgreSQL, and the shipped balancer."""

import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import psycopg

from tests.support.processes import ROOT, accepts, free_port, started, until

DEPLOY = ROOT / "deploy"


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
        as_user = (
            [shutil.which("runuser") or "/usr/sbin/runuser", "-u", self._user, "--"]
            if self._user
            else []
        )  # user= would fork under gRPC
        subprocess.run([*as_user, *command], cwd="/", check=True, stdout=subprocess.DEVNULL)

    def start(self):
        self._run(
            "pg_ctl",
            "start",
            "-l",
            f"{self._folder}/log",
            "-o",
            f"-h 127.0.0.1 -p {self._port} -k {self._folder}",
        )

    def stop(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def processes(self):
        leader = psutil.Process(int(Path(self._folder, "postmaster.pid").read_text().split()[0]))
        return [leader, *leader.children()]

    def new_database(self):
        url, name = f"postgresql://fecd@127.0.0.1:{self._port}", f"test{next(self._numbers)}"
        with psycopg.connect(f"{url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{url}/{name}"


def substituted(source, target, replacements):
    text = source.read_text()
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, new)
    target.write_text(text)
    return target


@contextlib.contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Postgres(folder)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()


@contextlib.contextmanager
def balancer(addresses):
    """The address of Envoy, with the shipped config, in front of two replicas."""
    port = free_port()
    places = {
        f"fecd-{i}, port_value: 50051": address.replace(":", ", port_value: ")
        for i, address in enumerate(addresses, 1)
    }
    places["0.0.0.0, port_value: 50051"] = f"127.0.0.1, port_value: {port}"
    with tempfile.TemporaryDirectory() as folder:
        config = substituted(DEPLOY / "envoy/envoy.yaml", Path(folder, "envoy.yaml"), places)
        with started(
            [
                Path(sys.executable).with_name("envoy"),
                "-c",
                config,
                "--disable-hot-restart",
                "--concurrency",
                1,
            ]
        ) as envoy:
            until(lambda: envoy.poll() is not None or accepts(port))
            assert envoy.poll() is None, envoy.log()
            yield f"127.0.0.1:{port}"
