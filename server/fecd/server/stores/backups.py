"""The registry as text, as docs/formats.md gives it: a line of JSON for the whole, and one for each code."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from fecd.coding import CodingError, parse_code
from fecd.hosting import RefusalError
from fecd.server.stores.records import KEPT_VERSIONS, StoredCode, Version

_FORMAT = 1


def backup_lines(rows: Sequence[StoredCode]) -> Iterator[str]:
    """The lines of a backup, each with its newline."""
    yield json.dumps({"fecd_backup": _FORMAT, "codes": len(rows)}) + "\n"
    for row in rows:
        newest = {"fingerprint": row.newest.fingerprint, "definition": row.newest.definition}
        yield json.dumps({"name": row.name, **newest, **row.details()}) + "\n"


def read_backup(text: str) -> list[StoredCode]:
    """The codes in a backup. Raises CodingError, with the line, unless all of it is good."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    count = _read_count(lines[0][1] if lines else "")
    rows = [_read_row(number, line) for number, line in lines[1:]]
    names = {row.name for row in rows}
    if not count == len(rows) == len(names):
        raise CodingError(
            f"the backup should have {count} codes, but has {len(names)} in {len(rows)} lines: "
            "was it cut short, or edited?"
        )
    return rows


def _read_count(first_line: str) -> Any:
    try:
        head = json.loads(first_line.removeprefix("\ufeff"))
        version, count = head["fecd_backup"], head["codes"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise CodingError("this is not a backup: `fecd codes backup` writes one") from None
    if version != _FORMAT:
        raise CodingError(f"the backup has format {version!r:.40}, and this fecd reads {_FORMAT}")
    return count


def _read_row(number: int, line: str) -> StoredCode:
    try:
        fields = json.loads(line)
        newest = Version(fields["fingerprint"], fields["definition"])
        row = StoredCode(fields["name"], newest).with_details(fields)
        if _is_sound(row):
            return row._replace(announced=None)  # no frame was encoded with it
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, RefusalError):
        pass
    raise CodingError(f"line {number} of the backup is damaged")


def _is_sound(row: StoredCode) -> bool:
    versions = row.newest, *row.earlier
    texts = row.name, row.owner, *(text for version in versions for text in version)
    if len(row.earlier) > KEPT_VERSIONS or not all(isinstance(text, str) for text in texts):
        return False
    codes = [version.parse(row.name) for version in versions]
    pairs = zip(versions, codes, strict=True)
    return all(not version.spec or parse_code(version.spec) == code for version, code in pairs)
