"""curl, grpcurl and Connect's own client, against a real server."""

import math
import os
import re
import shutil
import subprocess

import pytest

from fecd.server import embedded
from tests.support.processes import ROOT


@pytest.fixture(scope="module")
def server():
    with embedded(http="127.0.0.1:0") as address:
        yield address


def test_the_manuals_commands_print_what_it_says(server):
    page = (ROOT / "docs/http.md").read_text()
    examples = re.findall(r"^```console\n\$ (.*?[^\\])\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    assert len(examples) == 4
    for command, shown in examples:
        command = command.replace("127.0.0.1:8080", server.http).replace("127.0.0.1:50051", server)
        printed = subprocess.check_output(
            command, shell=True, text=True, env={**os.environ, "no_proxy": "*"}
        )
        assert printed.split() == shown.split()


def test_connects_javascript_client(server, tmp_path):
    shutil.copytree(ROOT / "examples/node", tmp_path, dirs_exist_ok=True)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=tmp_path, check=True)
    subprocess.run(["buf", "build", ROOT / "proto", "-o", "fecd.binpb"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(
        ["node", "connect.mjs", f"http://{server.http}"], cwd=tmp_path, text=True
    )

    def over_three_errors(p):
        return 1 - sum(math.comb(24, n) * p**n * (1 - p) ** (24 - n) for n in range(4))

    assert printed.splitlines() == [
        "hello, with 3 bits corrected",
        *(f"bsc({p}) fails {over_three_errors(p):.4f} of blocks" for p in (0.05, 0.02)),
        "NotFound CODE_NOT_FOUND",
    ]
