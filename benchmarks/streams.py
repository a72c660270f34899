"""Files and pipes, as commands: what survives beside par2, and the time and memory that it takes."""

import contextlib
import filecmp
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Effort, Work, check, print_table, race
from tests.support.file_damage import DAMAGE
from tests.support.processes import FECD

_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def _cpu_seconds(work: Work) -> float:
    before = os.times()
    work()
    after = os.times()
    return max(
        after.children_user + after.children_system - before.children_user - before.children_system,
        0.01,
    )


def _par2_create(folder: Path, share: int) -> None:
    for old in folder.glob("*.par2"):
        old.unlink()
    subprocess.run(
        ["par2", "create", "-qq", f"-r{share}", "-n1", "data"], cwd=folder, check=True, **_QUIET
    )


def _par2_survives(folder: Path, data: bytes, damage: Callable[[bytes], bytes]) -> bool:
    """Only the data is damaged, and never par2's own files."""
    (folder / "data").write_bytes(damage(data))
    subprocess.run(["par2", "repair", "-qq", "data.par2"], cwd=folder, **_QUIET)
    whole = (folder / "data").exists() and (folder / "data").read_bytes() == data
    (folder / "data.1").unlink(missing_ok=True)
    (folder / "data").write_bytes(data)
    return whole


def _beside_par2(folder: Path, data: bytes) -> None:
    encode = partial(
        subprocess.run,
        [*FECD, "encode", "data", "-fo", "fec", "--overhead", "12%"],
        cwd=folder,
        check=True,
        **_QUIET,
    )
    cpu = race(encode, partial(_par2_create, folder, 11), 3, _cpu_seconds)
    stream, rows = (folder / "fec").read_bytes(), []
    for name, damage in DAMAGE.items():
        done = subprocess.run([*FECD, "decode"], input=damage(stream), capture_output=True)
        check(
            done.stdout == data or (Effort.quick and done.returncode), f"fecd decode after {name}"
        )
        rows.append(
            [
                name,
                *(
                    "whole" if ok else "lost"
                    for ok in (not done.returncode, _par2_survives(folder, data, damage))
                ),
            ]
        )
    sizes = len(stream) - len(data), sum(file.stat().st_size for file in folder.glob("*.par2"))
    rows.append(["overhead", *(f"{size / len(data):.1%}" for size in sizes)])
    rows.append(
        ["processor time to protect it", f"{cpu.ours:.2f} s", f"{cpu.theirs:.2f} s, which is {cpu}"]
    )
    print_table(f"{len(data) // 10**6} MB after damage", ["damage", "fecd", "par2"], rows)


def _pipe(folder: Path, fecd: list[str], *options: str) -> list[int]:
    """The peak memory of each stage."""
    settings = {
        "cwd": folder,
        "stderr": subprocess.DEVNULL,
        "env": {**os.environ, "FECD_STORE": ":memory:"},
    }
    encode = subprocess.Popen(
        [*fecd, "encode", "data", *options], stdout=subprocess.PIPE, **settings
    )
    with (folder / "copy").open("wb") as copy:
        processes = [
            encode,
            subprocess.Popen([*fecd, "decode"], stdin=encode.stdout, stdout=copy, **settings),
        ]
    peaks = [0, 0]
    while any(process.poll() is None for process in processes):
        peaks = [
            max(peak, _peak_bytes(process.pid))
            for peak, process in zip(peaks, processes, strict=True)
        ]
        time.sleep(0.01)
    check(not any(process.returncode for process in processes), "the pipe")
    return peaks


def _peak_bytes(pid: int) -> int:
    """Not from wait4, whose figure includes what this process held when it forked."""
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return 0


def _pipes(folder: Path, data: bytes) -> Iterator[list[object]]:
    for copies in (1, 10):
        with (folder / "data").open("wb") as file:
            file.writelines([data] * copies)
        for options in ((), ("--overhead", "12%")):
            began = time.perf_counter()
            peaks, took = _pipe(folder, FECD, *options), time.perf_counter() - began
            check(filecmp.cmp(folder / "data", folder / "copy", shallow=False), "the pipe")
            megabytes = copies * len(data) / 1e6
            yield [
                f"{megabytes:.0f}",
                " ".join(options) or "none",
                f"{megabytes / took:.0f}",
                *(f"{peak / 1e6:.0f}" for peak in peaks),
            ]


def _beside_other_commit(folder: Path, other: list[str]) -> None:
    """With the long file that `_pipes` has left."""
    megabytes = (folder / "data").stat().st_size / 1e6
    result = race(partial(_pipe, folder, FECD), partial(_pipe, folder, other), 5)
    rates = (f"{megabytes / seconds:.0f}" for seconds in result[:2])
    header = ["now", "other commit", "speed-up"]
    print_table(f"The default pipe with {megabytes:.0f} MB, MB/s", header, [[*rates, result]])


def run() -> None:
    data = np.random.default_rng(1).bytes(10**6 * (1 if Effort.quick else 100))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data").write_bytes(data)
        _beside_par2(folder, data)
        header = ["MB", "options", "MB/s", "encode's peak, MB", "decode's peak, MB"]
        print_table("`fecd encode` piped to `fecd decode`", header, _pipes(folder, data))
        if Effort.other_python:
            _beside_other_commit(folder, [Effort.other_python, *FECD[1:]])
