"""The rules for registering a code, whether it comes from an RPC or from the config file."""

import re
from collections.abc import Sequence

from fecd.coding import BUILT_IN_NAMES, BlockCode, CodingError, LinearCode, parse_code
from fecd.coding.checks import quoted
from fecd.coding.codes import Word, built_in
from fecd.coding.notation import read_definitions
from fecd.hosting import Reason, RefusalError, StartupError
from fecd.server.settings import Settings
from fecd.server.stores import Store, open_store

NAME = re.compile(r"[a-z][a-z0-9_-]{0,63}")


def check_name(name: str) -> str:
    """The name in lower case. Raises CodingError if a code may not have it."""
    if not (name.isascii() and NAME.fullmatch(name.lower())):
        raise CodingError(
            f"the name {quoted(name)} must be a letter, then up to 63 letters, digits, - or _"
        )
    return name.lower()


def define(
    generator: Sequence[Word] = (),
    parity_check: Sequence[Word] = (),
    spec: str = "",
    offset: str = "",
) -> BlockCode:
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
    return code.with_offset(offset) if offset else code


def register(store: Store, name: str, code: BlockCode, max_codes: int) -> None:
    """Stores the code. Raises RefusalError if the name belongs to a different one."""
    if name in BUILT_IN_NAMES:
        kind = "built-in"
        holder = built_in(name)
    else:
        kind = "registered"
        holder = store.add(name, code, max_codes)
    if holder != code:
        raise RefusalError(
            Reason.CODE_EXISTS, f"{name!r} is already the name of a different {kind} code"
        )


def open_with_configured_codes(settings: Settings) -> Store:
    """Opens the store and registers the config file's codes. Raises StartupError if it cannot."""
    store = open_store(settings.store)
    where = ""
    try:
        store.fingerprints()  # connects
        for name, given in settings.codes.items():
            where = f"the configured code {quoted(name)}: "
            code = define(**read_definitions(**dict(given)))
            register(store, check_name(name), code, settings.max_codes)
    except (CodingError, RefusalError, OSError) as error:
        store.close()
        raise StartupError(f"{where}{error}") from None
    return store
