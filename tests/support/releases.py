"""An earlier commit: its wheel, and an environment of its own with that installed.

Each is made once, and kept under build/ for the next run.
"""

import contextlib
import fcntl
import shutil
import subprocess
import sys

from tests.support.processes import ROOT

RELEASES = {"1.0": "346f173", "1.1.0": "3793a7e", "1.2.0": "7089210", "1.3.0": "43bfe94"}
FIRST_RELEASE = RELEASES["1.0"]


@contextlib.contextmanager
def _made_once(folder):
    """Says whether the folder, which is then empty, is yet to be filled."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run side by side
        is_new = not (folder / "complete").exists()
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        yield is_new
        (folder / "complete").touch()


def source_of(commit):
    source = ROOT / "build/releases" / commit / "source"
    with _made_once(source) as is_new:
        if is_new:
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "x"], cwd=source, input=archive, check=True)
    return source


def wheel_of(commit):
    source = source_of(commit)
    folder = source.with_name("wheel")
    with _made_once(folder) as is_new:
        if is_new:
            _pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, source)
    [wheel] = folder.glob("*.whl")
    return wheel


def python_of(commit):
    source = source_of(commit)
    home = source.with_name("environment")
    with _made_once(home) as is_new:
        if is_new:
            subprocess.run([sys.executable, "-m", "venv", home], check=True)
            constraints = source / "constraints.txt"
            _pip(home / "bin/python", "install", "--constraint", constraints, wheel_of(commit))
    return home / "bin/python"


def _pip(python, *arguments):
    subprocess.run([python, "-m", "pip", "--quiet", *arguments], check=True, capture_output=True)
