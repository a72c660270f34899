"""JSON objects in matrix files. No key of one is passed over in silence."""

import json
import logging
import re
from collections.abc import Iterable
from typing import Any

from fecd.coding.checks import CodingError, quoted

_REMARK_LINE = re.compile(r"(?m)^[ \t]*+(?:#|//|```).*")
_OBJECT_START = re.compile(r'\s*\{\s*"')

_log = logging.getLogger("fecd")


def read_object(text: str) -> dict[str, Any] | None:
    """The members of the JSON object that is the whole of `text`, or None if it is no object."""
    text = _REMARK_LINE.sub("", text)
    if not _OBJECT_START.match(text):
        return None
    try:
        members: dict[str, Any] = json.loads(text, object_pairs_hook=_refuse_repeats)
    except CodingError:
        raise
    except (ValueError, RecursionError) as error:
        raise CodingError(f"the file is not valid JSON: {error}") from None
    return members


def only_matrix(members: dict[str, Any]) -> str:
    """The key of the object's one list."""
    keys = [key for key, value in members.items() if isinstance(value, list)]
    if len(keys) != 1:
        raise CodingError(
            f"a JSON object must hold exactly one matrix, and this has {quoted(keys)}"
        )
    return keys[0]


def warn_of_unused(keys: Iterable[str]) -> None:
    """Logs a warning that names the keys, if there are any."""
    listed = ", ".join(map(quoted, sorted(keys)[:20]))
    if listed:
        _log.warning(f"these keys of the file were not used: {listed}")


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) != value:
            raise CodingError(f"the key {quoted(key)} is given twice")
    return members
