"""The API's paths, and the checks that each request passes first."""

import json
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from fecd.hosting import Reason, RefusalError, Tokens
from fecd.hosting.http import OriginGuard
from fecd.net.toxiproxy.bodies import MAX_BODY_BYTES, ProxyBody, ToxicBody, read_json
from fecd.net.toxiproxy.errors import ApiError
from fecd.net.toxiproxy.proxies import Proxies
from fecd.values import CodingError, __version__

_REFUSAL_STATUSES = {Reason.TOKEN_REJECTED: 401, Reason.OVERLOADED: 429}
_TOXIPROXY_VERSION = "2.12.0"  # clients check it, to learn which calls they may make

_Handler = Callable[..., Any]  # takes the body and the names in the path


class Routes:
    """Toxiproxy's HTTP routes.

    `app` is the ASGI application. With tokens, only an admin may change anything.
    """

    def __init__(
        self, proxies: Proxies, registry: CollectorRegistry, tokens: Tokens, guard: OriginGuard
    ) -> None:
        self._proxies = proxies
        self._registry = registry
        self._tokens = tokens
        self._guard = guard

        toxics = "/proxies/{proxy}/toxics"
        table: list[tuple[str, str, int, _Handler]] = [
            ("GET", "/version", 200, self._version),
            ("GET", "/metrics", 200, self._metrics),
            ("POST", "/reset", 204, lambda _: proxies.reset()),
            ("POST", "/populate", 201, self._populate),
            ("GET", "/proxies", 200, self._list_proxies),
            ("POST", "/proxies", 201, self._create_proxy),
            ("GET", "/proxies/{proxy}", 200, lambda _, proxy: proxies.get(proxy).describe()),
            ("POST PATCH", "/proxies/{proxy}", 200, self._update_proxy),
            ("DELETE", "/proxies/{proxy}", 204, lambda _, proxy: proxies.delete(proxy)),
            ("GET", "/proxies/{proxy}/counts", 200, self._counts),
            ("GET", toxics, 200, lambda _, proxy: proxies.get(proxy).describe()["toxics"]),
            ("POST", toxics, 200, self._add_toxic),
            ("GET", toxics + "/{toxic}", 200, self._show_toxic),
            ("POST PATCH", toxics + "/{toxic}", 200, self._change_toxic),
            ("DELETE", toxics + "/{toxic}", 204, self._remove_toxic),
        ]
        self.app = Starlette(
            routes=[
                Route(path, partial(self._answer, status, handler), methods=methods.split())
                for methods, path, status, handler in table
            ]
        )

    async def _answer(self, status: int, handler: _Handler, request: Request) -> Response:
        try:
            self._admit(request)
            result = handler(await _read_body(request), **request.path_params)
        except RefusalError as error:
            return refusal(error)
        except CodingError as error:
            return _error(error, error.status if isinstance(error, ApiError) else 400)

        if isinstance(result, Response):
            return result
        return Response(status_code=status) if result is None else JSONResponse(result, status)

    def _admit(self, request: Request) -> None:
        headers = request.headers
        is_from_browser = (
            "origin" in headers
            or "sec-fetch-site" in headers
            or headers.get("user-agent", "").startswith("Mozilla/")
        )
        if is_from_browser:
            raise RefusalError(Reason.ORIGIN_REFUSED, "a web page may not use this API")
        self._guard.check(headers)

        self._tokens.refresh()
        if self._tokens.required:
            changes = request.method not in ("GET", "HEAD")
            self._tokens.authorize(
                headers.get("authorization", ""), "a change", needs_admin=changes
            )

    def _version(self, _: bytes) -> Any:
        return {"version": _TOXIPROXY_VERSION, "fecd": __version__}

    def _metrics(self, _: bytes) -> Any:
        return Response(generate_latest(self._registry), media_type=CONTENT_TYPE_LATEST)

    def _populate(self, body: bytes) -> Any:
        return {"proxies": [proxy.describe() for proxy in self._proxies.populate(read_json(body))]}

    def _list_proxies(self, _: bytes) -> Any:
        return {name: proxy.describe() for name, proxy in self._proxies.by_name.items()}

    def _create_proxy(self, body: bytes) -> Any:
        return self._proxies.create(ProxyBody.read(read_json(body))).describe()

    def _update_proxy(self, body: bytes, proxy: str) -> Any:
        self._proxies.get(proxy)
        return self._proxies.update(proxy, ProxyBody.read(read_json(body))).describe()

    def _counts(self, _: bytes, proxy: str) -> Any:
        route = self._proxies.get(proxy).route
        return {**asdict(route.metrics.counts()), "seed": route.seed}

    def _add_toxic(self, body: bytes, proxy: str) -> Any:
        return self._proxies.get(proxy).add_toxic(ToxicBody.read(read_json(body))).body.model_dump()

    def _show_toxic(self, _: bytes, proxy: str, toxic: str) -> Any:
        return self._proxies.get(proxy).toxic(toxic).body.model_dump()

    def _change_toxic(self, body: bytes, proxy: str, toxic: str) -> Any:
        changed = self._proxies.get(proxy).change_toxic(toxic, ToxicBody.read(read_json(body)))
        return changed.body.model_dump()

    def _remove_toxic(self, _: bytes, proxy: str, toxic: str) -> None:
        self._proxies.get(proxy).remove_toxics(toxic)


async def _read_body(request: Request) -> bytes:
    too_long = ApiError(f"bad request body: it is over the limit of {MAX_BODY_BYTES} bytes", 413)
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_long

    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BODY_BYTES:
                raise too_long
    except ClientDisconnect:
        raise ApiError("bad request body: it ended early") from None
    return body


def refusal(error: RefusalError) -> Response:
    """The answer to a request that is not admitted."""
    answer = _error(error, _REFUSAL_STATUSES.get(error.reason, 403))
    answer.headers["fecd-reason"] = error.reason.name
    return answer


def _error(error: Exception, status: int) -> Response:
    body = json.dumps({"error": str(error), "status": status})
    return Response(body, status, media_type="application/json")
