"""The JSON that clients send, read as Toxiproxy reads it."""

import json
import logging
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fecd.net.toxiproxy.errors import ApiError

MAX_BODY_BYTES = 1 << 20
_Name = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f/]*$")]
_Address = Annotated[str, Field(max_length=300, pattern=r"^[!-~]*$")]
B = TypeVar("B", bound="Body")

_log = logging.getLogger("fecd.proxy")


class Body(BaseModel):
    """A request's JSON. As in Go, a key may have any letter case, and a null is the same as no key."""

    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)
    echoed: ClassVar[
        tuple[str, ...]
    ] = ()  # keys that clients send back to us, and that mean nothing

    @classmethod
    def read(cls: type[B], given: object) -> B:
        """Checks some JSON against this class. Raises ApiError, which names the field at fault."""
        if not isinstance(given, dict):
            raise ApiError("bad request body: expected a JSON object")
        fields = {key.lower(): value for key, value in given.items() if value is not None}
        try:
            body = cls.model_validate(fields)
        except ValidationError as error:
            first = error.errors()[0]
            raise ApiError(f"bad request body: {first['loc'][0]}: {first['msg'].lower()}") from None

        # Toxiproxy ignores them, so its users' files may have some.
        unknown = [key[:50] for key in fields if key not in (*cls.model_fields, *cls.echoed)]
        if unknown:
            _log.warning("ignoring fields that mean nothing here", extra={"fields": unknown[:10]})
        return body

    @property
    def given(self) -> dict[str, Any]:
        """The fields that the client sent."""
        return self.model_dump(exclude_unset=True)


class ProxyBody(Body):
    """A proxy's fields. Toxiproxy lacks `protocol` and `seed`."""

    echoed = ("toxics",)

    name: _Name = ""
    listen: _Address = ""
    upstream: _Address = ""
    enabled: bool = True
    protocol: Literal["tcp", "udp"] = "tcp"
    seed: int | None = Field(None, ge=0, lt=1 << 64)


class ToxicBody(Body):
    """A toxic. Its type says what its attributes are."""

    name: _Name = ""
    type: str = ""
    stream: str = "downstream"
    toxicity: float = Field(1.0, ge=0, le=1)
    attributes: dict[str, Any] = Field(default_factory=dict)


def read_json(text: str | bytes) -> Any:
    """Parses a request's body. Raises ApiError if it is not JSON."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ApiError(f"bad request body: {error}") from None
