"""Ten minutes of mixed load on two workers, with their memory read every minute."""

import contextlib
import json
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.timing import Effort, check, print_table
from tests.support.processes import FECD, serving, started

MAX_P99_MS = 100
_CODES = ["--code=golay-24-12", "--code=secded-72-64", "--code=bch-63-45"]
_MIX = [*_CODES, "--frame-size=64", "--frame-size=4096", "--json"]
_LOADS = {
    "streams": ["--concurrency", "6", "--rate", "3000", "--model", "bsc(0.0005)"],
    "unary": ["--unary", "--concurrency", "6", "--rate", "100", "--model", "bec(0.001)"],
}


def run() -> None:
    step = 1 if Effort.quick else 60
    with contextlib.ExitStack() as stack:
        store = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "codes"
        server = stack.enter_context(serving("--workers", 2, "--store", store))
        command = [*FECD, "load", "--server", server.address, "--duration", 10 * step, *_MIX]
        loads = {
            name: stack.enter_context(started([*command, *how], stdout=subprocess.PIPE))
            for name, how in _LOADS.items()
        }
        processes, samples = [server, *server.workers()], []
        for _ in range(10):
            time.sleep(step)
            samples.append(f"{sum(process.memory_info().rss for process in processes) / 1e6:.0f}")
        reports = {name: json.load(load.stdout) for name, load in loads.items()}
    check(all(report["ok"] for report in reports.values()), "the soak")
    check(
        Effort.quick
        or all(report["latency_ms"]["p99"] <= MAX_P99_MS for report in reports.values()),
        "the soak's p99",
    )
    print_table(
        "Soak",
        ["minute", *map(str, range(1, 11))],
        [["resident MB, all three processes", *samples]],
    )
    names = list(reports["streams"]["frames"])
    rows = [
        [name, *r["frames"].values(), f"{r['latency_ms']['p99']:.0f}"]
        for name, r in reports.items()
    ]
    print_table(
        "Frames in the soak", ["load", *(name.replace("_", " ") for name in names), "p99 ms"], rows
    )
