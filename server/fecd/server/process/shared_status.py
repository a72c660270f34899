"""The supervisor's verdict and history, in files, so that each worker's page can show those of all."""

import contextlib
import itertools
import json
import time
from functools import partial
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.multiprocess import MultiProcessCollector

from fecd.metrics import Monitor, live_counts
from fecd.web import Answers

_CHECKS_FOR_A_HISTORY = 5
_STALE_SECONDS = 4
_NO_VERDICT = {
    "state": "unknown",
    "reasons": ["the supervisor has given no recent verdict"],
    "links": [],
}


def share_status(monitor: Monitor, folder: Path) -> None:
    """Has the monitor write its answers after each check."""
    checks = itertools.count()

    def write_files() -> None:
        is_history_due = next(checks) % _CHECKS_FOR_A_HISTORY == 0
        for name in ("status", "history") if is_history_due else ("status",):
            with contextlib.suppress(OSError):  # readers then see that it is stale
                draft = folder / f"{name}.part"
                draft.write_text(json.dumps(monitor.answers[f"/{name}"]()))
                draft.replace(folder / f"{name}.json")

    write_files()
    monitor.after_check = write_files


def read_shared_status(folder: Path) -> Answers:
    """What a worker serves at /status, /counts and /history: the figures of all the workers."""
    totals = CollectorRegistry()
    MultiProcessCollector(totals)  # type: ignore[no-untyped-call]

    def status() -> Any:
        written = _read(folder / "status.json", {"time": 0})
        return written if time.time() < written["time"] + _STALE_SECONDS else _NO_VERDICT

    def counts() -> Any:
        return live_counts(totals.collect()) | {"status": status(), "started": folder.name}

    return {
        "/status": status,
        "/counts": counts,
        "/history": partial(_read, folder / "history.json", {"samples": []}),
    }


def _read(path: Path, otherwise: Any) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError:
        return otherwise
