"""The record that --trace names."""

import logging
from pathlib import Path

import click

from fecd.channel import LinkRecord, fit_losses, read_record
from fecd.cli.display import tell

_log = logging.getLogger("fecd")


def read_trace(path: Path | None, host: str | None) -> LinkRecord | None:
    """Reads it here, since a server is never given a path. Gives the warnings that `fit` would."""
    if path is None:
        if host is not None:
            raise click.UsageError("--trace-host needs --trace.")
        return None
    record = read_record(path, host)
    record.check_replayable()
    tell(f"{path}: {record.description}")
    for warning in fit_losses(record).warnings:
        _log.warning(warning)
    return record
