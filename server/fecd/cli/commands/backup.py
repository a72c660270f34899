"""`fecd codes backup` and `fecd codes restore`.

With no --server they use the store directly, so that no limit on a message applies.
"""

import contextlib
import sys
from collections.abc import Iterator

import click

from fecd.cli.connecting import connect, local_store
from fecd.cli.display import counted, print_json
from fecd.cli.failures import CommandError
from fecd.cli.files import Source
from fecd.cli.options import json_option, server_options, shared
from fecd.coding.notation import decode_text
from fecd.hosting import RefusalError
from fecd.server.stores import Store, backup_lines, edits, open_store, read_backup

_MAX_BACKUP_BYTES = 4 << 30


@click.command()
@server_options
def backup() -> None:
    """Write the registry to standard output, with owners and earlier versions.

    \b
    fecd codes backup > codes.jsonl
    """
    if shared("server"):
        with connect() as client:
            text = client.backup_codes()
    else:
        with _local_store() as store:
            if not store.may_hold_codes:
                raise CommandError(f"there is no registry at {local_store()}")
            text = "".join(backup_lines(store.rows()))
    click.echo(text, nl=False)


@click.command()
@click.argument("file")
@json_option
@server_options
def restore(file: str) -> None:
    """Store every code of a backup, or none. FILE may be - for standard input.

    A name that the registry already has must be for the same code, and not have another owner.
    """
    text = decode_text(b"".join(Source(file).chunks()), _MAX_BACKUP_BYTES)
    if shared("server"):
        with connect() as client:
            restored = client.restore_codes(text)
    else:
        wanted = {row.name: edits.restore(row, caller="") for row in read_backup(text)}
        with _local_store() as store:
            changes = store.change(wanted, max_codes=sys.maxsize)
        restored = [name for name, change in changes.items() if change.is_real]
    if shared("json"):
        print_json({"restored": restored})
    else:
        click.echo(f"restored {counted(len(restored), 'code')}; any others were already there")


@contextlib.contextmanager
def _local_store() -> Iterator[Store]:
    try:
        with contextlib.closing(open_store(local_store())) as store:
            yield store
    except RefusalError as refusal:
        raise CommandError(str(refusal)) from None
