"""A call's request and answer as bytes, in JSON or in protobuf.

The Connect library would translate them on the event loop, and a large one takes too long for that.
So its codecs here only pass the bytes on, and the call translates them, on a thread if need be.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

from fecd.server.http.strict_json import from_json, to_json
from fecd.server.service import LARGE_BYTES, Method, Service

_JSON_BYTE_NANOSECONDS = 1000  # where each value is short


@dataclass(frozen=True)
class Body:
    """The bytes of a request. Its answer is in the same format."""

    data: bytes
    is_json: bool

    async def read(self, service: Service, method: Method) -> Any:
        """The request. Raises CodingError if the bytes are not one."""
        if self.is_json:
            work = partial(from_json, self.data, method.request_type)
            return await _translate(service, len(self.data), work)
        if len(self.data) > LARGE_BYTES:
            return await service.parse_large(method, self.data)
        return method.parse(self.data)

    async def write(self, service: Service, response: Any) -> bytes:
        """The bytes of an answer."""
        if self.is_json:
            return bytes(await _translate(service, response.ByteSize(), partial(to_json, response)))
        return bytes(response.SerializeToString())


async def _translate(service: Service, size: int, work: partial[Any]) -> Any:
    pools = service.resources.pools
    return await pools.run(size * _JSON_BYTE_NANOSECONDS, work, pools.json)


@dataclass(frozen=True)
class _PassingCodec:
    format_name: str  # the last part of its content type

    def name(self) -> str:
        return self.format_name

    def decode(self, data: bytes | bytearray, message_class: Any) -> Any:
        return Body(bytes(data), is_json=self.format_name == "json")

    def encode(self, message: Any) -> bytes:
        return bytes(message)


CODECS = [_PassingCodec("json"), _PassingCodec("proto")]
