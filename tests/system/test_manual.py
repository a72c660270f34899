"""The examples of the manual that listen, on ports that are free here."""

import contextlib
import functools
import json
import re
import shlex
import subprocess

from tests.support.processes import ROOT, free_port, started, until


def run_examples(page, folder):
    """Starts each indented command that listens, and gives what the others print."""
    lines = re.findall(
        r"^    ((?:fecd|iperf|curl) .*)$", (ROOT / "docs" / page).read_text(), re.MULTILINE
    )
    stand_in, printed = functools.cache(lambda _: str(free_port())), []
    with contextlib.ExitStack() as running:
        for line in lines:
            line = re.sub(r"(?:(?<=:)|(?<=--port ))\d{4}\b", lambda port: stand_in(port[0]), line)
            command = shlex.split(
                line.replace("--time 30", "--time 1").removesuffix("&"), comments=True
            )
            if line.endswith("&"):
                until(running.enter_context(started(command, cwd=folder)).log)
            else:
                printed.append(subprocess.check_output(command, cwd=folder, text=True))
    return printed


def test_the_proxys_commands(tmp_path):
    changed, counts = run_examples("proxy.md", tmp_path)
    assert "down()" in changed and "open connections" in counts


def test_the_tunnels_commands(tmp_path):
    [report] = run_examples("tunnel.md", tmp_path)
    assert "Server Report" in report


def test_the_apis_commands(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    proxy, latency, noise, counts = map(json.loads, run_examples("toxiproxy.md", tmp_path))
    assert (proxy["enabled"], latency["type"], noise["type"], counts["connections"]) == (
        True,
        "latency",
        "model",
        0,
    )
