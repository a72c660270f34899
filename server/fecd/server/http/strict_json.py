"""Messages as JSON. It refuses what protobuf's own reader would drop in silence."""

import io
import json
import re
from collections.abc import Iterable
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor

from fecd.values import CodingError

_MAX_VALUES = 50_000
_MAX_MESSAGE_CHARACTERS = 500
_BASE64 = re.compile(r"[A-Za-z0-9+/_\r\n-]*+={0,2}\s*")


def to_json(message: Any) -> bytes:
    """A message as JSON. Fields at their defaults are written too, so that `"ok": false` shows."""
    fields = json_format.MessageToDict(message, always_print_fields_with_no_presence=True)
    pieces = json.JSONEncoder().iterencode(fields)  # `dumps` would hold the GIL to the end
    text = io.StringIO()
    text.writelines(pieces)
    return text.getvalue().encode()


def from_json(data: bytes, message_class: Any) -> Any:
    """The message in some JSON.

    Raises CodingError for a misspelt field, bad base64, or a `true` in place of a number.
    """
    try:
        fields = _read_object(data)
        _check_values(fields, message_class.DESCRIPTOR.fields)
        return json_format.ParseDict(fields, message_class())
    except RecursionError:
        cause = "it is nested too deeply"
    except (ValueError, TypeError, json_format.ParseError) as error:
        cause = str(error)[:_MAX_MESSAGE_CHARACTERS].encode(errors="replace").decode()
    raise CodingError(f"the request's JSON is bad: {cause}")


def _read_object(data: bytes) -> dict[str, Any]:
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
