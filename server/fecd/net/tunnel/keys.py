"""A tunnel's key."""

import contextlib
import hmac
from pathlib import Path

from fecd.coding import CodingError, LimitError
from fecd.coding.notation import decode_text

ADVISED_KEY_BYTES = 16
_MAX_KEY_BYTES = 4096


def read_key(path: str | Path) -> bytes:
    """The key in a file: a text file's text, without the space around it, or any other's bytes."""
    if str(path) in ("", "."):  # pathlib turns the first into the second
        raise CodingError("key_file is empty: name a file, or leave it out")
    try:
        with open(path, "rb") as file:
            key = file.read(_MAX_KEY_BYTES + 1)
    except OSError as error:
        # The name is left out, since it may be the key itself, given by mistake.
        failure = OSError(error.errno, f"cannot read the key file: {error.strerror}")
    else:
        return _key_in(key, path)
    raise failure  # out here, so that it does not carry the first error along


def _key_in(key: bytes, path: str | Path) -> bytes:
    """The key in a file's bytes, however its text was saved."""
    if len(key) > _MAX_KEY_BYTES:
        raise LimitError(f"{path} is larger than a key file's limit of {_MAX_KEY_BYTES} bytes")
    with contextlib.suppress(CodingError):
        text = decode_text(key).strip()
        # Random bytes can pass for text in some encoding, but not for plain ASCII or UTF-8.
        if (text.isascii() or text.encode() in key) and "".join(text.split()).isprintable():
            key = text.encode()
    if not key:
        raise CodingError(f"{path} holds no key")
    return key


def direction_key(key: bytes | None, sending_end: str) -> bytes | None:
    """The key for what one end sends.

    Each direction has its own, so that no datagram can be turned back.
    """
    return key and hmac.digest(key, f"fecd tunnel {sending_end}".encode(), "sha256")
