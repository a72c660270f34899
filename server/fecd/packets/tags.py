"""The tag that a key puts after each datagram: the start of its HMAC-SHA-256 (RFC 2104)."""

import hashlib
from hmac import compare_digest

TAG_BYTES = 16
_BLOCK_BYTES = hashlib.sha256().block_size
_INNER_PAD = 0x36
_OUTER_PAD = 0x5C


class Tagger:
    """Adds and checks the tags of one key.

    It hashes the key's two pads once, and copies those states. `hmac.digest` takes twice as long.
    """

    def __init__(self, key: bytes) -> None:
        if len(key) > _BLOCK_BYTES:
            key = hashlib.sha256(key).digest()
        block = key.ljust(_BLOCK_BYTES, b"\0")
        self._new_inner = hashlib.sha256(bytes(byte ^ _INNER_PAD for byte in block)).copy
        self._new_outer = hashlib.sha256(bytes(byte ^ _OUTER_PAD for byte in block)).copy

    def add_tags(self, datagrams: list[bytes]) -> list[bytes]:
        """Each, followed by its tag."""
        return list(map(bytes.__add__, datagrams, self._tags(datagrams)))

    def strip_tags(self, datagrams: list[bytes]) -> list[bytes]:
        """Each without its tag, or empty if that is wrong."""
        contents = [datagram[:-TAG_BYTES] for datagram in datagrams]
        for place, tag in enumerate(self._tags(contents)):
            if not compare_digest(tag, datagrams[place][-TAG_BYTES:]):
                contents[place] = b""
        return contents

    def _tags(self, contents: list[bytes]) -> list[bytes]:
        tags = []
        for content in contents:
            inner = self._new_inner()
            inner.update(content)
            outer = self._new_outer()
            outer.update(inner.digest())
            tags.append(outer.digest()[:TAG_BYTES])
        return tags
