"""The server that a command talks to: the one named, or else one of its own."""

import contextlib
import os
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from fecd.cli.options import client_arguments, shared
from fecd.coding import BUILT_IN_NAMES, BlockCode, Codec, parse_code
from fecd.coding.codes import built_in_name, may_be_registered

if TYPE_CHECKING:
    from fecd.client import Client


def local_store() -> str:
    """The registry that a command uses when it has no --server."""
    from fecd.server.stores import default_store

    given: str | None = shared("store")
    if given is not None and not given.strip():
        raise click.UsageError("--store is empty: give a file's path or a database's address.")
    return given or os.environ.get("FECD_STORE", "").strip() or default_store()


@contextlib.contextmanager
def reachable_server() -> Iterator[dict[str, Any]]:
    """The arguments for either client."""
    if shared("server"):
        yield client_arguments()
        return
    refuse_link()
    import secrets

    from fecd.server import embedded

    # Its port is open to every user of this machine, and it holds this user's registry.
    token = secrets.token_urlsafe()
    with embedded(store=local_store(), tokens=f"admin:{token}") as address:
        yield {"address": address, "token": token}


@contextlib.contextmanager
def connect() -> Iterator["Client"]:
    """A client of the server that `reachable_server` gives."""
    from fecd.client import Client  # gRPC takes longer to import than most commands take to run

    with reachable_server() as arguments, Client(**arguments) as client:
        yield client


@contextlib.contextmanager
def coding_place(code: str | None) -> Iterator[tuple["Client | None", str | BlockCode | None]]:
    """The client, if a server was named, and the code as `fecd.stream.open` takes it."""
    if shared("server"):
        with connect() as client:
            yield client, code
        return

    refuse_link()
    if code is not None and may_be_registered(code.strip().lower()):
        name, found = find_code(code)
        yield None, name if name == built_in_name(found) else found
    else:
        yield None, code


@contextlib.contextmanager
def word_coder(code: str) -> Iterator[tuple[Any, BlockCode]]:
    """Something with a `Codec`'s `encode` and `decode`, and the code.

    It is the server, if one was named.
    """
    if not shared("server"):
        refuse_link()
        found = find_code(code)[1]
        yield Codec(found), found
        return
    with connect() as client:
        found = _fetch(client, code)[1]
        verbs = {
            verb: partial(getattr(client, verb), code, fingerprint=found.fingerprint)
            for verb in ("encode", "decode")
        }
        yield SimpleNamespace(**verbs), found


def refuse_link() -> None:
    """Raises UsageError if --link was given. It is for a command that has no --server."""
    if shared("link") is not None:
        raise click.UsageError("--link needs --server, since only a server keeps counts.")


def _fetch(client: "Client", code: str) -> tuple[str, BlockCode]:
    from fecd.stream import fetch_code

    return fetch_code(client, code)


def find_code(code: str) -> tuple[str, BlockCode]:
    """The name, which is empty for a spec, and the code.

    A server is started only if a registry must be asked.
    """
    key = code.strip().lower()
    if shared("server") or may_be_registered(key):
        with connect() as client:
            return _fetch(client, code)
    found = parse_code(key)
    return key if key in BUILT_IN_NAMES else built_in_name(found) or "", found


def line_code(spec: str) -> str | BlockCode:
    """What `Framer` and `Deframer` take: a standard's spec as it is, or else the code that it names."""
    from fecd.framing import is_frame_spec

    return spec if is_frame_spec(spec) else find_code(spec)[1]


def refuse_bare_format(spec: str) -> None:
    """Raises UsageError for a frame format's name with no brackets, which would be taken for a code's."""
    from fecd.framing import is_frame_spec

    if "(" not in spec and is_frame_spec(f"{spec}("):
        raise click.UsageError("a frame format needs brackets, as in 'ax100()' or 'ccsds(223)'.")
