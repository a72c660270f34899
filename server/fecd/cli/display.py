"""Tables, JSON, summaries and progress bars."""

import contextlib
import dataclasses
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import click

from fecd.cli.options import shared


def print_json(value: Any, *, err: bool = False) -> None:
    click.echo(json.dumps(value, default=dataclasses.asdict), err=err)


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[object]], title: str = "") -> None:
    """With no header, the rows are names and values."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*header or (), box=(header and box.SIMPLE_HEAD) or None, show_header=bool(header), show_edge=False)
    table.pad_edge = False
    for row in rows:
        table.add_row(*map(show, row))
    # Never wrapped or cut short: a matrix or a figure with a piece missing would mislead.
    console = Console(markup=False, emoji=False, highlight=False, width=1 << 16)
    with console.capture() as captured:
        console.print(table)
    if title:
        click.echo(f"\n{title}")
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unknown" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def summarize(facts: dict[str, Any], sentence: str) -> None:
    """Closes a command whose standard output is data."""
    if shared("json"):
        print_json(facts, err=True)
    else:
        click.echo(sentence, err=True)


def tell(message: str) -> None:
    """Reports at once, since a pipe may never end. With --json, the summary alone speaks."""
    if not shared("json"):
        click.echo(f"fecd: {message}", err=True)


@contextlib.contextmanager
def progress_bar(label: str, total: float | None, *, in_bytes: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes how much is done. Draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    sizes = [progress.DownloadColumn(), progress.TransferSpeedColumn()] if in_bytes else []
    columns = *progress.Progress.get_default_columns(), *sizes
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
