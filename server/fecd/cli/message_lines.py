"""Messages as lines of JSON."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields

from fecd.coding import CodingError
from fecd.coding.checks import quoted
from fecd.values import Message, StandardFrame

MAX_LINE_BYTES = 8192

_KEYS = {field.name for field in fields(StandardFrame)}
_EXAMPLE = '{"payload": "01ff"}'


def write_message(message: Message) -> bytes:
    """Its line."""
    values = {field.name: getattr(message, field.name) for field in fields(message)}
    values = {"address": message.address} | values | {"payload": message.payload.hex()}
    return json.dumps(values).encode() + b"\n"


def read_message(line: bytes) -> Message:
    """The message on a line. Raises CodingError if it is not one for sure."""
    if len(line) > MAX_LINE_BYTES:
        raise CodingError(f"it is longer than {MAX_LINE_BYTES} bytes")
    try:
        values = json.loads(line.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except CodingError:
        raise
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise CodingError(f"it is not JSON in UTF-8 with one object, such as {_EXAMPLE}")
    if not isinstance(values.get("payload"), str):
        raise CodingError(f"it has no payload of hex digits in quotes, as in {_EXAMPLE}")
    for key in values.keys() - _KEYS:  # a misspelt address would go to device 0
        raise CodingError(f"it has the unknown key {quoted(key)}")
    address = values.get("address", 0)
    if type(address) is not int:
        raise CodingError("its address is not a whole number")
    try:
        return Message(bytes.fromhex(values["payload"]), address)
    except ValueError:
        raise CodingError("its payload is not pairs of hex digits") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values = dict(pairs)
    if len(values) < len(pairs):
        raise CodingError("it gives a key twice")
    return values


def bounded_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each line as soon as it ends. One that is too long is cut short, just past the limit."""
    held = b""
    for chunk in chunks:
        *lines, held = (held + chunk).split(b"\n")
        held = held[: MAX_LINE_BYTES + 1]
        yield from lines
    if held:
        yield held
