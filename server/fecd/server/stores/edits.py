"""The rules for changing the registry. Each function gives an edit for `Store.change`.

`caller` is the name of the admin who asks. An admin with no name may change every code.
"""

import re

from fecd.coding import BUILT_IN_NAMES, CodingError, UnknownCodeError
from fecd.coding.checks import quoted
from fecd.coding.codes import may_be_registered
from fecd.hosting import CALLER_NAME, CALLER_NAME_RULE, Reason, RefusalError
from fecd.server.stores.records import KEPT_VERSIONS, StoredCode, Version
from fecd.server.stores.store import Edit

NAME = re.compile(r"[a-z][a-z0-9_-]{0,63}")


def check_name(name: str) -> str:
    """The name in lower case. Raises CodingError if a code may not have it."""
    if not (name.isascii() and NAME.fullmatch(name.lower())):
        raise CodingError(
            f"the name {quoted(name)} must be a letter, then up to 63 letters, digits, - or _"
        )
    return name.lower()


def register(name: str, version: Version, caller: str, *, replace: bool) -> Edit:
    """Stores a new name. With `replace`, it announces a new version of a name that is taken."""

    def edit(row: StoredCode | None) -> StoredCode:
        if row is None and name in BUILT_IN_NAMES:
            raise RefusalError(
                Reason.CODE_EXISTS, f"{name!r} is already the name of a different built-in code"
            )
        if row is None:
            return StoredCode(name, version, owner=caller)
        if row.newest.fingerprint == version.fingerprint:
            return row
        if not replace:
            raise RefusalError(
                Reason.CODE_EXISTS,
                f"{name!r} is already the name of a different registered code; "
                "ask to replace it, and its frames will still decode",
            )
        _check_owner(row, caller)
        return row._replace(announced=version)

    return edit


def promote(name: str, version: Version) -> Edit:
    """Makes an announced version the newest. The oldest is dropped if there are too many."""

    def edit(row: StoredCode | None) -> StoredCode:
        if row and row.newest.fingerprint == version.fingerprint:
            return row
        if not (row and row.announced and row.announced.fingerprint == version.fingerprint):
            raise RefusalError(
                Reason.CHANGED_MEANWHILE,
                f"another caller changed {name!r} while it was being replaced, so this version was "
                "not stored; look at the code, and replace it again if need be",
            )
        earlier = _without((row.newest, *row.earlier), version.fingerprint)[:KEPT_VERSIONS]
        return row._replace(newest=version, earlier=earlier, announced=None, was_replaced=True)

    return edit


def delete(name: str, fingerprint: str, caller: str, known_names: list[str]) -> Edit:
    """Removes a name, or with a `fingerprint`, one of its earlier versions."""

    def edit(row: StoredCode | None) -> StoredCode | None:
        if row is None:
            raise UnknownCodeError(name, known_names)
        _check_owner(row, caller)
        if not fingerprint:
            return None
        if fingerprint == row.newest.fingerprint:
            raise RefusalError(
                Reason.VERSION_IS_NEWEST,
                f"that is the newest version of {name!r}, which callers encode with; replace it "
                "first, or give no fingerprint to delete the whole code",
            )
        kept = _without(row.earlier, fingerprint)
        if kept == row.earlier:
            raise RefusalError(
                Reason.FINGERPRINT_MISMATCH,
                f"the code {name!r} has no version with the fingerprint {quoted(fingerprint)}",
            )
        return row._replace(earlier=kept)

    return edit


def set_owner(name: str, owner: str, caller: str, known_names: list[str]) -> Edit:
    """Gives a code to another owner, or with an empty `owner`, opens it to every admin."""
    new_owner = _check_owner_name(owner)

    def edit(row: StoredCode | None) -> StoredCode:
        if row is None:
            raise UnknownCodeError(name, known_names)
        if row.owner != new_owner:  # so that the giver's retry succeeds
            _check_owner(row, caller)
        return row._replace(owner=new_owner)

    return edit


def restore(saved: StoredCode, caller: str) -> Edit:
    """Stores a code of a backup. If it is there already, it gains the owner and versions that it lacks."""
    name = saved.name
    if name != check_name(name):
        raise CodingError(f"the name {name!r} in the backup must be in lower case")
    if saved.owner != _check_owner_name(saved.owner):
        raise CodingError(f"the owner of {name!r} in the backup must be in lower case")

    def edit(row: StoredCode | None) -> StoredCode:
        # A user's code may be older than the built-in one of its name, which it then hides from all.
        if row is None and name in BUILT_IN_NAMES and (caller or not may_be_registered(name)):
            raise RefusalError(Reason.CODE_EXISTS, f"{name!r} is the name of a built-in code")
        if row and row.newest.fingerprint != saved.newest.fingerprint:
            raise RefusalError(
                Reason.CODE_EXISTS,
                f"{name!r} is already the name of a different code; delete it, and restore again",
            )
        if row and row.owner and saved.owner and row.owner != saved.owner:
            raise RefusalError(
                Reason.CODE_EXISTS,
                f"{name!r} belongs to {row.owner}, but in the backup to {saved.owner}; "
                "change its owner with `fecd codes set-owner`, and restore again",
            )
        merged = _merged(row, saved) if row else saved
        if merged != row:
            _check_owner(merged, caller)
        return merged

    return edit


def _merged(row: StoredCode, saved: StoredCode) -> StoredCode:
    earlier = {version.fingerprint: version for version in (*row.earlier, *saved.earlier)}
    return row._replace(
        newest=row.newest._replace(spec=row.newest.spec or saved.newest.spec),
        owner=row.owner or saved.owner,
        earlier=tuple(earlier.values())[:KEPT_VERSIONS],
        was_replaced=row.was_replaced or saved.was_replaced,
    )


def _without(versions: tuple[Version, ...], fingerprint: str) -> tuple[Version, ...]:
    return tuple(version for version in versions if version.fingerprint != fingerprint)


def _check_owner_name(owner: str) -> str:
    """The owner in lower case. It is not quoted in the error, since it may be a token."""
    if owner and not CALLER_NAME.fullmatch(owner):
        raise CodingError(f"an owner is the name of a token: {CALLER_NAME_RULE}")
    return owner.lower()


def _check_owner(row: StoredCode, caller: str) -> None:
    if caller and row.owner and caller != row.owner:
        raise RefusalError(
            Reason.NOT_THE_OWNER, f"the code {row.name!r} belongs to {row.owner}, not to {caller}"
        )
