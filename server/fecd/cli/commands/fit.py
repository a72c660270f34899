"""`fecd fit`."""

from typing import Any, BinaryIO

import click

from fecd.channel import Fit, fit_bit_errors, fit_losses, read_record
from fecd.cli.bit_formats import invert_option
from fecd.cli.display import print_json, print_table, progress_bar, tell
from fecd.cli.options import json_option, refuse_given, shared
from fecd.cli.system import input_as_path
from fecd.cli.value_types import one_of
from fecd.coding.notation import BIT_FORMATS

_TARGET = "1e-4"
_FRAME_TARGET = "--frame-size 1500 --target 1e-6"


@click.command()
@click.argument("file", required=False)
@click.option(
    "--sent", type=click.File("rb"), metavar="FILE", help="For bit errors: the file that was sent."
)
@click.option(
    "--received", type=click.File("rb"), metavar="FILE", help="And the same file as it arrived."
)
@click.option(
    "--host",
    metavar="HOST",
    help="The link to fit, if FILE has several: a pinged host, or a stream's address.",
)
@click.option("--column", metavar="NAME", help="The heading of a CSV's sequence numbers.")
@click.option(
    "--input-format",
    type=one_of(BIT_FORMATS),
    help="For --sent and --received: eight bits in each byte, as by default; one in each; or a soft "
    "value for each, whose sign is compared.",
)
@click.option(
    "--sent-format", type=one_of(BIT_FORMATS), help="That of --sent, if it is not --input-format."
)
@invert_option
@json_option
def fit(
    file: str | None,
    host: str | None,
    column: str | None,
    sent: BinaryIO | None,
    received: BinaryIO | None,
    **formats: Any,
) -> None:
    """Turn FILE, a record of a real link, into a channel model.

    It reads the output of ping or fping, a pcap or pcapng file of RTP or of fecd's datagrams, a CSV
    of sequence numbers and times, a Mahimahi trace, and a row of 0 and 1 in which 1 is a loss.

    \b
    ping -c 2000 -i 0.2 far.example > ping.txt; fecd fit ping.txt
    fecd fit --sent original.bin --received copy.bin
    """
    if file:
        refuse_given(formats, "is for --sent and --received")
    if column is not None and not file:
        raise click.UsageError("--column is for a FILE that is a CSV.")
    if file and not (sent or received):
        with progress_bar("fitting", None), input_as_path(file) as path:
            record = read_record(path, host, column=column)
            found = fit_losses(record)
        facts = {
            "form": record.form,
            "lines_passed_over": record.lines_passed_over,
            "packets": found.trials,
            "lost": found.events,
            "duplicates": record.duplicates,
            "reordered": record.reordered,
        }
        _report(found, facts, _advice_for_losses(found) if record.slots is None else "")
    elif sent and received and not file:
        with progress_bar("fitting", None):
            found = fit_bit_errors(sent, received, **formats)
        advice = _advice_for_bit_errors(found)
        _report(
            found, {"bits": found.trials, "errors": found.events, "offset": found.offset}, advice
        )
    else:
        raise click.UsageError("give either FILE, or both --sent and --received.")


def _worst_if_none(found: Fit, name: str) -> float:
    """A record with no loss shows only that the rate is under the end of its interval."""
    figure = found.figures[name]
    return figure.value or figure.high


def _advice_for_bit_errors(found: Fit) -> str:
    burst = ""
    if found.model.startswith("gilbert"):
        burst = f" --burst {max(1 / found.figures['p_good'].value, 1):.3g}"
        found.warnings.append(
            "recommend takes half of a burst's bits to be wrong: check its advice with simulate"
        )
    return (
        f"fecd recommend --ber {_worst_if_none(found, 'bit_error_rate'):.3g}{burst} {_FRAME_TARGET}"
    )


def _advice_for_losses(found: Fit) -> str:
    burst = f" --burst {found.figures['burst'].value:.4g}" if "burst" in found.model else ""
    return f"fecd recommend --loss {_worst_if_none(found, 'loss'):.4g}{burst} --target {_TARGET}"


def _report(found: Fit, facts: dict[str, object], advice: str) -> None:
    figures = found.figures
    if shared("json"):
        values = {name: figure.value for name, figure in figures.items()}
        no_burst = {"burst": None} if "loss" in figures else {}
        intervals = {name: [figure.low, figure.high] for name, figure in figures.items()}
        details = {
            "intervals": intervals,
            "runs": found.runs,
            "recommend": advice,
            "warnings": found.warnings,
        }
        print_json({"model": found.model, **no_burst, **values, **facts, **details})
        return

    print_table(None, [("model", found.model), *facts.items()])
    rows = [
        (name, each.value, f"{each.low:.4g} to {each.high:.4g}") for name, each in figures.items()
    ]
    print_table(["figure", "value", "95% interval"], rows, "What was measured")
    if found.runs:
        rows_of_runs = [(run.length, run.seen, f"{run.expected:.1f}") for run in found.runs]
        print_table(["length", "seen", "model"], rows_of_runs, "Runs")
    if advice:
        click.echo(f"\nTo choose protection for this link:\n{advice}")
    for warning in found.warnings:
        tell(warning)
