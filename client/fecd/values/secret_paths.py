"""How an error names a secret's file that cannot be read, when the secret may stand in its place."""

import os
import re

_FILE_WITH_A_SUFFIX = re.compile(r"[^\n]{1,250}\.[a-z]{2,5}")
_HIDDEN = "*** (hidden, in case it is the secret itself and not a file's name)"


def shown_path(path: str | bytes | os.PathLike[str]) -> str:
    """The path if it ends like a file's name. Otherwise only its folder, if there is one.

    >>> shown_path("certs/server.pem")
    'certs/server.pem'
    >>> shown_path("9f2c4e1ab7d35086")[:3]
    '***'
    """
    text = os.fsdecode(path)
    if _FILE_WITH_A_SUFFIX.fullmatch(text):
        return text
    folder = os.path.dirname(text)
    return os.path.join(folder, _HIDDEN) if os.path.isdir(folder) else _HIDDEN
