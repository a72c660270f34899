"""The headers that a caller may add to its calls."""

import re
from collections.abc import Iterable, Mapping

from fecd.client.errors import InvalidInputError, WrongTypeError
from fecd.client.inputs import as_text
from fecd.values import LINK_HEADER, LINK_NAME_RULE, is_link_name

Headers = tuple[tuple[str, str | bytes], ...]
Metadata = Mapping[str, str | bytes] | Iterable[tuple[str, str | bytes]]

_NAME = re.compile(r"(?!grpc-)[a-z0-9_.-]+")


def link_headers(link: str | None) -> Headers:
    """The header that names a link. Raises InvalidInputError for a bad name."""
    if link is None:
        return ()
    if not is_link_name(as_text("the link", link)):
        raise InvalidInputError(LINK_NAME_RULE)
    return ((LINK_HEADER, link),)


def own_headers(metadata: Metadata | None) -> Headers:
    """A caller's headers, with their names in lower case. An error never shows a value."""
    try:
        pairs = metadata.items() if isinstance(metadata, Mapping) else metadata or ()
        headers = tuple((name.lower(), value) for name, value in pairs)
    except (TypeError, ValueError, AttributeError):
        raise WrongTypeError("metadata must map each header's name to its value") from None
    for name, value in headers:
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InvalidInputError(
                "a header's name must be letters, digits and _.-, and not start with grpc-"
            )
        is_text = isinstance(value, str) and value.isascii() and value.isprintable()
        if not (isinstance(value, bytes) if name.endswith("-bin") else is_text):
            raise InvalidInputError(
                f"the header {name} must be one line of ASCII, or bytes if its name ends in -bin"
            )
    return headers
