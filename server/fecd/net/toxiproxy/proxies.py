"""All the proxies of one API.

A change first does all that can fail: it checks each proxy, and binds its port. Only then does it
touch the proxies that run. So a bad request changes nothing.
"""

import contextlib
import logging
import random
import socket

from fecd.coding.checks import check_limit, quoted
from fecd.hosting import StartupError, bind, is_loopback, leads_to, split_address
from fecd.net.proxy import Usage
from fecd.net.toxiproxy.bodies import ProxyBody
from fecd.net.toxiproxy.errors import ApiError
from fecd.net.toxiproxy.named_proxy import NamedProxy, listen_address, upstream_address

MAX_PROXIES = 1024
MAX_CONNECTIONS = 8192  # TCP, in all the proxies together

_log = logging.getLogger("fecd.proxy")


class Proxies:
    """All the proxies of one API, by name.

    Each proxy's seed follows from `seed` and its name, unless it was given one.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._usage = Usage(MAX_CONNECTIONS)
        self.by_name: dict[str, NamedProxy] = {}

    def get(self, name: str) -> NamedProxy:
        """The proxy with this name. Raises ApiError if there is none."""
        if name not in self.by_name:
            raise ApiError("proxy not found", 404)
        return self.by_name[name]

    def create(self, body: ProxyBody) -> NamedProxy:
        """Adds a proxy. Raises ApiError if the name is taken."""
        _check(body)
        if body.name in self.by_name:
            raise ApiError("proxy already exists", 409)
        self._apply([(self._make(body), body)])
        return self.by_name[body.name]

    def update(self, name: str, change: ProxyBody) -> NamedProxy:
        """Changes its addresses, or enables or disables it. It keeps its toxics."""
        proxy = self.get(name)
        for fixed in ("protocol", "seed"):
            if change.given.get(fixed, getattr(proxy.body, fixed)) != getattr(proxy.body, fixed):
                raise ApiError(f"a proxy's {fixed} cannot change: delete it, and make another")
        body = proxy.body.model_copy(update={**change.given, "name": name})
        _check(body)
        self._apply([(proxy, body)])
        return proxy

    def populate(self, given: object) -> list[NamedProxy]:
        """Makes these proxies. One that exists with the same addresses stays as it is, enabled or not.

        Any other is replaced.
        """
        if not isinstance(given, list):
            raise ApiError("bad request body: expected a JSON list of proxies")
        check_limit("the number of proxies", len(given), MAX_PROXIES)

        wanted: dict[str, tuple[NamedProxy, ProxyBody]] = {}
        for number, body in enumerate(map(ProxyBody.read, given), 1):
            _check(body, f" at proxy {number}")
            if body.name in wanted:
                raise ApiError(f"bad request body: two proxies are named {quoted(body.name)}")

            old = self.by_name.get(body.name)
            if old and _is_the_same(old.body, body):
                wanted[body.name] = old, old.body
            else:
                wanted[body.name] = self._make(body), body
        self._apply(list(wanted.values()))
        return [self.by_name[name] for name in wanted]

    def delete(self, name: str) -> None:
        """Ends its connections, and forgets it."""
        self.get(name).stop()
        del self.by_name[name]

    def reset(self) -> None:
        """Enables every proxy, and removes every toxic."""
        proxies = self.by_name.values()
        self._apply([(each, each.body.model_copy(update={"enabled": True})) for each in proxies])
        for proxy in proxies:
            proxy.remove_toxics(*proxy.toxics)

    def close(self) -> None:
        """Stops them all."""
        for proxy in self.by_name.values():
            proxy.stop()

    def _make(self, body: ProxyBody) -> NamedProxy:
        own_seed = random.Random(f"{self._seed} {body.name}").getrandbits(48)
        return NamedProxy(body, own_seed if body.seed is None else body.seed, self._usage)

    def _apply(self, wanted: list[tuple[NamedProxy, ProxyBody]]) -> None:
        names = {*self.by_name, *(body.name for _, body in wanted)}
        check_limit("the number of proxies", len(names), MAX_PROXIES)

        changes = [(proxy, body) for proxy, body in wanted if not self._has(proxy, body)]
        leaving = [self.by_name[body.name] for _, body in changes if body.name in self.by_name]
        sockets = _bind_all([body for _, body in changes if body.enabled], leaving)

        for proxy in leaving:
            proxy.stop()
        for proxy, body in changes:
            self.by_name[body.name] = proxy
            proxy.body = body
            if body.enabled:
                proxy.start(body, sockets[body.name])
                _warn_if_exposed(proxy.body)

    def _has(self, proxy: NamedProxy, body: ProxyBody) -> bool:
        is_known = self.by_name.get(body.name) is proxy
        return is_known and proxy.body.enabled == body.enabled and _is_the_same(proxy.body, body)


def _check(body: ProxyBody, where: str = "") -> None:
    for required in ("name", "upstream"):
        if not getattr(body, required):
            raise ApiError(f"missing required field: {required}{where}")
    try:
        for address in (listen_address(body.listen), upstream_address(body.upstream)):
            split_address(address)[0].encode("idna")
    except ValueError as error:
        raise ApiError(f"bad request body: {error}{where}") from None


def _is_the_same(old: ProxyBody, new: ProxyBody) -> bool:
    host, port = split_address(listen_address(new.listen))
    old_host, old_port = split_address(listen_address(old.listen))
    listens_alike = host == old_host and port in (0, old_port)
    return listens_alike and (old.upstream, old.protocol, old.seed) == (
        new.upstream,
        new.protocol,
        new.seed,
    )


def _bind_all(bodies: list[ProxyBody], leaving: list[NamedProxy]) -> dict[str, socket.socket]:
    """A socket for each, by name, or none at all. A port that a leaving proxy holds is handed over."""
    held = {
        (proxy.body.protocol, proxy.body.listen): proxy.socket
        for proxy in leaving
        if proxy.socket and proxy.socket.fileno() >= 0
    }
    sockets = {}
    with contextlib.ExitStack() as opened:
        for body in bodies:
            address = listen_address(body.listen)
            old = held.pop((body.protocol, address), None)
            bound = opened.enter_context(old.dup() if old else _bind(address, body.protocol))
            if leads_to(upstream_address(body.upstream), bound):
                raise ApiError(f"the proxy would forward to itself, at {address}")
            sockets[body.name] = bound
        opened.pop_all()
    return sockets


def _bind(address: str, protocol: str) -> socket.socket:
    """Binds a proxy's port. A taken one is refused with status 500, as in Toxiproxy."""
    try:
        bound = bind(address, socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM)
    except StartupError as error:
        raise ApiError(str(error), 500) from None
    try:
        if protocol == "tcp":
            bound.listen()  # until then, the next proxy could bind the same port
    except OSError as error:
        bound.close()
        raise ApiError(f"cannot listen on {address}: {error.strerror}", 500) from None
    return bound


def _warn_if_exposed(body: ProxyBody) -> None:
    if not is_loopback(body.listen):
        _log.warning(
            "listening beyond loopback: anyone can reach the upstream through this proxy",
            extra={"proxy": body.name},
        )
