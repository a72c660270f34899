"""The record that --trace names."""

from pathlib import Path

from fecd.channel import LinkRecord, read_record
from fecd.cli.display import tell


def read_trace(path: Path) -> LinkRecord:
    """Reads it here, since a server is never given a path. Tells the reader's notes."""
    record = read_record(path)
    for note in record.notes:
        tell(note)
    return record
