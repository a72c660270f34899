"""`fecd load`."""

import contextlib
import itertools
import json
import logging
import shlex
import sys
from collections import Counter
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from fecd.channel import choose_seed
from fecd.cli.display import print_json
from fecd.cli.failures import DAMAGED, CommandError, explain
from fecd.cli.files import Sink
from fecd.cli.load_runs import run_once, search
from fecd.cli.options import (
    FILE_PATH,
    MODELS_HELP,
    codes_option,
    interleave_option,
    is_given,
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
from fecd.coding.notation import decode_text
from fecd.load import (
    LoadPlan,
    LoadTest,
    Stage,
    Thresholds,
    as_junit,
    as_page,
    read_plan,
    unfinished,
)
from fecd.values import mask_secrets

_SHARE = Chance(0, 1)
_DEFAULT_SECONDS = 10
_TRIAL_SECONDS = 3
_MAX_BASELINE_BYTES = 1 << 30
_SECRET_FLAGS = ("--token", "--header", "--client-key")


class _WarnsOfRepeats(click.Command):
    """A command that warns when a flag which takes one value is given several."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        times = Counter(argument.partition("=")[0] for argument in args)
        for option in self.params:
            takes_one = isinstance(option, click.Option) and not (option.multiple or option.is_flag)
            if takes_one and sum(times[name] for name in option.opts) > 1:
                hint = "; for a rate that changes, use --stage" if option.name == "rate" else ""
                logging.warning(f"{option.opts[0]} takes one value, so only the last is used{hint}")
        return super().parse_args(ctx, args)


@click.command(cls=_WarnsOfRepeats, epilog=MODELS_HELP)
@model_argument()
@click.option(
    "--plan",
    "plan_file",
    type=FILE_PATH,
    help="Take the stages, the parts and the thresholds from a TOML file. Flags take its keys' places.",
)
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
@click.option(
    "--stage",
    "stages",
    multiple=True,
    metavar="TIME:RATE",
    help="A rate or a ramp for a time, such as 30s:5k or 10s:0..5k. May be repeated.",
)
@click.option(
    "--warm-up",
    type=Seconds(0),
    default=0,
    metavar="SECONDS",
    help="Leave the run's first seconds out of the figures.",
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
    "--max-uncorrectable",
    type=_SHARE,
    metavar="SHARE",
    help="Fail if more than this share of the frames sent are beyond repair.",
)
@click.option(
    "--max-lost",
    type=_SHARE,
    metavar="SHARE",
    help="Fail above this share of frames lost or never sent.",
)
@click.option("--each", is_flag=True, help="Hold each code and size to the thresholds by itself.")
@click.option(
    "--baseline",
    type=FILE_PATH,
    help="Fail if it is worse than the run whose --json this file holds.",
)
@click.option(
    "--max-regression",
    type=Chance(0, 100),
    default="20%",
    metavar="SHARE",
    help="With --baseline: how much worse it may be.",
)
@click.option(
    "--practice", is_flag=True, help="Keep this test out of the server's health and alerts."
)
@click.option("--report", metavar="FILE.html", help="Also write a page, with plots over time.")
@click.option("--junit", metavar="FILE.xml", help="Also write the verdict as JUnit's XML.")
@json_option
@link_option
@server_options
def load(
    processes: int,
    searches: bool,
    plan_file: Path | None,
    baseline: Path | None,
    report: str | None,
    junit: str | None,
    **options: Any,
) -> None:
    """Send frames through encode, any channel MODEL and decode, and check every payload.

    A frame's latency covers both calls, and runs from when it was due to be sent. Its service time
    runs from when it was sent. The run exits 1 for a missed threshold, for any silently wrong frame,
    and for any failed call unless --max-lost allows for it.

    \b
    fecd load --server 127.0.0.1:50051 'bsc(1e-3)' --rate 5k --duration 30s --max-p99-ms 20
    fecd load --plan examples/load/smoke.toml --report load.html
    """
    if is_given("max_regression") and not baseline:
        raise click.UsageError("--max-regression needs --baseline.")
    options["stages"] = tuple(map(Stage.parse, options["stages"]))
    if plan_file:
        given = {name: value for name, value in options.items() if is_given(name)}
        if options["model"]:
            given["model"] = options["model"]
        test = read_plan(plan_file)
        test = _changed(test, _displaced_pace(test.plan, given) | given)
    else:
        test = _from_flags(options, processes, _TRIAL_SECONDS if searches else _DEFAULT_SECONDS)
    if searches and (test.plan.rate or test.plan.count or test.plan.stages or baseline):
        raise click.UsageError(
            "--find-rate chooses the rates, so it takes no --rate, --count, --stage or --baseline."
        )
    if baseline:
        test = replace(test, baseline=_read_baseline(baseline))

    result = test.circumstances()
    with contextlib.ExitStack() as stack:
        # Opened first, so that a bad path does not cost a whole run.
        page, cases = (
            path and stack.enter_context(Sink(path, force=True)) for path in (report, junit)
        )
        try:
            (search if searches else run_once)(test, processes, result)
        except BaseException as error:
            result = unfinished(result, str(explain(error) or repr(error)))
            raise
        finally:
            _add_how_to_repeat(result, processes)
            for sink, write in (
                (page, partial(as_page, baseline=test.baseline)),
                (cases, as_junit),
            ):
                if sink:
                    sink.write(write(result).encode())
                    sink.commit()
            if shared("json"):
                print_json(result)
    if result["missed"]:
        raise CommandError("; ".join(result["missed"]), DAMAGED)


def _from_flags(options: dict[str, Any], processes: int, usual_seconds: float) -> LoadTest:
    has_an_end = options["duration"] or options["count"] or options["stages"]
    chosen = {
        "seed": choose_seed(options["seed"]),
        "concurrency": max(options["concurrency"], len(options["codes"]), processes),
        "duration": options["duration"] if has_an_end else usual_seconds,
    }
    return _changed(LoadTest(LoadPlan(count=1)), options | chosen)


def _displaced_pace(plan: LoadPlan, given: dict[str, Any]) -> dict[str, Any]:
    """What changes in a plan when the flags set its pace in the other way: by stages, or by a rate."""
    if "stages" in given:
        return {"rate": None, "duration": None}
    if "rate" in given and plan.stages:
        return {"stages": (), "duration": plan.seconds}
    if "duration" in given and plan.stages:
        raise click.UsageError("the plan's stages set its length: give --stage, or --rate as well.")
    return {}


def _changed(test: LoadTest, options: dict[str, Any]) -> LoadTest:
    """The test with these options in place of its own."""

    def of(kind: Any) -> dict[str, Any]:
        return {each.name: options[each.name] for each in fields(kind) if each.name in options}

    plan = replace(test.plan, **of(LoadPlan))
    thresholds = replace(test.thresholds, **of(Thresholds))
    return replace(test, plan=plan, thresholds=thresholds, **of(LoadTest))


def _read_baseline(path: Path) -> Any:
    try:
        return json.loads(decode_text(path.read_bytes(), _MAX_BASELINE_BYTES)) or {}
    except (json.JSONDecodeError, RecursionError):
        raise CommandError(f"{path} is not JSON: save a baseline with `fecd load --json`") from None


def _add_how_to_repeat(result: dict[str, Any], processes: int) -> None:
    server = shared("server") and mask_secrets(shared("server"))
    result["settings"] |= {"processes": processes, "server": server}
    words = ["fecd"]
    for before, argument in itertools.pairwise(sys.argv):
        flag, has_value, _ = argument.partition("=")
        if before in _SECRET_FLAGS:
            argument = "***"
        words.append(f"{flag}=***" if has_value and flag in _SECRET_FLAGS else argument)
    if not is_given("seed"):
        words += ["--seed", str(result["seed"])]
    result["command"] = shlex.join(map(mask_secrets, words))
