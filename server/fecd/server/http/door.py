"""Sends each HTTP request to the page or to a call, once it has passed the checks."""

from collections.abc import Mapping
from functools import partial

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from fecd.hosting import RefusalError, Secrets, bind, with_port
from fecd.hosting.http import HttpServer, OriginGuard
from fecd.server.http.calls import Calls
from fecd.server.http.errors import REASON_HEADER
from fecd.server.service import Service
from fecd.web import Answers, Resource, Site

_SPARE_CONNECTIONS = 64  # so that a full server can still say that it is full
_HTTP_STATUSES = {"UNAUTHENTICATED": 401, "PERMISSION_DENIED": 403, "RESOURCE_EXHAUSTED": 429}


class HttpDoor:
    """An HTTP server for one worker's service. `totals` gives the counts and health of all the workers."""

    def __init__(self, service: Service, secrets: Secrets, totals: Answers) -> None:
        self._service = service
        self._settings = settings = service.resources.settings
        self._calls = Calls(service)
        self._site = Site("server", totals, has_service=True, needs_token=service.tokens.required)
        names = settings.http_hosts.replace(",", " ").split()
        self._guard = OriginGuard(settings.http, names, has_tls=secrets.tls_cert is not None)
        self._server = HttpServer(
            self._answer, secrets, settings.max_streams + _SPARE_CONNECTIONS, _refusal
        )

    async def open(self) -> str:
        """Starts to serve, and returns the address with its real port."""
        bound = bind(self._settings.http, shared=self._settings.workers > 1)
        await self._server.open(bound)
        return with_port(self._settings.http, bound.getsockname()[1])

    async def close(self, grace_seconds: float) -> None:
        """Refuses new calls, and gives the open ones this long to finish."""
        await self._server.close(grace_seconds)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            answer = await self._route(Request(scope))
        except RefusalError as error:
            answer = _refusal(error)
        await answer(scope, receive, send)

    async def _route(self, request: Request) -> ASGIApp:
        self._guard.check(request.headers)
        path = request.scope["path"]
        if self._site.has(path) and request.method in ("GET", "HEAD"):
            resource = await self._page(path, request.headers)
            return Response(resource.body, headers=resource.headers)

        method = self._calls.methods.get(path)
        if method is None:
            return _error(404, "unimplemented", "there is no such page or call")
        if method.streams_requests:
            return _error(501, "unimplemented", f"{method.name} streams both ways: use gRPC")
        if request.method != "POST":
            return _error(405, "unimplemented", "a call must be a POST", Allow="POST")

        # A form on another site cannot send these types without the browser asking us first.
        prefix = "application/connect+" if method.streams_responses else "application/"
        content_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if content_type not in (f"{prefix}json", f"{prefix}proto"):
            message = f"send {method.name} with the header Content-Type: {prefix}json"
            return _error(415, "invalid_argument", message)
        return self._calls

    async def _page(self, path: str, headers: Mapping[str, str]) -> Resource:
        if path not in self._site.answers:
            return self._site.get(path)
        self._service.admit("the live view", headers, peer=str)
        with self._service.open_calls:
            return await self._service.resources.pools.look_ups.run(partial(self._site.get, path))


def _refusal(error: RefusalError) -> Response:
    status = error.reason.status
    answer = _error(_HTTP_STATUSES[status], status.lower(), str(error))
    answer.headers[REASON_HEADER] = error.reason.name
    return answer


def _error(status: int, code: str, message: str, **headers: str) -> Response:
    """In the form of Connect's own errors."""
    return JSONResponse({"code": code, "message": message}, status, headers)
