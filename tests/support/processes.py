"""Real `fecd` processes, and ways to watch them."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support import warm_command

ROOT = Path(__file__).parents[2]
FECD = [sys.executable, "-m", "fecd.cli"]


def other_python(name):
    """The folder of a Python that tools/other_python.sh knows."""
    return Path(subprocess.check_output([ROOT / "tools/other_python.sh", name], text=True).strip())


def fecd_after(setup):
    """The command, in a process that first runs `setup`.

    preexec_fn would fork, which gRPC does not survive.
    """
    return [
        sys.executable,
        "-c",
        f"import resource, signal; {setup}; import fecd.cli.main; fecd.cli.main.main()",
    ]


def run_fecd(*arguments, stdin=b"", status=0, env=None, program=FECD, **options):
    """Runs the command to its end. `out` and `err` are the outputs as text.

    It starts a new interpreter only for another `program`, or for `options` of `subprocess.run`.
    """
    arguments = list(map(str, arguments))
    environment = {**os.environ, **(env or {})}
    if program is FECD and not options:
        done = warm_command.run(arguments, stdin, environment)
    else:
        done = subprocess.run(
            [*program, *arguments],
            input=stdin,
            capture_output=True,
            timeout=200,
            env=environment,
            **options,
        )
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode()
    assert "Traceback" not in done.err, done.err
    assert done.returncode == status, done.err
    return done


def run_python(program, cwd=None):
    """What a program prints. It must succeed."""
    done = warm_command.run(["-c", program], b"", dict(os.environ), cwd)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def refusal(*arguments, status=2, **options):
    """The one line that a failing command prints."""
    [line] = run_fecd(*arguments, status=status, **options).err.splitlines()
    return line


def until(condition, seconds=60):
    """Waits for something that must happen. The limit is far beyond any real wait."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as page:
        return page.read()


def scrape(address):
    """A function that sums one series over the samples with the given labels."""
    text = fetch(f"http://{address}/metrics").decode()
    samples = [
        sample for family in text_string_to_metric_families(text) for sample in family.samples
    ]

    def total(name, **labels):
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    total.samples = samples
    return total


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(command, **options):
    """A process that is ended, with all its children, on leaving the block.

    `log()` gives its output so far.
    """
    with tempfile.NamedTemporaryFile("ab") as log:
        process = psutil.Popen(list(map(str, command)), **{"stdout": log, "stderr": log, **options})
        process.log = lambda: Path(log.name).read_text()
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = process.children(recursive=True)
                process.kill()
                for child in psutil.wait_procs(family, timeout=0.5)[1]:
                    child.kill()
            process.wait()


@contextlib.contextmanager
def listening(*arguments, env=None, program=FECD, **options):
    """A command such as `fecd serve`, once it is ready. `address` and `metrics` say where."""
    with started([*program, *arguments], env={**os.environ, **(env or {})}, **options) as process:

        def announcement():
            assert process.poll() is None, process.log()
            return [line for line in process.log().split("\n")[:-1] if '"metrics"' in line]

        facts = json.loads(until(announcement)[0])
        process.address, process.metrics = facts.get("listen"), facts["metrics"]
        process.facts = facts
        process.workers = lambda: [
            c for c in process.children() if is_running(c) and "spawn_main" in str(c.cmdline())
        ]
        yield process


def serving(*arguments, env=None, program=FECD):
    return listening(
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--metrics",
        "127.0.0.1:0",
        *arguments,
        env=env,
        program=program,
    )


@contextlib.contextmanager
def frozen(*processes):
    """Stops them for the length of the block. One may be gone by its end."""
    try:
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.resume()


_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_mebibytes(command, **options):
    """The peak memory of a command's largest process, which must succeed.

    A small process starts it, since a child's peak includes the size of the process that it was forked from.
    """
    launcher = [sys.executable, "-c", _PEAK, *map(str, command)]
    return int(subprocess.check_output(launcher, **options)) / 1024
