"""The gRPC service that changes a proxy's models and reads its counts."""

import contextlib
import logging
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict
from typing import Any

import grpc

from fecd.hosting import Secrets, Tokens, check_address, check_free, is_loopback, refusal_for
from fecd.hosting.rpc import abort, headers_of, listen, tls_credentials
from fecd.net.proxy.route import Route
from fecd.v1 import proxy_pb2 as pb
from fecd.v1 import proxy_pb2_grpc

_OPTIONS = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", 1 << 16)]

_log = logging.getLogger("fecd.proxy")


class Control:
    """Serves `ProxyService`, behind the same tokens and TLS as a server."""

    def __init__(
        self, route: Route, set_model: Callable[[str, str | None], object], secrets: Secrets
    ) -> None:
        self._route = route
        self._set_model = set_model
        self._tokens = Tokens(secrets)
        self._credentials = tls_credentials(secrets)
        self._has_client_ca = secrets.tls_client_ca is not None

    @contextlib.asynccontextmanager
    async def serving(self, address: str) -> AsyncIterator[str]:
        """Listens inside the block, and gives the address with its real port."""
        check_free(check_address(address))
        if not (is_loopback(address) or self._tokens.required or self._has_client_ca):
            _log.warning(
                "the control listens beyond loopback with no tokens: anyone can break this link"
            )
        server = grpc.aio.server(options=_OPTIONS)
        proxy_pb2_grpc.add_ProxyServiceServicer_to_server(self, server)  # type: ignore[no-untyped-call]
        address = listen(server, address, self._credentials)
        await server.start()
        try:
            yield address
        finally:
            await server.stop(1)

    async def SetModel(self, request: pb.SetModelRequest, context: Any) -> pb.SetModelResponse:
        """Changes the model, and answers with the models now in force."""
        async with self._guard(context, "SetModel", admin=True):
            self._set_model(request.model, request.direction or None)
        models = {f"{name}_model": setting.spec for name, setting in self._route.settings.items()}
        return pb.SetModelResponse(**models)

    async def GetCounts(self, request: pb.GetCountsRequest, context: Any) -> pb.GetCountsResponse:
        """What the proxy has counted so far."""
        async with self._guard(context, "GetCounts", admin=False):
            return pb.GetCountsResponse(**asdict(self._route.metrics.counts()))

    @contextlib.asynccontextmanager
    async def _guard(self, context: Any, method: str, *, admin: bool) -> AsyncIterator[None]:
        try:
            self._tokens.refresh()
            if self._tokens.required:
                authorization = headers_of(context).get("authorization", "")
                self._tokens.authorize(authorization, method, needs_admin=admin)
            yield
        except Exception as error:
            await abort(context, refusal_for(error, method))
