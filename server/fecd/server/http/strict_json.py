"""Messages as JSON. It refuses what protobuf's own reader would drop in silence."""

import json
import re
from collections.abc import Iterable
from typing import Any

from connectrpc.code import Code
from connectrpc.errors import ConnectError
from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor

_MAX_VALUES = 50_000  # each costs Python a few microseconds, on the event loop
_MAX_MESSAGE_CHARACTERS = 500
_BASE64 = re.compile(r"[A-Za-z0-9+/_\r\n-]*+={0,2}\s*")


class StrictJson:
    """A codec for the Connect library. A misspelt field is an error, and so are bad base64
    and a `true` in place of a number.
    """

    def name(self) -> str:
        """The last part of its content type."""
        return "json"

    def encode(self, message: Any) -> bytes:
        """Fields at their defaults are written too, so that `"ok": false` can be seen."""
        fields = json_format.MessageToDict(message, always_print_fields_with_no_presence=True)
        return json.dumps(fields).encode()

    def decode(self, data: bytes | bytearray, message_class: Any) -> Any:
        """The message. Raises ConnectError, with the cause."""
        try:
            fields = _read_object(data)
            _check_values(fields, message_class.DESCRIPTOR.fields)
            return json_format.ParseDict(fields, message_class())
        except RecursionError:
            cause = "it is nested too deeply"
        except (ValueError, TypeError, json_format.ParseError) as error:
            cause = str(error)[:_MAX_MESSAGE_CHARACTERS].encode(errors="replace").decode()
        raise ConnectError(Code.INVALID_ARGUMENT, f"the request's JSON is bad: {cause}")


def _read_object(data: bytes | bytearray) -> dict[str, Any]:
    if data.count(b",") > _MAX_VALUES:
        raise ValueError(f"it has over {_MAX_VALUES} values")
    fields = json.loads(data, object_pairs_hook=_without_repeats)
    if not isinstance(fields, dict):
        raise ValueError("it must be an object")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("it gives a field twice")
    return fields


def _check_values(fields: dict[str, Any], described: Iterable[FieldDescriptor]) -> None:
    for field in described:
        for name in {field.json_name, field.name} & fields.keys():
            given = fields[name]
            for value in given if isinstance(given, list) else [given]:
                _check_value(value, field)


def _check_value(value: object, field: FieldDescriptor) -> None:
    if isinstance(value, bool) and field.type != FieldDescriptor.TYPE_BOOL:
        raise ValueError(f"{field.json_name} cannot be true or false")
    is_bytes = field.type == FieldDescriptor.TYPE_BYTES
    if is_bytes and isinstance(value, str) and not _BASE64.fullmatch(value):
        raise ValueError(f"{field.json_name} must be in base64")
    if isinstance(value, dict) and field.message_type:
        _check_values(value, field.message_type.fields)
