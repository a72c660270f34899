"""`fecd load`."""

import asyncio
from typing import Any

import click

from fecd.channel import choose_seed
from fecd.cli.connecting import reachable_server
from fecd.cli.display import print_json, print_table, progress_bar, show
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.options import (
    DEFAULT_CODE,
    FiniteRange,
    Share,
    interleave_option,
    json_option,
    link_option,
    seed_option,
    server_options,
    shared,
)
from fecd.coding.checks import MAX_FRAME_BYTES
from fecd.load import LoadPlan, run_load

_POSITIVE = FiniteRange(0, min_open=True)
_SHARE = Share()
_DEFAULT_SECONDS = 10


@click.command()
@click.option(
    "--code",
    "codes",
    multiple=True,
    default=[DEFAULT_CODE],
    metavar="CODE",
    help="May be repeated.",
)
@click.option(
    "--frame-size",
    "frame_sizes",
    type=click.IntRange(0, MAX_FRAME_BYTES),
    multiple=True,
    default=[1024],
    metavar="BYTES",
    help="The payload of each frame. May be repeated.",
)
@click.option(
    "--model",
    metavar="MODEL",
    help="A channel model between encode and decode, such as 'bsc(0.001)'.",
)
@click.option("--raw", is_flag=True, help="Use raw frames, in which a miscorrection is silent.")
@interleave_option
@click.option("--unary", is_flag=True, help="Make one call for each frame, in place of streams.")
@click.option(
    "--concurrency",
    type=click.IntRange(1, 1024),
    default=2,
    metavar="N",
    help="Connections; at least one for each code.",
)
@click.option(
    "--in-flight",
    type=click.IntRange(1, 8192),
    default=256,
    metavar="N",
    help="Unanswered frames on each stream.",
)
@click.option(
    "--rate",
    type=_POSITIVE,
    metavar="N",
    help="Frames a second in all. Without it, as fast as answers come.",
)
@click.option(
    "--duration",
    type=_POSITIVE,
    metavar="SECONDS",
    help=f"Stop after this long. {_DEFAULT_SECONDS} unless --count is given.",
)
@click.option("--count", type=click.IntRange(1), metavar="N", help="Stop after this many frames.")
@click.option(
    "--timeout",
    type=_POSITIVE,
    default=10.0,
    metavar="SECONDS",
    help="Give up on a silent connection.",
)
@seed_option
@click.option(
    "--min-rate", type=_POSITIVE, metavar="N", help="Fail below this many frames a second."
)
@click.option(
    "--max-p99-ms", type=_POSITIVE, metavar="MS", help="Fail above this 99th-percentile latency."
)
@click.option(
    "--max-uncorrectable", type=_SHARE, metavar="SHARE", help="Fail above this share of frames."
)
@click.option(
    "--max-lost",
    type=_SHARE,
    metavar="SHARE",
    help="Fail above this share of frames lost or never sent.",
)
@json_option
@link_option
@server_options
def load(
    min_rate: float | None,
    max_p99_ms: float | None,
    max_uncorrectable: float | None,
    max_lost: float | None,
    **options: Any,
) -> None:
    """Send frames through encode, a channel and decode, and check every payload.

    A frame's latency covers both calls, and runs from when it was due to be sent. The run exits 1
    for a missed threshold, for any silently wrong frame, and for any failed call unless --max-lost
    allows for it.

    \b
    fecd load --server 127.0.0.1:50051 --rate 5000 --duration 30 --max-p99-ms 20
    """
    options["seed"] = choose_seed(options["seed"])
    options["concurrency"] = max(options["concurrency"], len(options["codes"]))
    options["duration"] = options["duration"] or (None if options["count"] else _DEFAULT_SECONDS)
    plan = LoadPlan(**options)
    with reachable_server() as arguments, progress_bar("loading", 1) as advance:
        board = asyncio.run(run_load(plan, arguments, advance))
    report = board.report()
    frames = report["frames"]
    p99 = report["latency_ms"]["p99"]
    if board.first_error and p99 is None:
        raise board.first_error
    lost = (frames["lost"] + frames["unsent"]) / max(1, frames["sent"] + frames["unsent"])
    damaged = frames["uncorrectable"] / max(1, frames["sent"])
    checks = {
        f"{frames['silently_wrong']} frames were silently wrong": frames["silently_wrong"],
        f"a call failed: {board.first_error}": board.first_error and max_lost is None,
        f"the rate {report['achieved_rate']:.0f} is below {min_rate}": min_rate
        and report["achieved_rate"] < min_rate,
        f"p99 of {show(p99)} ms is above {max_p99_ms}": max_p99_ms
        and (p99 is None or p99 > max_p99_ms),
        f"the share lost, {lost:.3g}, is above {max_lost}": max_lost is not None
        and lost > max_lost,
        f"the share uncorrectable, {damaged:.3g}, is above {max_uncorrectable}": (
            max_uncorrectable is not None and damaged > max_uncorrectable
        ),
    }
    missed = [message for message, failed in checks.items() if failed]
    if shared("json"):
        print_json({"ok": not missed, "seed": plan.seed, **report, "missed": missed})
    else:
        _print_report(report, plan.seed)
    if missed:
        raise CommandError("; ".join(missed), DAMAGED)


def _print_report(report: dict[str, Any], seed: int) -> None:
    rows = {
        "seconds": f"{report['seconds']:.2f}",
        "offered": f"{report['offered_rate']:.0f} frames/s",
        "achieved": f"{report['achieved_rate']:.0f} frames/s",
        "intact payload": f"{report['payload_bytes_per_second'] / 1e6:.2f} MB/s",
        **{f"frames {name.replace('_', ' ')}": count for name, count in report["frames"].items()},
        **{f"latency {name} (ms)": value for name, value in report["latency_ms"].items()},
        **{f"calls failed: {reason}": count for reason, count in report["errors"].items()},
        "seed": seed,
    }
    print_table(None, rows.items())
