"""The gRPC service that changes a proxy's models and reads its counts."""

import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict
from typing import Any

import grpc

from fecd.hosting import Secrets, check_address, check_free, is_loopback
from fecd.hosting.rpc import Tokens, listen, rich_status, tls_credentials
from fecd.net.proxy.route import Route
from fecd.v1 import proxy_pb2 as pb
from fecd.v1 import proxy_pb2_grpc

_OPTIONS = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", 1 << 16)]

_log = logging.getLogger("fecd.proxy")


class Control:
    def __init__(
        self,
        route: Route,
        set_model: Callable[[str, str | None], object],
        secrets: Secrets,
    ) -> None:
        self._route, self._set_model = route, set_model
        self._tokens, self._credentials, self._has_client_ca = (
            Tokens(secrets),
            tls_credentials(secrets),
            secrets.tls_client_ca,
        )

    @contextlib.asynccontextmanager
    async def serving(self, address: str) -> AsyncIterator[str]:
        check_free(check_address(address))
        if not (is_loopback(address) or self._tokens.required or self._has_client_ca):
            _log.warning("the control listens beyond loopback with no tokens: anyone can break this link")
        server = grpc.aio.server(options=_OPTIONS)
        proxy_pb2_grpc.add_ProxyServiceServicer_to_server(self, server)  # type: ignore[no-untyped-call]
        address = listen(server, address, self._credentials)
        await server.start()
        try:
            yield address
        finally:
            await server.stop(1)

    async def SetModel(self, request: pb.SetModelRequest, context: Any) -> pb.SetModelResponse:
        async with self._guard(context, "SetModel", admin=True):
            self._set_model(request.model, request.direction or None)
        models = {f"{way}_model": setting.spec for way, setting in self._route.settings.items()}
        return pb.SetModelResponse(**models)

    async def GetCounts(self, request: pb.GetCountsRequest, context: Any) -> pb.GetCountsResponse:
        async with self._guard(context, "GetCounts", admin=False):
            return pb.GetCountsResponse(**asdict(self._route.metrics.counts()))

    @contextlib.asynccontextmanager
    async def _guard(self, context: Any, method: str, *, admin: bool) -> AsyncIterator[None]:
        try:
            self._tokens.refresh()
            if self._tokens.required:
                self._tokens.authorize(context, needs_admin=method if admin else "")
            yield
        except Exception as error:
            status = rich_status(error, method)
            await context.abort(status.code, status.details, status.trailing_metadata)
