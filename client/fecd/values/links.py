"""The names that callers give their links, so that each link has its own counts."""

import re

PRACTICE_HEADER = "fecd-practice"
PRACTICE = "_practice"  # starts the labels of such calls; no user's name can
LINK_HEADER = "fecd-link"
LINK_NAME_RULE = (
    "a link's name is up to 64 ASCII letters, digits and . _ : / -, "
    "and starts with a letter or a digit"
)


def is_link_name(name: str) -> bool:
    """Whether the name follows `LINK_NAME_RULE`."""
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._:/-]{0,63}", name) is not None
