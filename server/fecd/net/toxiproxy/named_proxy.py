"""One proxy of the API: its addresses, its toxics, and its relay while it is enabled."""

import functools
import socket
from typing import Any

from fecd.coding.checks import check_limit
from fecd.hosting import split_address
from fecd.net.proxy import Route, TcpRelay, UdpRelay, Usage
from fecd.net.toxiproxy.bodies import ProxyBody, ToxicBody
from fecd.net.toxiproxy.errors import ApiError
from fecd.net.toxiproxy.toxics import Toxic

MAX_TOXICS = 32
_FRAME_BYTES = 32 << 10  # what Toxiproxy reads at once


class NamedProxy:
    """One proxy of Toxiproxy's API.

    It listens only between `start` and `stop`. Its toxics and its counts outlast that.
    """

    def __init__(self, body: ProxyBody, seed: int, usage: Usage) -> None:
        self.body = body.model_copy(update={"enabled": False})
        self.toxics: dict[str, Toxic] = {}
        self.socket: socket.socket | None = None
        self.route = Route(
            upstream=body.upstream,
            udp=body.protocol == "udp",
            seed=seed,
            codec=None,
            code_name="",
            interleave=1,
            frame_size=_FRAME_BYTES,
            usage=usage,
            resets_if_unreachable=False,
        )
        self._relay: TcpRelay | UdpRelay | None = None

    def start(self, body: ProxyBody, bound: socket.socket) -> None:
        """Listens on this socket, which it then owns."""
        host, port = bound.getsockname()[:2]
        listen = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self.body = body.model_copy(update={"listen": listen, "enabled": True})
        self.route.upstream = upstream_address(body.upstream)
        self.socket = bound
        self._relay = (
            UdpRelay(self.route, bound) if self.route.udp else TcpRelay(self.route, bound, listen)
        )

    def stop(self) -> None:
        """Ends its connections, and frees its port."""
        if self._relay:
            self._relay.close()
        self._relay = None
        self.socket = None
        self.body = self.body.model_copy(update={"enabled": False})

    def describe(self) -> dict[str, Any]:
        """The proxy as the API's JSON shows it."""
        fields = self.body.model_dump(include={"name", "listen", "upstream", "enabled"})
        protocol = {"protocol": "udp"} if self.route.udp else {}
        return {
            **fields,
            **protocol,
            "toxics": [toxic.body.model_dump() for toxic in self.toxics.values()],
        }

    def toxic(self, name: str) -> Toxic:
        """The toxic with this name. Raises ApiError if there is none."""
        if name not in self.toxics:
            raise ApiError("toxic not found", 404)
        return self.toxics[name]

    def add_toxic(self, body: ToxicBody) -> Toxic:
        """Adds a toxic. Like every change, it reaches open connections before this returns."""
        toxic = Toxic(body, udp=self.route.udp)
        if toxic.name in self.toxics:
            raise ApiError("toxic already exists", 409)
        check_limit("the number of toxics on the proxy", len(self.toxics) + 1, MAX_TOXICS)
        return self._put(toxic)

    def change_toxic(self, name: str, change: ToxicBody) -> Toxic:
        """Changes its toxicity or its attributes."""
        return self._put(self.toxic(name).changed(change))

    def remove_toxics(self, *names: str) -> None:
        """Removes toxics by name. Raises ApiError if one is not there."""
        streams = {self.toxic(name).stream for name in names}
        for name in names:
            del self.toxics[name]
        for stream in sorted(streams):
            self._apply(stream)

    def _put(self, toxic: Toxic) -> Toxic:
        self.toxics[toxic.name] = toxic
        self._apply(toxic.stream)
        return toxic

    def _apply(self, stream: str) -> None:
        parts = [toxic.part for toxic in self.toxics.values() if toxic.stream == stream]
        self.route.change_to_parts(parts, stream)
        if self._relay:
            self._relay.follow_model()


def listen_address(given: str) -> str:
    """Reads an address to listen on as Go does, except that an empty one means loopback."""
    everywhere = "[::]" if _has_ipv6() else "0.0.0.0"
    host, port = split_address(
        f"{everywhere}{given}" if given.startswith(":") else given or "localhost:0"
    )
    host = "127.0.0.1" if host == "localhost" else host
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def upstream_address(given: str) -> str:
    """Reads an upstream's address as Go does: with no host, it is on this machine."""
    return f"127.0.0.1{given}" if given.startswith(":") else given


_has_ipv6 = functools.cache(socket.has_dualstack_ipv6)
