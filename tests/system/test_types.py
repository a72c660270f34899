"""What a user's type checker sees."""

import subprocess
import sys

from tests.support.processes import ROOT


def test_mypy_refuses_a_misspelt_mode(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        "from fecd.client import Client\nfrom fecd.coding import Codec\n"
        'Codec("x").decode(b"", mode="bounded")\nCodec("x").decode(b"", mode="bonded")\n'
        'Client("x").decode("x", b"", mode="bonded")\n'
    )
    done = subprocess.run([sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True)
    assert [line.split(b":")[1] for line in done.stdout.splitlines()[:-1]] == [b"4", b"5"]
