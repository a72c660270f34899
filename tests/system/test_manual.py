"""The commands of the manual. Those that listen get ports that are free here."""

import contextlib
import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.docs import PAGES, not_printed, shown_output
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


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```sh" in page.read_text()], ids=lambda p: p.name
)
def test_the_commands_in_a_page_run_and_print_what_it_says(page, tmp_path):
    script = "\n".join(
        re.findall(r"^```sh\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    )
    script = re.sub(r"(?m)^make \w.*", "", script)  # CI runs those itself
    script = script.replace("127.0.0.1:9467", "127.0.0.1:0")
    shutil.copytree(ROOT / "examples/sensors", tmp_path / "examples/sensors")
    shutil.copy(ROOT / "README.md", tmp_path)
    command = ["bash", "-euo", "pipefail", "-c", script]
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = {**os.environ, "FECD_STORE": "codes", "PATH": path}
    printed = subprocess.check_output(
        command, cwd=tmp_path, env=environment, text=True, stderr=subprocess.STDOUT
    )
    shown = shown_output(page)
    assert shown, "a page with commands must show some of their output"
    assert not_printed(shown, printed) == []
