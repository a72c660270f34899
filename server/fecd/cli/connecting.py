"""The server that a command talks to: the one named, or else one of its own."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from typing import Any

from fecd.cli.options import client_arguments, shared
from fecd.client import Client
from fecd.coding import BlockCode, LinearCode, parse_code


@contextlib.contextmanager
def reachable_server() -> Iterator[dict[str, Any]]:
    """The arguments for either client."""
    if shared("server"):
        yield client_arguments()
        return
    from fecd.server import default_store, embedded

    # Its port is open to every user of this machine, and it holds this user's registry.
    token = secrets.token_urlsafe()
    with embedded(
        store=os.environ.get("FECD_STORE", "").strip() or default_store(), tokens=f"admin:{token}"
    ) as address:
        yield {"address": address, "token": token}


@contextlib.contextmanager
def connect() -> Iterator[Client]:
    with reachable_server() as arguments, Client(**arguments) as client:
        yield client


def fetch_code(client: Client, code: str) -> tuple[str, BlockCode]:
    """The name, which is empty for a spec, and the code."""
    found = client.get_code(code)
    if found.spec:
        return found.name, parse_code(found.spec)
    return found.name, LinearCode.from_matrices(found.generator, found.parity_check, found.offset)
