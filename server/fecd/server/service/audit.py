"""The log lines for each change to the registry, and for each refusal of one."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fecd.hosting import reason_for
from fecd.server.stores import Change
from fecd.values import mask_secrets

_LONGEST_NAME = 80

_log = logging.getLogger("fecd.audit")


class Author(NamedTuple):
    """Who asks for a change: the name of their token, if it has one, and where they call from."""

    caller: str
    peer: str


def log_changes(author: Author, changes: Mapping[str, Change]) -> None:
    """Logs a line for each name that changed."""
    for name, change in changes.items():
        if change.is_real:
            event, fingerprint = _describe(change)
            facts = {"code": name, "fingerprint": fingerprint}
            if change.before and change.after and change.before.owner != change.after.owner:
                facts |= {"owner": change.after.owner, "owner_before": change.before.owner}
            _log.info(event, extra={**author._asdict(), **facts})


@contextlib.contextmanager
def logging_refusal(author: Author, method: str, code: str = "") -> Iterator[None]:
    """Logs the error that leaves the block, if one does."""
    try:
        yield
    except Exception as error:
        facts = {
            "method": method,
            "reason": reason_for(error).name,
            "cause": mask_secrets(str(error)),
        }
        if code:
            facts["code"] = code[:_LONGEST_NAME]
        _log.info("refused a change to the registry", extra={**author._asdict(), **facts})
        raise


def _describe(change: Change) -> tuple[str, str]:
    """What happened, and to which version."""
    before, after = change
    if not (before and after):
        either = before or after
        assert either
        return "registered a code" if after else "deleted a code", either.newest.fingerprint
    if after == before._replace(owner=after.owner):
        return "changed a code's owner", after.newest.fingerprint
    if after.announced and after.announced != before.announced:
        return "announced a version", after.announced.fingerprint
    if before.announced == after.newest:
        return "replaced a code", after.newest.fingerprint
    kept = {version.fingerprint for version in (after.newest, *after.earlier)}
    for version in (before.newest, *before.earlier):
        if version.fingerprint not in kept:
            return "deleted a version", version.fingerprint
    return "restored a code's owner and versions", after.newest.fingerprint
