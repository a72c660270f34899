"""Takes secrets out of text that quotes what a user gave."""

import re

# Each pattern's group is kept, and the rest of its match is the secret.
_SECRETS = [
    re.compile(r"(-----BEGIN [A-Z0-9 ]+-----).*?(?=-----END |\Z)", re.DOTALL | re.IGNORECASE),
    re.compile(r"(//[^\s:/@]*:)\S+(?=@)"),
    re.compile(r"((?<![^\s'\"(])[\w.-]+:)(?!//)\S+(?=@)"),  # an address with no scheme
    re.compile(r"(password\s*=\s*)\S+", re.IGNORECASE),
    re.compile(r"((?<![\w/.-])(?:admin|use):)[^\s,'\")]+"),
]


def mask_secrets(text: str) -> str:
    """The text with *** for each PEM key, each password in an address, and each role's token.

    >>> mask_secrets("cannot reach postgresql://fecd:hunter2@db/codes with admin:abc")
    'cannot reach postgresql://fecd:***@db/codes with admin:***'
    """
    for secret in _SECRETS:
        text = secret.sub(r"\1***", text)
    return text
