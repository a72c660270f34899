"""An earlier commit, installed in an environment of its own."""

import shutil
import subprocess
import sys

from tests.support.processes import ROOT

FIRST_RELEASE = "346f173"


def python_of(commit):
    """Its interpreter. The environment is kept under build/, for the next run."""
    home = ROOT / "build" / f"fecd-{commit}"
    if not (home / "installed").exists():
        shutil.rmtree(home, ignore_errors=True)
        (source := home / "source").mkdir(parents=True)
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE
        ).stdout
        subprocess.run(["tar", "x"], cwd=source, input=archive, check=True)
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        install = [
            "-m",
            "pip",
            "install",
            "--quiet",
            "--constraint",
            source / "constraints.txt",
            source,
        ]
        subprocess.run([home / "bin/python", *install], check=True, capture_output=True)
        (home / "installed").touch()
    return home / "bin/python"
