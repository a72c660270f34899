"""`fecd load`."""

import contextlib
import dataclasses
import itertools
from typing import Any

import click

from fecd.channel import choose_seed
from fecd.cli.connecting import reachable_server
from fecd.cli.display import print_json, print_table, progress_bar, tell
from fecd.cli.failures import DAMAGED, CommandError
from fecd.cli.files import Sink
from fecd.cli.options import (
    MODELS_HELP,
    codes_option,
    interleave_option,
    json_option,
    link_option,
    seed_option,
    server_options,
    shared,
)
from fecd.cli.schedules import schedule_options
from fecd.cli.spellings import model_argument
from fecd.cli.value_types import Chance, Count, Milliseconds, Rate, Seconds, Size
from fecd.coding.checks import MAX_FRAME_BYTES
from fecd.load import (
    STEPS,
    LoadPlan,
    Scoreboard,
    Thresholds,
    as_junit,
    as_page,
    circumstances,
    find_rate,
    run_in_processes,
)
from fecd.values import mask_secrets

_SHARE = Chance(0, 1)
_DEFAULT_SECONDS = 10
_TRIAL_SECONDS = 3


@click.command(epilog=MODELS_HELP)
@model_argument()
@schedule_options
@codes_option
@click.option(
    "--frame-size",
    "frame_sizes",
    type=Size(0, MAX_FRAME_BYTES),
    multiple=True,
    default=[1024],
    metavar="BYTES",
    help="The payload of each frame. May be repeated.",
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
    help="Unanswered frames on each connection.",
)
@click.option(
    "--rate",
    type=Rate(0, min_open=True),
    metavar="N",
    help="Frames a second in all. Without it, as fast as answers come.",
)
@click.option(
    "--duration",
    type=Seconds(0, min_open=True),
    metavar="SECONDS",
    help=f"Stop after this long. {_DEFAULT_SECONDS} unless --count is given.",
)
@click.option("--count", type=Count(1), metavar="N", help="Stop after this many frames.")
@click.option(
    "--timeout",
    type=Seconds(0, min_open=True),
    default=10.0,
    metavar="SECONDS",
    help="Give up on a silent connection.",
)
@click.option(
    "--processes",
    type=click.IntRange(1, 256),
    default=1,
    metavar="N",
    help="Send from N processes, when one cannot load the server fully.",
)
@click.option(
    "--find-rate",
    "searches",
    is_flag=True,
    help="Search for the highest rate that meets the thresholds. --duration is then that of each of 8 runs.",
)
@seed_option
@click.option(
    "--min-rate",
    type=Rate(0, min_open=True),
    metavar="N",
    help="Fail below this many frames a second.",
)
@click.option(
    "--max-p99-ms",
    type=Milliseconds(0, min_open=True),
    metavar="MS",
    help="Fail above this 99th-percentile latency.",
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
@click.option("--report", metavar="FILE.html", help="Also write a page, with latency against rate.")
@click.option("--junit", metavar="FILE.xml", help="Also write the verdict as JUnit's XML.")
@json_option
@link_option
@server_options
def load(
    processes: int, searches: bool, report: str | None, junit: str | None, **options: Any
) -> None:
    """Send frames through encode, any channel MODEL and decode, and check every payload.

    A frame's latency covers both calls, and runs from when it was due to be sent. Its service time
    runs from when it was sent. The run exits 1 for a missed threshold, for any silently wrong frame,
    and for any failed call unless --max-lost allows for it.

    \b
    fecd load --server 127.0.0.1:50051 'bsc(1e-3)' --rate 5k --duration 30s --max-p99-ms 20
    """
    if searches and (options["rate"] or options["count"]):
        raise click.UsageError("--find-rate chooses the rates, so it takes no --rate or --count.")
    thresholds = Thresholds(
        **{field.name: options.pop(field.name) for field in dataclasses.fields(Thresholds)}
    )
    usual_seconds = _TRIAL_SECONDS if searches else _DEFAULT_SECONDS
    options["seed"] = choose_seed(options["seed"])
    options["concurrency"] = max(options["concurrency"], len(options["codes"]), processes)
    options["duration"] = options["duration"] or (None if options["count"] else usual_seconds)
    plan = LoadPlan(**options)

    server = shared("server") and mask_secrets(shared("server"))
    about = circumstances(plan, thresholds, processes=processes, server=server)
    with contextlib.ExitStack() as stack:
        # Opened first, so that a bad path does not cost a whole run.
        sinks = {
            write: stack.enter_context(Sink(path, force=True))
            for write, path in ((as_page, report), (as_junit, junit))
            if path
        }
        result = (_search if searches else _run_once)(plan, thresholds, processes) | about
        for write, sink in sinks.items():
            sink.write(write(result).encode())
            sink.commit()
    if shared("json"):
        print_json(result)
    if result["missed"]:
        raise CommandError("; ".join(result["missed"]), DAMAGED)


def _run_once(plan: LoadPlan, thresholds: Thresholds, processes: int) -> dict[str, Any]:
    with reachable_server() as arguments, progress_bar("loading", 1) as advance:
        board = run_in_processes(plan, arguments, processes, advance)
    report = board.report()
    if board.first_error and report["latency_ms"]["p99"] is None:
        raise board.first_error

    missed = thresholds.missed(board)
    if not shared("json"):
        _print_report(report, plan.seed)
    _tell_if_tester_was_the_limit(report)
    return {"ok": not missed, "seed": plan.seed, **report, "missed": missed}


def _search(plan: LoadPlan, thresholds: Thresholds, processes: int) -> dict[str, Any]:
    runs = itertools.count()
    with reachable_server() as arguments, progress_bar("searching", 1 + STEPS) as advance:

        def run(each: LoadPlan) -> Scoreboard:
            done = next(runs)
            return run_in_processes(each, arguments, processes, lambda share: advance(done + share))

        trials = find_rate(plan, thresholds, run)

    curve = [{**trial.board.report(), "missed": trial.missed} for trial in trials]
    best = max((trial.rate for trial in trials if not trial.missed), default=None)
    has_wrong_frames = any(each["frames"]["silently_wrong"] for each in curve)
    missed = ["frames were silently wrong"] if has_wrong_frames else []
    if best is None:
        missed.append(f"no rate met the thresholds: {'; '.join(trials[0].missed)}")
    elif best < (thresholds.min_rate or 0):
        missed.append(f"the rate {best:.0f} is below {thresholds.min_rate}")

    if not shared("json"):
        _print_curve(curve, best)
    _tell_if_tester_was_the_limit(next((each for each in curve if each["missed"]), curve[-1]))
    return {"ok": not missed, "seed": plan.seed, "rate": best, "curve": curve, "missed": missed}


def _tell_if_tester_was_the_limit(report: dict[str, Any]) -> None:
    if report["tester_was_the_limit"]:
        late_ms = report["tester_late_p99_ms"]
        lateness = f" and sent frames {late_ms:.0f} ms late" if late_ms else ""
        tell(
            f"the load tester was busy {report['tester_busy']:.0%} of the time{lateness}, so it was the limit, "
            "and not the server: give it more --processes, or a machine of its own"
        )


def _print_curve(curve: list[dict[str, Any]], best: float | None) -> None:
    rows = [
        (
            f"{each['offered_rate']:.0f}",
            f"{each['achieved_rate']:.0f}",
            each["latency_ms"]["p50"],
            each["latency_ms"]["p99"],
            "; ".join(each["missed"]) or "passed",
        )
        for each in curve
    ]
    print_table(["offered/s", "achieved/s", "p50 ms", "p99 ms", "result"], rows)
    if best is not None:
        click.echo(f"\nthe highest rate that passed: {best:.0f} frames/s")


def _print_report(report: dict[str, Any], seed: int) -> None:
    rows = {
        "seconds": f"{report['seconds']:.2f}",
        "offered": f"{report['offered_rate']:.0f} frames/s",
        "achieved": f"{report['achieved_rate']:.0f} frames/s",
        "intact payload": f"{report['payload_bytes_per_second'] / 1e6:.2f} MB/s",
        **{f"frames {name.replace('_', ' ')}": count for name, count in report["frames"].items()},
        **{f"latency {name} (ms)": value for name, value in report["latency_ms"].items()},
        **{f"service time {name} (ms)": report["service_ms"][name] for name in ("p50", "p99")},
        **{f"calls failed: {reason}": count for reason, count in report["errors"].items()},
        "seed": seed,
    }
    print_table(None, rows.items())
