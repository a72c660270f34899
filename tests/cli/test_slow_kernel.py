"""A long job on the NumPy kernel says so, once."""

import json
import os
import subprocess
import sys

from tests.support.processes import listening, run_fecd

NUMPY = {"FECD_KERNEL": "numpy"}
WARNING = "using the NumPy kernel"
LONG = bytes(1500 << 10)


def test_a_long_job_says_so_once_and_a_short_one_does_not():
    assert run_fecd("encode", stdin=LONG, env=NUMPY).err.count(WARNING) == 1
    assert WARNING not in run_fecd("encode", stdin=b"short", env=NUMPY).err


def test_a_json_summary_stays_one_object():
    [warning] = json.loads(run_fecd("encode", "--json", stdin=LONG, env=NUMPY).err)["warnings"]
    assert "FECD_KERNEL" in warning


def test_the_library_and_a_tunnel_say_so_too():
    program = "from fecd.coding import Codec\nfor _ in range(3): Codec('parity-9-8').encode(bytes(1 << 20))"
    done = subprocess.run(
        [sys.executable, "-c", program], env={**os.environ, **NUMPY}, capture_output=True, text=True
    )
    assert done.stderr.count(WARNING) == 1
    with listening("tunnel", "out", "--upstream", "127.0.0.1:9", env=NUMPY) as far:
        assert far.log().count(WARNING) == 1
