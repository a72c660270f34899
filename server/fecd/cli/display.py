"""Tables, JSON, summaries and progress bars."""

import contextlib
import dataclasses
import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import click

from fecd.cli.options import shared
from fecd.cli.warnings import WARNINGS

_GAP = "  "
_LEAST_WRAPPED = 12


def print_json(value: Any, *, err: bool = False) -> None:
    """Prints one line of JSON, with dataclasses as objects."""
    click.echo(json.dumps(value, default=dataclasses.asdict), err=err)


def print_table(
    header: Sequence[str] | None, rows: Iterable[Sequence[object]], title: str = ""
) -> None:
    """Prints a table. With no header, the rows are names and values.

    On a terminal, the words of the last column wrap within it. No word is broken, since half a
    figure would mislead.
    """
    cells = [list(map(show, row)) for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    indent = sum(widths[:-1]) + len(_GAP) * (len(widths) - 1)
    room = shutil.get_terminal_size().columns - indent if sys.stdout.isatty() else 0
    lines = []
    for *others, last in cells:
        if _LEAST_WRAPPED <= room < len(last):
            parts = textwrap.wrap(last, room, break_long_words=False, break_on_hyphens=False)
            last = ("\n" + " " * indent).join(parts)
        lines.append(_GAP.join([*map(str.ljust, others, widths), last]).rstrip())
    if header:
        lines.insert(1, "─" * max(len(part) for line in lines for part in line.split("\n")))
    click.echo("\n".join(["", title, *lines] if title else lines))


def show(value: object) -> str:
    """A value as a table's cell."""
    if value is None:
        return "unknown"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in `1 bit` and `3 bits`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def summarize(facts: dict[str, Any], sentence: str) -> None:
    """Prints a command's summary to standard error, since its standard output is data."""
    if shared("json"):
        warnings = WARNINGS.take_held()
        print_json({**facts, "warnings": warnings} if warnings else facts, err=True)
    else:
        click.echo(sentence, err=True)


def tell(message: str) -> None:
    """Reports at once, since a pipe may never end. With --json, the summary alone speaks."""
    if not shared("json"):
        # Not click.echo, which would write past the stand-in that keeps messages above a progress
        # bar.
        print(f"fecd: {message}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(
    label: str, total: float | None, *, in_bytes: bool = False
) -> Iterator[Callable[..., None]]:
    """Gives a function that takes how much is done, and perhaps a new label. With no `total`, the bar only moves.

    It is drawn only on a terminal.
    """
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    sizes = [progress.DownloadColumn(), progress.TransferSpeedColumn()] if in_bytes else []
    columns = *progress.Progress.get_default_columns(), *sizes
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, text=label: bar.update(task, completed=done, description=text)


def describe_blocks(facts: dict[str, Any]) -> str:
    """The counts of blocks among the facts of some decoding, in words."""
    return (
        f"{facts['blocks']} blocks, {facts['detected']} detected, {facts['corrected']} corrected "
        f"({facts['bits_corrected']} bits), {facts['uncorrectable']} uncorrectable"
    )
