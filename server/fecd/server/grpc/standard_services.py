"""Health and reflection, which tools expect of any gRPC server."""

import asyncio
import contextlib
from functools import cache
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, text_format
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

STORE_SERVICE = "fecd.store"
_REFLECTION_V1 = "grpc.reflection.v1"


class Health(health.aio.HealthServicer):  # type: ignore[misc]
    """The standard health service, whose watches can be ended."""

    def __init__(self, server: grpc.aio.Server) -> None:
        super().__init__()
        self._closing: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        health_pb2_grpc.add_HealthServicer_to_server(self, server)

    async def report(self, service: str, *, serving: bool) -> None:
        """Sets the status that checks of `service` get."""
        statuses = health_pb2.HealthCheckResponse
        await self.set(service, statuses.SERVING if serving else statuses.NOT_SERVING)

    def end_watches(self) -> None:
        """Ends the open health watches, which a draining server would otherwise wait for in vain."""
        self._closing.set_result(None)

    async def Watch(self, request: Any, context: Any) -> None:
        """Sends each change of status, until the caller leaves or the server drains."""
        watching = asyncio.create_task(super().Watch(request, context))
        try:
            await asyncio.wait([watching, self._closing], return_when=asyncio.FIRST_COMPLETED)
            if watching.done():
                watching.result()
        finally:
            watching.cancel()


def add_reflection(server: grpc.aio.Server, service: str) -> None:
    """Adds both versions of reflection.

    They differ only in name, and the library has just the older.
    """
    _describe_v1()
    names = [
        service,
        health.SERVICE_NAME,
        reflection.SERVICE_NAME,
        f"{_REFLECTION_V1}.ServerReflection",
    ]
    reflection.enable_server_reflection(names, server)
    handler = grpc.stream_stream_rpc_method_handler(
        reflection.aio.ReflectionServicer(names).ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(names[-1], {"ServerReflectionInfo": handler})]
    )


@cache
def _describe_v1() -> None:
    pool = descriptor_pool.Default()
    with contextlib.suppress(KeyError):
        pool.FindServiceByName(f"{_REFLECTION_V1}.ServerReflection")
        return
    older = descriptor_pb2.FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    pool.Add(
        text_format.Parse(str(older).replace("v1alpha", "v1"), descriptor_pb2.FileDescriptorProto())
    )
