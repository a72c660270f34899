"""Turns what a user gives into a version of a code, and registers the config file's codes."""

import time
from collections.abc import Sequence

from fecd.coding import BUILT_IN_NAMES, CodingError, LinearCode, parse_code
from fecd.coding.checks import quoted
from fecd.coding.codes import Word, built_in
from fecd.coding.notation import read_definitions
from fecd.hosting import RefusalError, StartupError
from fecd.server.service.audit import Author, log_changes
from fecd.server.settings import Settings
from fecd.server.stores import POLL_SECONDS, Edit, Store, Version, edits, open_store

# A change waits this long before anything relies on it. A worker whose view of the store is older
# reads the store before it uses a registered code.
NOTICE_SECONDS = 4 * POLL_SECONDS
_CONFIG_FILE = Author(caller="", peer="the config file")


def define(
    generator: Sequence[Word] = (),
    parity_check: Sequence[Word] = (),
    spec: str = "",
    offset: str = "",
) -> Version:
    """The code that a spec gives, or one or both matrices."""
    if bool(spec) == bool(generator or parity_check):
        raise CodingError(
            "define a code either by a spec, or by a generator or parity-check matrix"
        )
    code = (
        parse_code(spec)
        if spec
        else LinearCode.from_matrices(generator or None, parity_check or None)
    )
    if offset:
        code = code.with_offset(offset)
        spec = spec and f"{spec.strip()}.offset('{code.offset}')"
    return Version.of(code, spec.strip())


def is_the_built_in(name: str, version: Version) -> bool:
    """Whether the name is built in, and means this very code. There is then nothing to store."""
    return name in BUILT_IN_NAMES and built_in(name).fingerprint == version.fingerprint


def open_with_configured_codes(settings: Settings) -> Store:
    """Opens the store and registers the config file's codes. Raises StartupError if it cannot."""
    store = open_store(settings.store)
    try:
        register_configured_codes(store, settings)
    except StartupError:
        store.close()
        raise
    return store


def register_configured_codes(store: Store, settings: Settings) -> None:
    """Registers or replaces the config file's codes, all or none. Raises StartupError if it cannot."""

    def change(wanted: dict[str, Edit]) -> list[str]:
        """Makes the edits, and returns the names that then have a version to promote."""
        changes = store.change(wanted, settings.max_codes)
        log_changes(_CONFIG_FILE, changes)
        rows = [each.after for each in changes.values() if each.after]
        return [row.name for row in rows if row.announced == versions[row.name]]

    versions = _configured_versions(settings)
    try:
        announced = change(
            {name: edits.register(name, each, "", replace=True) for name, each in versions.items()}
        )
        if announced:
            time.sleep(NOTICE_SECONDS if store.shared else 0)
            change({name: edits.promote(name, versions[name]) for name in announced})
    except (CodingError, RefusalError) as error:
        raise StartupError(str(error)) from None


def _configured_versions(settings: Settings) -> dict[str, Version]:
    versions = {}
    for name, given in settings.codes.items():
        try:
            versions[edits.check_name(name)] = define(**read_definitions(**dict(given)))
        except (CodingError, OSError) as error:
            raise StartupError(f"the configured code {quoted(name)}: {error}") from None
    return {name: each for name, each in versions.items() if not is_the_built_in(name, each)}
