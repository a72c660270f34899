"""The tag that a key puts after each datagram: the start of its HMAC-SHA-256 (RFC 2104).

The key's two pads are hashed once, and each datagram starts from a copy of those states.
"""

import ctypes
import hashlib
from collections.abc import Callable
from functools import cache
from hmac import compare_digest
from typing import NamedTuple

TAG_BYTES = 16
_BLOCK_BYTES = 64
_INNER_PAD = 0x36
_OUTER_PAD = 0x5C
_OPENSSL_FUNCTIONS = ("SHA256_Init", "SHA256_Update", "SHA256_Final")


class Tagger(NamedTuple):
    """Adds and checks the tags of one key. A datagram whose tag is wrong is stripped to nothing."""

    add_tags: Callable[[list[bytes]], list[bytes]]
    strip_tags: Callable[[list[bytes]], list[bytes]]


def pads_of(key: bytes) -> tuple[bytes, bytes]:
    """The blocks that start the inner hash and the outer one."""
    if len(key) > _BLOCK_BYTES:
        key = hashlib.sha256(key).digest()
    block = key.ljust(_BLOCK_BYTES, b"\0")
    return bytes(byte ^ _INNER_PAD for byte in block), bytes(byte ^ _OUTER_PAD for byte in block)


def hashlib_tagger(key: bytes) -> Tagger:
    """One that calls `hashlib` for each datagram."""
    new_inner, new_outer = (hashlib.sha256(pad).copy for pad in pads_of(key))

    def tag_of(content: bytes) -> bytes:
        inner = new_inner()
        inner.update(content)
        outer = new_outer()
        outer.update(inner.digest())
        return outer.digest()[:TAG_BYTES]

    def strip_tag(datagram: bytes) -> bytes:
        content = datagram[:-TAG_BYTES]
        return content if compare_digest(tag_of(content), datagram[-TAG_BYTES:]) else b""

    return Tagger(
        add_tags=lambda datagrams: [each + tag_of(each) for each in datagrams],
        strip_tags=lambda datagrams: list(map(strip_tag, datagrams)),
    )


@cache
def openssl_sha256() -> tuple[int, ...] | None:
    """The addresses of SHA-256 in the OpenSSL that `hashlib` uses, unless Python hides them."""
    try:
        import _hashlib

        library = ctypes.CDLL(getattr(_hashlib, "__file__", None))
        functions = [getattr(library, name) for name in _OPENSSL_FUNCTIONS]
    except (ImportError, OSError, AttributeError):
        return None
    return tuple(ctypes.cast(function, ctypes.c_void_p).value or 0 for function in functions)
