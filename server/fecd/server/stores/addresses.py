"""Tells a file's path from a database's address.

No message here repeats the address, which may hold a password.
"""

import re
from typing import Any

from fecd.hosting import StartupError

_URL = ("postgresql://", "postgres://")
_KEYWORDS = re.compile(
    r"\s*(host|hostaddr|port|dbname|user|password|passfile|service|ssl\w+|connect_timeout|application_name|options|target_session_attrs)\s*="
)
_LOOKALIKE = re.compile(
    r"://|^\W*(jdbc|postgres(ql)?|psql|pgsql)[: ]|^\W*[\w ]+=|(password|pwd)\s*=|^\W*[\w.-]+:\d+(/|$)",
    re.IGNORECASE,
)
# USER:PASSWORD@HOST after any slip in the scheme. A file of such a name needs /, ./, ../ or ~/ first.
_BROKEN_URL = re.compile(r"(?!(\.{0,2}|~)/(?!/)).*:.*@|\W*postgres(ql)?\W?//", re.IGNORECASE)
_ADVICE = "give a file's path, a postgresql:// URL, or libpq's host=... dbname=..., with no quotes around it"


def is_postgres(location: str) -> bool:
    """Whether it is a PostgreSQL URL, or libpq's keywords."""
    return location.strip().startswith(_URL) or bool(_KEYWORDS.match(location))


def is_path(location: str) -> bool:
    """Whether it can only be a file's path."""
    is_lookalike = _LOOKALIKE.search(location) or _BROKEN_URL.match(location)
    return not (location == ":memory:" or is_postgres(location) or is_lookalike)


def refuse_lookalike(location: str) -> StartupError:
    """The error for what looks like a database's address, but is not one that we take."""
    scheme = re.match(r"([a-z][\w+]{0,20})://", location)
    if scheme:
        return StartupError(
            f"the store must be a file's path or a postgresql:// URL, not a {scheme[1]}:// URL"
        )
    return StartupError(
        f"the store looks like a database's address, but is not one that fecd takes: {_ADVICE}"
    )


def postgres_parameters(location: str) -> dict[str, Any]:
    """The connection's keywords. Raises StartupError for an address that does not parse."""
    from psycopg import Error, conninfo

    invalid = StartupError(
        "the store is not a valid PostgreSQL address; in a URL, write a password's @ / ? # % as "
        "%40 and so on"
    )
    try:
        given = conninfo.conninfo_to_dict(location.strip())
    except (Error, ValueError):
        raise invalid from None
    # Such a character splits a URL in the wrong place, and libpq would then quote a piece of the
    # password as a host.
    shown = " ".join(str(given.get(name, "")) for name in ("host", "dbname"))
    if re.search(r"\S@|=|://", shown) or not re.fullmatch(r"[\d,]*", str(given.get("port", ""))):
        raise invalid
    return dict(given)
