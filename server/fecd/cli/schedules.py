"""--schedule and --loop, for the commands that play a schedule on a link of their own."""

from pathlib import Path

import click

from fecd.channel import parse_schedule
from fecd.cli.options import FILE_PATH
from fecd.cli.spellings import F
from fecd.coding.notation import read_text


def schedule_options(command: F) -> F:
    """Adds --schedule, which gives the file's text, and --loop."""
    schedule = click.option(
        "--schedule",
        type=FILE_PATH,
        callback=_read,
        help="Play a timeline with lines such as `1000 frames awgn(esn0=-2..8)`. MODEL follows it.",
    )
    loop = click.option("--loop", is_flag=True, help="Repeat the schedule for good.")
    return schedule(loop(command))


def _read(context: click.Context, option: click.Parameter, path: Path | None) -> str | None:
    if path is None:
        return None
    text = read_text(path)
    parse_schedule(text, str(path))  # so that an error names the file
    return text
